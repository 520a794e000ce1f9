"""Read a backlog that spans closings from one closing to the next, so that days leave on the way.

The order changes what is held at once, and no result: each message is judged by every closing that
was appended before it, just as if the market topic had been read first.
"""

from collections import deque
from collections.abc import Mapping, Sequence
from datetime import datetime

from gridcredit.bus import Bus, Incoming, TopicPartition
from gridcredit.bus._order import order_of
from gridcredit.bus.cursor import Cursor
from gridcredit.errors import StateError
from gridcredit.events.batches import BidBatch
from gridcredit.events.catalog import MARKET_TOPIC
from gridcredit.monitor._phase import Lifecycle, Phase
from gridcredit.monitor.gate._gate import Gate
from gridcredit.monitor.intake._intake import Intake, Messages, read_market
from gridcredit.monitor.jobs._backlog_scan import HOURLY_TOPICS, BacklogScan, Stage
from gridcredit.monitor.jobs._compaction import FactCompactor
from gridcredit.monitor.offsets import input_places, unread
from gridcredit.store.connecting._connection import Database
from gridcredit.store.layout._records import Progress

SMALL_BACKLOG = 1000
"""So many messages of a partition are polled as live traffic is, whatever closings they span."""
_PARTS_SCANNED = 5
"""In one slice. A part costs far less to scan than to apply."""


class CatchUpJob:
    """The job of the phase `READING_BACKLOG`. It scans the backlog, and then reads it in stages."""

    def __init__(
        self,
        number: int,
        lifecycle: Lifecycle,
        intake: Intake,
        gate: Gate,
        compactor: FactCompactor,
    ) -> None:
        self._number, self._lifecycle, self._progress = number, lifecycle, lifecycle.progress
        self._intake, self._gate, self._compactor = intake, gate, compactor
        self._scan = BacklogScan(number, Progress())
        self._stages: deque[Stage] = deque()
        self._cursors: dict[str, Cursor] = {}
        self._scanned_at = -1
        """The market's offset when a scan last found nothing to read in stages."""

    def note_ends(self, ends: Mapping[str, int]) -> None:
        """Take the topics' end offsets, at the claim and at each tick, and begin if need be.

        A running partition always has a backlog, which counts only if it spans two closings.
        """
        progress = self._progress
        if self.is_due() or unread(ends, progress.offsets) <= SMALL_BACKLOG:
            return
        market, closings = progress.offsets[MARKET_TOPIC], len(progress.closings)
        if self._lifecycle.phase is Phase.LOADING:
            may_span_closings = closings > 0 or market < ends[MARKET_TOPIC]
        else:
            may_span_closings = closings > 1 and market > self._scanned_at
        if may_span_closings:
            self._scan = BacklogScan(self._number, progress)
            self._lifecycle.move_to(Phase.READING_BACKLOG)

    def is_due(self) -> bool:
        return self._lifecycle.phase is Phase.READING_BACKLOG

    async def run_slice(self, bus: Bus, database: Database, now: datetime) -> Messages:
        """Do a batch's worth. Of the market's messages, only partition 0 returns those it read."""
        if not self._stages:
            await self._look_ahead(bus)
            return {}
        stage, offsets = self._stages[0], self._progress.offsets
        read: dict[TopicPartition, Sequence[Incoming]] = {}
        for topic, end in stage.ends.items():
            if offsets[topic] < end and not (topic == BidBatch.topic and self._gate.unread):
                messages = await self._read(topic, end, database, now)
                if topic != MARKET_TOPIC or self._number == 0:
                    read[topic, self._number] = messages
            if offsets[MARKET_TOPIC] < stage.ends[MARKET_TOPIC]:
                break
        if self._progress.has_reached(stage.ends):
            self._intake.closings.seal_through(stage.latest, stage.day)
            self._stages.popleft()
            if not self._stages:  # More closings may have come meanwhile.
                self._scan, self._cursors = BacklogScan(self._number, self._progress), {}
        return read

    async def _look_ahead(self, bus: Bus) -> None:
        scan = self._scan
        for _ in range(_PARTS_SCANNED):
            if not scan.is_done:
                await scan.advance(bus)
        if not scan.is_done:
            return
        if not scan.stages:
            self._scanned_at = self._progress.offsets[MARKET_TOPIC]
            self._lifecycle.move_to(Phase.CATCHING_UP)
            return
        self._stages += scan.stages
        for place in input_places(self._number):
            end = max(stage.ends.get(place[0], 0) for stage in self._stages)
            self._cursors[place[0]] = Cursor(bus, place, end)

    async def _read(
        self, topic: str, end: int, database: Database, now: datetime
    ) -> Sequence[Incoming]:
        messages = await self._cursors[topic].read(self._progress.offsets[topic], end)
        if not messages:
            where = f"{topic} partition {0 if topic == MARKET_TOPIC else self._number}"
            raise StateError(f"{where} has lost its message at offset {end - 1} while it was read")
        if topic in HOURLY_TOPICS:
            await self._read_closings_before(max(map(order_of, messages)), database, now)
        market = read_market(messages if topic == MARKET_TOPIC else ())
        await self._compactor.reload_for(database, {(topic, self._number): messages}, market)
        if market:
            self._intake.take_market(market, now)
        elif topic == BidBatch.topic:
            self._gate.take(messages, now)
        else:
            self._intake.take(topic, messages, now)
        return messages

    async def _read_closings_before(self, appended: int, database: Database, now: datetime) -> None:
        """Only where timestamps do not rise can these be more than the present stage's."""
        earlier = (it.ends[MARKET_TOPIC] for it in self._stages if it.appended < appended)
        end = max(earlier, default=0)
        while self._progress.offsets[MARKET_TOPIC] < end:
            await self._read(MARKET_TOPIC, end, database, now)
