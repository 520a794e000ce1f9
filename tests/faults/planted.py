"""Monitors with one bug each, which the simulation must catch."""

from gridcredit.monitor.gate._decision_reader import DecisionReader
from gridcredit.monitor.worker import Worker
from gridcredit.store.writer import COMMIT_SCRIPT
from tests.faults.stage import Actor, GatedWriter


class WithoutFence(Actor):
    @staticmethod
    def make_writer(actor):
        fence = COMMIT_SCRIPT[
            COMMIT_SCRIPT.index("local meta") : COMMIT_SCRIPT.index("local needs")
        ]
        repeat = """
            local meta = redis.call('HMGET', KEYS[1], 'writer', 'commit')
            if meta[1] == ARGV[1] and meta[2] == ARGV[3] then return 'done' end
            redis.call('HSET', KEYS[1], 'writer', ARGV[1])
        """
        return GatedWriter(actor, COMMIT_SCRIPT.replace(fence, repeat))


class OffsetsApartFromState(Actor):
    class make_writer(GatedWriter):
        async def write(self, batch):
            redis, meta = self.database.redis, batch.lease.keys.meta
            if await redis.hget(meta, "owner") == batch.lease.token.encode():
                await redis.hset(meta, "progress", batch.arguments[3])
            await self.gate("offsets written")
            return await super().write(batch)


class PublishingBeforeTheCommit(Actor):
    class make_worker(Worker):
        async def flush(self):
            for partition in self.partitions.values():
                partition.outbox.committed()
            await self._publish()
            await self._commit()


class _TrustingItself(DecisionReader):
    async def _read(self, partition, place, held, now):
        partition.progress.decisions_read = held.end - len(partition.gate.sent)
        await super()._read(partition, place, held, now)


class JudgingWithoutTheTopic(Actor):
    """It takes Redis, and not the topic, for the authority on what has been decided."""

    class make_worker(Worker):
        def __init__(self, bus, writer, *more):
            super().__init__(bus, writer, *more)
            self._decisions = _TrustingItself(bus, writer.database)


class _EnteringLate(DecisionReader):
    async def judge(self, partition, now):
        late = []
        partition.intake.admit = lambda *entries: late.append(entries)
        try:
            await super().judge(partition, now)
        finally:
            del partition.intake.admit
        for entries in late:
            partition.intake.admit(*entries)


class ReservingNothing(Actor):
    """Batches that are read together are each judged against the book without the others."""

    class make_worker(Worker):
        def __init__(self, bus, writer, *more):
            super().__init__(bus, writer, *more)
            self._decisions = _EnteringLate(bus, writer.database)
