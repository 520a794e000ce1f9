"""Take partitions over and let go of them, a slice at a time, between the batches of the others."""

import asyncio
import logging
import sys
from collections import deque
from collections.abc import AsyncGenerator, Callable, Iterator, Set

from gridcredit.bus import Bus, owned_by
from gridcredit.errors import StateError
from gridcredit.ledger import Ledger
from gridcredit.monitor.jobs._loading import Loaded
from gridcredit.monitor.options import MonitorOptions
from gridcredit.monitor.partition import Partition
from gridcredit.runtime.collector import making_long_lived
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
    """A slice is measured in work and not in time, so that a run can be repeated exactly."""

    def __init__(
        self, bus: Bus, writer: Writer, options: MonitorOptions, clock: Callable[[], float]
    ) -> None:
        self.slice: int | None = None
        """The work of one step. By default only a paced worker has a limit."""
        self.loading: int | None = None
        """The partition that is claimed and not yet at work."""
        self.ready: Partition | None = None
        """That partition, once it is loaded. The worker calls `admitted` when it has taken it."""
        self._bus, self._writer, self._options, self._clock = bus, writer, options, clock
        self._load: tuple[Ledger, AsyncGenerator[int, None]] | None = None
        self._began = 0.0
        self._left = 0
        self._fenced: dict[int, float] = {}
        self._freeing: deque[Iterator[int]] = deque()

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
        """Note that the `ready` partition is the worker's now."""
        self.loading = self.ready = self._load = None
        loaded = partition.number, len(partition.totals), self._clock() - self._began
        log.info("took partition %d, with %d customers, in %.2f s", *loaded)

    def note_fenced(self, number: int) -> None:
        """Leave a partition alone for a while, since another monitor has claimed it."""
        self._fenced[number] = self._clock()

    def let_go(self, partition: Partition) -> None:
        """Free a partition's memory in the coming slices."""
        partition.progress.lag = None  # Whoever still holds it must not trust its books.
        self._freeing.append(partition.ledger.emptying())

    def _begin(self, wanted: Set[int]) -> bool:
        for number in sorted(wanted):
            if abs(self._clock() - self._fenced.get(number, 0.0)) >= _FENCED_SECONDS:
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
            await self._say_so(number, lease, snapshot.progress)
        reader = ClaimedReader(writer.database, number, lease)
        try:
            with expecting_damage(writer.database, number):
                async for work in loaded.in_pieces(snapshot, reader):
                    yield work
            writer.check(number, snapshot)
        except StateError as error:
            raise await writer.explained(error, number, lease.token) from None
        self.ready = Partition(number, self._bus, self._options, lease, snapshot, loaded)

    async def _say_so(self, number: int, lease: Lease, progress: Progress) -> None:
        """Tell readers that the stored figures stand still, and that the lag is not known."""
        batch = Batch(lease)
        batch.finish(progress.model_copy(update={"lag": None}))
        if await self._writer.commit([batch]) != ["done"]:
            raise ClaimLost(number)
        lease.commit += 1
