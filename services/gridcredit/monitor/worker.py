"""A monitor's step: give jobs a slice, poll, apply, decide, commit, publish."""

import logging
import time
from collections.abc import Callable, Set
from datetime import UTC, datetime

from gridcredit.bus import MARKET, Bus
from gridcredit.monitor._reader import Reader
from gridcredit.monitor.gate._decision_reader import DecisionReader
from gridcredit.monitor.intake._intake import Messages, read_market
from gridcredit.monitor.jobs._compaction import LogChanged
from gridcredit.monitor.jobs._schedule import due_jobs
from gridcredit.monitor.jobs._takeover import Takeovers
from gridcredit.monitor.options import MonitorOptions
from gridcredit.monitor.output._sharing import adopt_published, share_between_partitions
from gridcredit.monitor.pace import Pace
from gridcredit.monitor.price_turns import PriceTurns
from gridcredit.monitor.process._latency import Latency
from gridcredit.store.writer import Writer

log = logging.getLogger(__name__)

TICK_SECONDS = 1.0
"""How often every partition commits, and so tests its fence, even when nothing has come."""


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
        self.bus = bus
        self.takeovers = Takeovers(bus, writer, options, clock, self._now)
        self.partitions = self.takeovers.partitions
        """The partitions that are loaded and at work, by number."""
        self.latency = Latency()
        self.pace = Pace()
        self._writer, self._database = writer, writer.database
        self._options, self._clock = options, clock
        self._reader = Reader(bus, self.partitions, clock)
        self._decisions = DecisionReader(bus, writer.database)
        self._prices = PriceTurns()
        self._last_tick = 0.0
        self._last_count = 0

    async def step(self, assigned: Set[int], wait: float = 0.0) -> int:
        """Process one batch of the `assigned` partitions, waiting up to `wait` seconds for it.

        Return how many messages it took, or at least 1 if a job ran or prices still wait.
        """
        try:
            return await self._step(assigned, wait)
        except LogChanged as error:
            self.takeovers.give_up(error.number)
            raise

    async def _step(self, assigned: Set[int], wait: float) -> int:
        await self.flush()  # Whatever a fault left unwritten or unpublished.
        for each in list(self.partitions.values()):
            if each.must_go_back(self._now()):  # The clock was ahead. Loading resets its timers.
                self.takeovers.give_up(each.number)
        self.takeovers.assign(assigned, self._last_count, is_paced=self.pace.is_on)
        were_waiting = self._reader.waiting_at_the_gates()

        slices = await self._run_jobs()
        polled = await self._reader.poll(0.0 if slices else self._patience(wait), self._apply)
        await self._load_old_facts()
        if abs(self._clock() - self._last_tick) >= TICK_SECONDS:
            await self.tick()
        await self._decisions.judge_waiting(self.partitions.values(), self._now())
        for number in self.pace.take_reviews() & self.partitions.keys():
            self.partitions[number].review()
        await self._commit_and_publish()
        if await self._decisions.confirm(self.partitions.values(), self._now()):
            await self._commit_and_publish()  # At once, since someone waits for each decision.

        read = sum(len(messages) for some in (*slices, polled) for messages in some.values())
        newly_waiting = self._reader.waiting_at_the_gates() - were_waiting
        self._last_count = max(read - newly_waiting, 0)  # What waits is counted once it is taken.
        if slices or self._prices.waiting:
            return max(self._last_count, 1)
        return self._last_count

    async def _run_jobs(self) -> list[Messages]:
        """Do and commit a slice of each job that is due. Return the messages that each read."""
        slices = []
        for job in due_jobs(self.takeovers):
            slices.append(await job.run_slice(self.bus, self._database, self._now()))
            self.latency.read(slices[-1])
            await self._commit_and_publish()
        return slices

    def _patience(self, wait: float) -> float:
        """Return how long the poll may wait, which is not at all while there is other work."""
        every = self.partitions.values()
        if self._prices.waiting or any(each.needs_commit or each.gate.has_work for each in every):
            return 0.0
        is_holding = any(each.announcer.unsent for each in every)
        return self.pace.patience(wait, self._clock(), is_holding=is_holding)

    async def _apply(self, polled: Messages) -> None:
        """Admit each message: the market's first, then each partition's own."""
        market, partitions = read_market(polled.get(MARKET, ())), self._reader.polled_partitions()
        for each in partitions:
            if each.compactor.heads:
                await each.compactor.reload_for(self._database, polled, market)
        now, own = self._now(), polled.keys() - {MARKET}
        in_turns = self.pace.is_on and not self._options.pool_seconds
        self._prices.share(market, partitions, now, in_turns=in_turns, busy={n for _, n in own})
        # Any order gives the same figures. Bids before their schedules is the least work.
        for topic, number in sorted(own):
            self.partitions[number].take(topic, polled[topic, number], now)
        self.latency.read(polled)

    async def _load_old_facts(self) -> None:
        """Bring back from Redis the old facts that a release, a retraction or a date needs."""
        for each in self.partitions.values():
            if not each.may_lack_old_facts:
                continue
            await each.intake.late_counts.look_up(self._database, each.lease)
            await each.retention.reopen_days(self._database, each.lease)
            await each.compactor.reload_for_dates(self._database)

    async def tick(self) -> None:
        """Learn how far behind each partition is, and have it reviewed and committed soon."""
        partitions = self.partitions.values()
        self._prices.give(partitions, self._now())
        places = {MARKET}.union(*(each.watched_places for each in partitions))
        bounds = await self.bus.bounds(sorted(places))
        positions = await self._reader.positions()
        behind = [each.number for each in partitions if not each.lifecycle.is_live]
        self.pace.queue_reviews(self.partitions, urgent=behind)
        for each in partitions:
            await adopt_published(self.bus, each, bounds)
            each.observe(bounds, positions.get(each, {}), review=False)
        await share_between_partitions(self._database, self.partitions, bounds, self._now())
        self._last_tick = self._clock()

    async def _commit_and_publish(self) -> None:
        """Reprice each partition that has changed, prepare its writes, and flush them."""
        await self._load_old_facts()
        hold = self.pace.holds(self._clock())
        for each in self.partitions.values():
            if each.needs_commit or (each.announcer.unsent and not hold):
                each.prepare(self._now(), hold=hold)
                if not hold:
                    self.pace.note_released(self._clock())
        await self.flush()

    async def flush(self) -> None:
        """Commit the prepared writes to Redis, and only then publish their messages."""
        await self._commit()
        await self._publish()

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
            self.takeovers.give_up(partition.number)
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

    async def finish(self) -> None:
        """Publish the requirements that are held back, before stopping."""
        self.pace.is_on = False
        if any(each.announcer.unsent for each in self.partitions.values()):
            await self.flush()
            await self._commit_and_publish()

    def has_caught_up(self, assigned: Set[int]) -> bool:
        """Tell whether each partition is owned, and has read all that came before its claim."""
        owned = dict(self.partitions)  # A probe asks from another thread.
        return all(number in owned and owned[number].has_caught_up for number in assigned)

    def _now(self) -> datetime:
        return datetime.fromtimestamp(self._clock(), UTC)
