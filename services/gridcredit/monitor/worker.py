"""The batch path: own partitions, read, apply, commit, publish."""

import logging
import time
from collections.abc import Callable, Mapping, Sequence, Set
from datetime import UTC, datetime

from gridcredit.bus import MARKET, Bounds, Bus, Incoming, TopicPartition
from gridcredit.bus.cursor import parts_of
from gridcredit.events.batches import BidBatch
from gridcredit.events.outputs import Requirement
from gridcredit.monitor.gate._decision_reader import DecisionReader
from gridcredit.monitor.intake._intake import MarketMessage, read_market
from gridcredit.monitor.jobs._compaction import LogChanged
from gridcredit.monitor.jobs._takeover import Takeovers
from gridcredit.monitor.options import MonitorOptions
from gridcredit.monitor.output._sharing import check_new_names, read_signals
from gridcredit.monitor.pace import Pace
from gridcredit.monitor.partition import Partition
from gridcredit.monitor.price_turns import PriceTurns
from gridcredit.monitor.process._latency import Latency
from gridcredit.store.logs._reader import read_logs
from gridcredit.store.writer import Writer

log = logging.getLogger(__name__)

TICK_SECONDS = 1.0
"""How often every partition commits, and so tests its fence, even when nothing has come."""
_SILENT_SECONDS = 20
_MOST_UNREAD = 10_000
"""Nothing is polled while this many messages wait behind a batch of bids."""


