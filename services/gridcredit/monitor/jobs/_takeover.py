"""Take partitions over and let go of them, a slice at a time, between the batches of the others."""

import asyncio
import logging
import sys
from collections import deque
from collections.abc import AsyncGenerator, Callable, Iterator, Set
from datetime import UTC, datetime

from gridcredit.bus import Bus, owned_by
from gridcredit.errors import StateError
from gridcredit.ledger import Ledger
from gridcredit.monitor._phase import Phase
from gridcredit.monitor.intake._intake import Messages
from gridcredit.monitor.jobs._loading import Loaded
from gridcredit.monitor.options import MonitorOptions
from gridcredit.monitor.output._sharing import adopt_published, read_signals
from gridcredit.monitor.partition import Partition
from gridcredit.runtime.collector import making_long_lived
from gridcredit.store.connecting._connection import Database
from gridcredit.store.layout._batch import Batch, ClaimLost, Lease
from gridcredit.store.layout._records import Progress
from gridcredit.store.logs._claimed import ClaimedReader
from gridcredit.store.logs._snapshot import expecting_damage
from gridcredit.store.writer import Writer

log = logging.getLogger(__name__)

_FENCED_SECONDS = 3.0
"""How long a fenced worker waits to hear from its group before it claims the partition again."""
_SLICE = 2500
"""The work of one paced step, in units of about one stored bid."""
_WORK_PER_TURN = 500
"""The event loop gets a turn this often, for its timers and for Kafka's fetches."""


