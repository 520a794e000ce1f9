"""Read a backlog that spans closings from one closing to the next, so that days leave on the way.

The order changes what is held at once, and no result: each message is judged by every closing that
was appended before it, just as if the market topic had been read first.
"""

from collections import deque
from collections.abc import Iterator, Mapping, Sequence, Set
from datetime import date, datetime

from gridcredit.bus import Bus, Incoming, TopicPartition
from gridcredit.bus.cursor import Cursor
from gridcredit.errors import StateError
from gridcredit.events.accounts import Settlement
from gridcredit.events.batches import BidBatch
from gridcredit.events.catalog import MARKET_TOPIC
from gridcredit.events.corrections import Retraction
from gridcredit.monitor.gate._gate import Gate
from gridcredit.monitor.intake._intake import Intake, read_market
from gridcredit.monitor.jobs._backlog_scan import HOURLY_TOPICS, BacklogScan, Stage
from gridcredit.monitor.jobs._compaction import FactCompactor
from gridcredit.monitor.offsets import has_reached, input_places, unread
from gridcredit.store.connecting._connection import Database
from gridcredit.store.layout._records import Progress

SMALL_BACKLOG = 1000
"""So many messages of a partition are polled as live traffic is, whatever closings they span."""
_PARTS_SURVEYED = 5
"""At one step. A part costs a survey far less than it costs to apply."""


class CatchUp:
    """While it `is_on`, the partition is not polled and counts as catching up."""

    def __init__(
        self, number: int, progress: Progress, intake: Intake, gate: Gate, folder: FactCompactor
    ) -> None:
        self._number, self._progress = number, progress
        self._intake, self._gate, self._compactor = intake, gate, folder
        self._survey: BacklogScan | None = None
        self._stages: deque[Stage] = deque()
        self._cursors: dict[str, Cursor] = {}
        self._spared: set[date] = set()
        self._surveyed_at: int | None = None
        """The market's offset when it last went off, or `None` before the claim's ends."""

    @property
    def is_on(self) -> bool:
        return self._survey is not None

    def note_ends(self, ends: Mapping[str, int]) -> None:
        """Take the topics' end offsets, at the claim and at each tick.

        A running partition always has a backlog, which counts only if it spans two closings.
        """
        progress = self._progress
        market, closings = progress.offsets[MARKET_TOPIC], len(progress.closings)
        if self._surveyed_at is None:
            may_span, self._surveyed_at = closings > 0 or market < ends[MARKET_TOPIC], -1
        else:
            may_span = closings > 1 and market > self._surveyed_at
        if may_span and not self.is_on and unread(ends, progress.offsets) > SMALL_BACKLOG:
            self._survey = BacklogScan(self._number, progress)

    async def advance(
        self, bus: Bus, database: Database, now: datetime
    ) -> Mapping[TopicPartition, Sequence[Incoming]]:
        """Do a batch's worth, and return its customers' messages. It may raise `Unavailable`."""
        assert self._survey is not None
        if not self._stages:
            await self._look_ahead(self._survey, bus, database)
            return {}
        stage, offsets, taken = self._stages[0], self._progress.offsets, {}
        for topic, end in stage.ends.items():
            if offsets[topic] < end and not (topic == BidBatch.topic and self._gate.unread):
                taken[topic, self._number] = await self._read(topic, end, database, now)
            if offsets[MARKET_TOPIC] < stage.ends[MARKET_TOPIC]:
                break
        if has_reached(self._progress, stage.ends):
            self._intake.closings.seal_through(stage.latest, stage.day)
            self._stages.popleft()
            if not self._stages:  # More closings may have come meanwhile.
                self._survey, self._cursors = BacklogScan(self._number, self._progress), {}
        return {place: its for place, its in taken.items() if place[0] != MARKET_TOPIC}

    def days_to_keep(self) -> Set[date] | None:
        """Return the old days that retractions in the backlog need, or `None` if that is unknown.

        That is what lets a rebuild take a retraction which came too late for the running monitor.
        """
        if self._progress.lag is not None:
            return set()
        return self._spared if self._stages else None

    async def _look_ahead(self, survey: BacklogScan, bus: Bus, database: Database) -> None:
        for _ in range(_PARTS_SURVEYED):
            if not survey.is_done:
                await survey.advance(bus)
        if survey.is_done and survey.stages:
            retractions = {(Retraction.topic, self._number): list(survey.retractions.values())}
            await self._compactor.reload_for(database, retractions, ())
            self._spared = set(self._days_in_doubt())
            self._stages += survey.stages
            for place in input_places(self._number):
                end = max(stage.ends.get(place[0], 0) for stage in self._stages)
                self._cursors[place[0]] = Cursor(bus, place, end)
        elif survey.is_done:
            self._survey, self._surveyed_at = None, self._progress.offsets[MARKET_TOPIC]

    def _days_in_doubt(self) -> Iterator[date]:
        for customer, ids in self._survey.retracted.items() if self._survey else ():
            book = self._intake.ledger.books.get(customer)
            for owed in book.owed.values() if book else ():
                yield from (day for day, fact in owed.settlements.items() if fact[1] in ids)

    async def _read(
        self, topic: str, end: int, database: Database, now: datetime
    ) -> Sequence[Incoming]:
        messages = await self._cursors[topic].read(self._progress.offsets[topic], end)
        if not messages:
            where = f"{topic} partition {0 if topic == MARKET_TOPIC else self._number}"
            raise StateError(f"{where} has lost its message at offset {end - 1} while it was read")
        if topic in HOURLY_TOPICS:
            await self._read_closings_before(max(it.timestamp for it in messages), database, now)
        market = read_market(messages if topic == MARKET_TOPIC else ())
        if self._compactor.heads:
            await self._compactor.reload_for(database, {(topic, self._number): messages}, market)
        if market:
            self._intake.take_market(market, now)
        elif topic == BidBatch.topic:
            self._gate.take(messages, now)
        else:
            self._intake.take(topic, messages, now)
        if topic in (Settlement.topic, Retraction.topic):
            self._spared.update(self._days_in_doubt())
        return messages

    async def _read_closings_before(self, appended: int, database: Database, now: datetime) -> None:
        """Only where timestamps do not rise can these be more than the present stage's."""
        earlier = (it.ends[MARKET_TOPIC] for it in self._stages if it.appended < appended)
        end = max(earlier, default=0)
        while self._progress.offsets[MARKET_TOPIC] < end:
            await self._read(MARKET_TOPIC, end, database, now)