class Worker:
    """One monitor's work, a step at a time, on any `Bus`.

    A step that raises `Unavailable` loses nothing: the next one takes up where it stopped.
    """

    def __init__(
        self,
        bus: Bus,
        writer: Writer,
        options: MonitorOptions,
        clock: Callable[[], float] = time.time,
    ) -> None:
        self.partitions: dict[int, Partition] = {}
        self.dropped = 0
        """How many times a partition has been given up."""
        self.takeovers = Takeovers(bus, writer, options, clock)
        self.latency = Latency()
        self.pace = Pace()
        self.bus = bus
        self._writer = writer
        self._gatekeeper = DecisionReader(bus, writer.database)
        self._options = options
        self._clock = clock
        self._changed: set[int] = set()
        self._taken = 0
        self._prices = PriceTurns()
        self._market: Sequence[MarketMessage] = ()
        """What the last poll brought of the market topic, parsed."""
        self._following = False
        self._heard = 0.0
        self._ticked = 0.0

    async def step(self, assigned: Set[int], wait: float = 0.0) -> int:
        """Process one batch of the `assigned` partitions. Return how many messages it had.

        It also does a slice of any takeover, folding or `CatchUp`, and then returns at least 1.
        While `pace` is off, a takeover is done in one step.
        """
        try:
            return await self._step(assigned, wait)
        except LogChanged as error:
            self._drop(error.number)
            raise

    async def _step(self, assigned: Set[int], wait: float) -> int:
        await self.flush()
        await self._own(assigned)
        await self._upgrade()
        is_folding = await self._fold()
        is_catching_up = len(self._followed()) < len(self.partitions)
        caught_up = await self._catch_up() if is_catching_up else 0
        gates = [each.gate for each in self.partitions.values()]
        unread, polled = self._unread(), dict[TopicPartition, Sequence[Incoming]]()
        if unread < _MOST_UNREAD:
            wait *= not (is_catching_up or self._prices.waiting or self.takeovers.is_busy())
            wait = self.pace.patience(wait, self._clock(), is_holding=bool(self._holding()))
            is_due = self._changed or any(it.unread or it.sent or it.must_read for it in gates)
            polled |= await self._poll(0.0 if is_due else wait)
        self._market = read_market(polled.get(MARKET, ()))
        await self._reload_for(polled)
        self._take(polled)
        await self._reopen()
        self.latency.read(polled)
        if abs(self._clock() - self._ticked) >= TICK_SECONDS:
            await self.tick()
        await self._read_decisions()
        await self._judge()
        for number in self.pace.take_reviews() & self.partitions.keys():
            self.partitions[number].review()
            self._changed.add(number)
        await self._write()
        if await self._read_decisions():  # At once, since someone is waiting for each.
            await self._write()
        self._taken = max(sum(map(len, polled.values())) + unread - self._unread(), 0)
        is_busy = is_folding or is_catching_up or self.takeovers.is_busy()
        is_busy |= bool(self._prices.waiting)
        return self._taken + caught_up or int(is_busy)

    def has_caught_up(self, assigned: Set[int]) -> bool:
        """Tell whether each partition is owned, and has read all that came before its claim."""
        owned = dict(self.partitions)
        return all(n in owned and owned[n].progress.lag is not None for n in assigned)

    async def tick(self) -> None:
        """Learn how far behind each partition is, and have it reviewed and committed soon."""
        partitions = self.partitions.values()
        self._changed.update(self._prices.give(partitions, self._now()))
        places = {place for each in partitions for place in each.places + each.outbox.places}
        places.update(each.decisions_place for each in partitions)
        bounds = await self.bus.bounds(sorted(places | {MARKET}))
        positions = await self.bus.positions() if self._following else {}
        behind = [each.number for each in partitions if each.progress.lag is None]
        self.pace.queue_reviews(self.partitions, urgent=behind)
        for partition in partitions:
            await self._adopt(partition, bounds)
            was_on = partition.catch_up.is_on
            partition.observe(bounds, {} if was_on else positions, review=False)
            self._following &= partition.catch_up.is_on == was_on
        await self._share(bounds)
        if self._clock() - self._heard > _SILENT_SECONDS:
            log.warning("messages wait and none has come for %d s; reconnecting", _SILENT_SECONDS)
            self._following = False
        self._ticked = self._clock()

    async def flush(self) -> None:
        """Write the batches that are made, and only then publish their messages."""
        await self._commit()
        await self._publish()

    async def finish(self) -> None:
        """Publish the requirements that are held back, before stopping."""
        self.pace.is_on = False
        if self._holding():
            await self.flush()
            await self._write()

    def _holding(self) -> list[int]:
        return [number for number, each in self.partitions.items() if each.announcer.unsent]

    async def _write(self) -> None:
        await self._reopen()
        now, hold = self._now(), self.pace.holds(self._clock())
        if not hold:
            self._changed.update(self._holding())
            if self._changed:
                self.pace.note_released(self._clock())
        for number in self._changed & self.partitions.keys():
            self.partitions[number].prepare(now, hold=hold)
        self._changed.clear()
        await self.flush()

    async def _read_decisions(self) -> bool:
        due = [each for each in self.partitions.values() if each.gate.sent or each.gate.must_read]
        if due:
            self._changed.update(each.number for each in due)
            await self._gatekeeper.read_decisions(due, self._now())
        return bool(due)

    async def _judge(self) -> None:
        """No batch is judged until every decision that was published is known."""
        for each in self.partitions.values():
            if each.gate.unread and not each.gate.must_read:
                self._changed.add(each.number)
                await self._gatekeeper.judge(each, self._now())
            if not each.gate.must_read and each.gate.run_pools(self._now()):
                self._changed.add(each.number)

    def _unread(self) -> int:
        return sum(len(each.gate.unread) for each in self.partitions.values())

    async def _commit(self) -> None:
        batches = {each: each.batch for each in self.partitions.values() if each.batch}
        if not batches:
            return
        outcomes = await self._writer.commit(list(batches.values()))
        self.latency.committed(self._clock())
        for partition, outcome in zip(batches, outcomes, strict=True):
            if outcome == "done":
                partition.committed()
                continue
            self._drop(partition.number)
            if outcome == "fenced":
                self.takeovers.note_fenced(partition.number)
                log.warning("partition %d has been claimed by another monitor", partition.number)
            else:
                log.warning("Redis has lost writes of partition %d; reloading", partition.number)

    async def _publish(self) -> None:
        sending = [each for each in self.partitions.values() if each.outbox.waiting]
        if sending:
            await self.bus.send(message for each in sending for message in each.outbox.waiting)
        for each in sending:
            each.published()

    async def _own(self, assigned: Set[int]) -> None:
        for number in self.partitions.keys() - assigned:
            self._drop(number)
            log.info("gave up partition %d", number)
        self.takeovers.begin_slice(self._taken, is_paced=self.pace.is_on)
        while partition := await self.takeovers.advance(assigned - self.partitions.keys()):
            await self._admit(partition)

    async def _admit(self, partition: Partition) -> None:
        everyone = await read_signals(self._writer.database, self.partitions)
        bounds = await self.bus.bounds(partition.places + partition.outbox.places)
        await self._adopt(partition, bounds)
        partition.observe(bounds, {})
        partition.hear(everyone, bounds, self._now())
        partition.prepare(self._now())
        self.partitions[partition.number] = partition
        self.takeovers.admitted(partition)
        self._following = False
        await self.flush()

    async def _upgrade(self) -> None:
        for each in self.partitions.values():
            if each.progress.backfill:
                await each.upgrade.advance(self.bus, self._writer.database, each.commit)
                self._changed.add(each.number)
                return  # One at a time, since each holds an index of its logs meanwhile.

    async def _fold(self) -> bool:
        for each in self.partitions.values():
            is_due = each.compactor.waiting and not each.progress.backfill
            if is_due and await each.compactor.advance(self._writer.database):
                self._changed.add(each.number)
                await self._write()
                return True
        return False

    async def _reload_for(self, polled: Mapping[TopicPartition, Sequence[Incoming]]) -> None:
        """If this fails, what was polled is read again."""
        following, self._following = self._following, False
        for each in self._followed():
            if each.compactor.heads:
                await each.compactor.reload_for(self._writer.database, polled, self._market)
        self._following = following

    async def _catch_up(self) -> int:
        """Return how many messages it took. The market's count once, when all have had them."""
        every = list(self.partitions.values())
        count = self._unread() - min(each.offset(MARKET) for each in every)
        for each in (it for it in every if it.catch_up.is_on):
            self._changed.add(each.number)
            taken = await each.catch_up.advance(self.bus, self._writer.database, self._now())
            self.latency.read(taken)
            self._following &= each.catch_up.is_on
            count += sum(map(len, taken.values()))
        return count + min(each.offset(MARKET) for each in every) - self._unread()

    def _followed(self) -> list[Partition]:
        return [each for each in self.partitions.values() if not each.catch_up.is_on]

    async def _reopen(self) -> None:
        for each in self.partitions.values():
            if each.compactor.heads:
                await each.compactor.reload_for_dates(self._writer.database)
            if logs := dict.fromkeys(each.archives_wanted(), 0):
                each.reopen(await read_logs(self._writer.database, each.number, logs, each.commit))

    async def _share(self, bounds: Mapping[TopicPartition, Bounds]) -> None:
        """Tell each partition what concerns the whole market."""
        everyone, now = await read_signals(self._writer.database, self.partitions), self._now()
        for each in self.partitions.values():
            each.hear(everyone, bounds, now)
        await check_new_names(self._writer.database, self.partitions.values(), now)

    def _drop(self, number: int) -> None:
        self._prices.waiting.pop(self.partitions[number], None)
        self.takeovers.let_go(self.partitions.pop(number))
        self.dropped += 1
        self._following = False

    async def _adopt(self, partition: Partition, bounds: Mapping[TopicPartition, Bounds]) -> None:
        for place, (first, end) in partition.outbox.sent_by_others(bounds):
            partition.adopt(place[0], ())
            if place[0] != Requirement.topic:
                async for part in parts_of(self.bus, place, first, end):
                    partition.adopt(place[0], part)

    async def _poll(self, wait: float) -> Mapping[TopicPartition, Sequence[Incoming]]:
        """Read on from the offsets in memory. A client that failed may have moved past them."""
        if not self._following:
            offsets: dict[TopicPartition, int] = {}
            for partition in self._followed():
                partition.gate.unread = ()
                for place in partition.places:
                    offset = partition.offset(place)
                    offsets[place] = min(offset, offsets.get(place, offset))
            await self.bus.follow(offsets)
            self._heard = self._clock()
        self._following = False
        polled = await self.bus.poll(wait)
        self._following = True
        if polled or all(each.progress.has_read_all() for each in self._followed()):
            self._heard = self._clock()
        return polled

    def _take(self, polled: Mapping[TopicPartition, Sequence[Incoming]]) -> None:
        now, in_turns = self._now(), self.pace.is_on and not self._options.pool_seconds
        busy, followed = {number for _, number in polled.keys() - {MARKET}}, self._followed()
        given = self._prices.share(self._market, followed, now, in_turns=in_turns, busy=busy)
        self._changed.update(given)
        # Any order gives the same figures. Bids before their schedules is the least work.
        for topic, number in sorted(polled.keys() - {MARKET}, key=lambda place: place[::-1]):
            if topic == BidBatch.topic:
                self.partitions[number].gate.take(polled[topic, number], now)
            else:
                self.partitions[number].intake.take(topic, polled[topic, number], now)
            self._changed.add(number)

    def _now(self) -> datetime:
        return datetime.fromtimestamp(self._clock(), UTC)