class Takeovers:
    """The job that makes a monitor's `partitions` those that are assigned to it."""

    def __init__(
        self,
        bus: Bus,
        writer: Writer,
        options: MonitorOptions,
        clock: Callable[[], float],
        now: Callable[[], datetime] | None = None,
    ) -> None:
        """`now` dates the commits, if another clock than `clock` does."""
        self.partitions: dict[int, Partition] = {}
        self.given_up = 0
        """How many times a partition has been given up."""
        self.slice: int | None = None
        """The work of one step. By default only a paced worker has a limit."""
        self.loading: int | None = None
        """The partition that is claimed and not yet at work."""
        self.ready: Partition | None = None
        """That partition, once it is loaded. It is kept through a fault of Kafka."""
        self._bus, self._writer, self._options, self._clock = bus, writer, options, clock
        self._now = now or (lambda: datetime.fromtimestamp(clock(), UTC))
        self._load: tuple[Ledger, AsyncGenerator[int, None]] | None = None
        self._wanted: Set[int] = set()
        self._began = 0.0
        self._left = 0
        self._fenced: dict[int, float] = {}
        self._freeing: deque[Iterator[int]] = deque()

    def assign(self, assigned: Set[int], messages: int, *, is_paced: bool) -> None:
        """Begin a step: give up what is no longer `assigned`, and allow a slice for the rest."""
        for number in self.partitions.keys() - assigned:
            self.give_up(number)
            log.info("gave up partition %d", number)
        self._wanted = assigned - self.partitions.keys()
        self.begin_slice(messages, is_paced=is_paced)

    def give_up(self, number: int) -> None:
        """Stop work on a partition. If it is still assigned, it will be loaded again."""
        self.let_go(self.partitions.pop(number))
        self.given_up += 1

    def is_due(self) -> bool:
        has_begun = self.loading is not None or bool(self._freeing)
        return has_begun or any(map(self._may_claim, self._wanted))

    async def run_slice(self, bus: Bus, database: Database, now: datetime) -> Messages:
        """Free and load what the slice allows. Each loaded partition makes its first batch."""
        while partition := await self.advance(self._wanted - self.partitions.keys()):
            everyone = await read_signals(database, self.partitions)
            bounds = await bus.bounds(partition.places + partition.outbox.places)
            await adopt_published(bus, partition, bounds)
            partition.observe(bounds, {})
            now = self._now()  # The last owner may have committed since this slice began.
            partition.hear(everyone, bounds, now)
            partition.prepare(now)
            self.partitions[partition.number] = partition
            self.admitted(partition)
        return {}

    def is_busy(self) -> bool:
        """Tell whether the last slice left work undone."""
        return self._left <= 0

    def begin_slice(self, messages: int, *, is_paced: bool) -> None:
        """Allow more work after a batch of many `messages`, lest a backlog starve the load."""
        self._left = (self.slice or (_SLICE if is_paced else sys.maxsize)) + 2 * messages

    async def advance(self, wanted: Set[int]) -> Partition | None:
        """Work on until one of the `wanted` partitions is `ready`, or the slice is used up."""
        if self.loading is not None and self.loading not in wanted:
            log.info("gave up partition %d, which was loading", self.loading)
            await self._abandon()
        while self._freeing and self._left > 0:  # First, so that a reload needs no more memory.
            if (work := next(self._freeing[0], None)) is None:
                self._freeing.popleft()
            await self._spend(work or 0)
        while not self.ready and self._left > 0 and (self._load or self._begin(wanted)):
            try:
                with making_long_lived():
                    await self._work()
            except ClaimLost as error:
                log.warning("%s", error)
                self.note_fenced(error.partition)
                await self._abandon()
            except BaseException:
                await self._abandon()
                raise
        return self.ready

    def admitted(self, partition: Partition) -> None:
        """Note that the `ready` partition is at work now."""
        self.loading = self.ready = self._load = None
        loaded = partition.number, len(partition.totals), self._clock() - self._began
        log.info("took partition %d, with %d customers, in %.2f s", *loaded)

    def note_fenced(self, number: int) -> None:
        """Leave a partition alone for a while, since another monitor has claimed it."""
        self._fenced[number] = self._clock()

    def let_go(self, partition: Partition) -> None:
        """Free a partition's memory in the coming slices."""
        partition.lifecycle.move_to(Phase.CLOSED)
        self._freeing.append(partition.ledger.emptying())

    def _may_claim(self, number: int) -> bool:
        return abs(self._clock() - self._fenced.get(number, 0.0)) >= _FENCED_SECONDS

    def _begin(self, wanted: Set[int]) -> bool:
        for number in sorted(wanted):
            if self._may_claim(number):
                ledger = Ledger(self._options.rules, owned_by(number, self._bus.partitions))
                self.loading, self._began = number, self._clock()
                self._load = ledger, self._pieces(number, Loaded(ledger))
                return True
        return False

    async def _work(self) -> None:
        assert self._load
        async for work in self._load[1]:
            await self._spend(work)
            if self._left <= 0:
                return

    async def _spend(self, work: int) -> None:
        before, self._left = self._left, self._left - work
        if before // _WORK_PER_TURN != self._left // _WORK_PER_TURN:
            await asyncio.sleep(0)

    async def _abandon(self) -> None:
        load, self._load, self.loading, self.ready = self._load, None, None, None
        if load:
            self._freeing.append(load[0].emptying())
            await load[1].aclose()

    async def _pieces(self, number: int, loaded: Loaded) -> AsyncGenerator[int, None]:
        writer = self._writer
        lease, snapshot = await writer.claim(number, self._bus.partitions, contents=False)
        if lease.commit and snapshot.progress.events > (self.slice or _SLICE):
            await self._mark_as_catching_up(number, lease, snapshot.progress)
        reader = ClaimedReader(writer.database, number, lease)
        try:
            with expecting_damage(writer.database, number):
                async for work in loaded.in_pieces(snapshot, reader):
                    yield work
            writer.check(number, snapshot)
        except StateError as error:
            raise await writer.explained(error, number, lease.token) from None
        self.ready = Partition(number, self._bus, self._options, lease, snapshot, loaded)

    async def _mark_as_catching_up(self, number: int, lease: Lease, progress: Progress) -> None:
        """Tell readers that the stored figures stand still, and that the lag is not known."""
        batch = Batch(lease)
        batch.finish(progress.model_copy(update={"lag": None}))
        if await self._writer.commit([batch]) != ["done"]:
            raise ClaimLost(number)
        lease.commit += 1
