"""Read from the topics again the days that Redis has deleted, once an event needs them.

A retracted id may be on any such day, so the bids topic is searched for it first. Then the market's
topic and the customers' are read up to the partition's offsets, and each message of a needed day
gets the verdict that it had. The request is stored, so after a kill the next owner begins again.
"""

from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import date, datetime

from gridcredit.admission._addresses import Address
from gridcredit.admission._admission import Admission
from gridcredit.admission._classify import FOR_THE_GATE, Arrival
from gridcredit.admission._logged import LogAdmission
from gridcredit.bus import MARKET, Bus, Incoming, TopicPartition
from gridcredit.events import RejectedEvent
from gridcredit.events._decoder import DecodedEvent, decode_event
from gridcredit.events.batches import BidBatch
from gridcredit.ledger import Ledger
from gridcredit.ledger._outcome import KNOWN, FactOutcome
from gridcredit.ledger.ledger import day_of, owner_of
from gridcredit.monitor._phase import Lifecycle
from gridcredit.monitor.intake._intake import Messages
from gridcredit.monitor.intake._retention import Retention
from gridcredit.monitor.jobs._compaction import LogChanged
from gridcredit.store.connecting._connection import Database
from gridcredit.store.layout._batch import Lease
from gridcredit.store.layout._records import Reread, decision_field
from gridcredit.store.queries._decisions import recall
from gridcredit.tariff.rules import RuleBook
from gridcredit.whatif.decide import entries_of

_TRADE_TOPICS = "bids", "dam", "rt"


class RereadJob:
    """It waits until its partition is live, so that one reading serves a whole backlog."""

    def __init__(
        self, number: int, lifecycle: Lifecycle, lease: Lease, retention: Retention, rules: RuleBook
    ) -> None:
        self._number, self._lifecycle, self._progress = number, lifecycle, lifecycle.progress
        self._lease, self._retention, self._rules = lease, retention, rules
        self._reading: _Reading | None = None

    def is_due(self) -> bool:
        return self._progress.reread is not None and self._lifecycle.is_live

    async def run_slice(self, bus: Bus, database: Database, now: datetime) -> Messages:
        """Read one part of one topic. After the last, give the ledger all that was found."""
        if self._reading is None:
            wanted, ends = self._retention.begin_rereading(), dict(self._progress.offsets)
            self._reading = _Reading(self._number, wanted, ends, self._rules)
        reading = self._reading
        await reading.advance(bus, database, self._lease)
        if reading.is_done:
            self._retention.finish_rereading(reading.found, is_whole=reading.is_whole)
            self._reading = None
        return {}


class _Reading(Admission):
    """Its ledger gets only the market's undated facts, which decide what was held or late."""

    def __init__(self, number: int, wanted: Reread, ends: dict[str, int], rules: RuleBook) -> None:
        super().__init__(Ledger(rules, owns=lambda _: False))
        self.found: list[tuple[DecodedEvent, bytes]] = []
        self.is_whole = True
        """False if retention has removed the start of a topic."""
        self._number, self._wanted, self._ends = number, wanted, ends
        self._log = LogAdmission(self)
        self._is_searching = bool(wanted.ids)
        self._places = deque([("bids", number)] if self._is_searching else self._all_places())
        self._offset = 0

    @property
    def is_done(self) -> bool:
        return not self._places

    async def advance(self, bus: Bus, database: Database, lease: Lease) -> None:
        place = self._places[0]
        held_from, end = (await bus.bounds([place]))[place].first, self._ends[place[0]]
        first = max(self._offset, held_from)
        messages, offset = await bus.read_part(place, first, end) if first < end else ((), end)
        events = list(self._decoded(place, messages))
        if self._is_searching:
            self._note_days_of_retracted(events)
        else:
            await self._admit(events, Address(*place, bus.partitions), database, lease)
            self.is_whole = self.is_whole and not held_from
        self._offset = offset
        if offset >= end:
            self._go_to_next_place()

    def accept(self, event: DecodedEvent, message: bytes, arrival: Arrival) -> FactOutcome:
        day = day_of(event)
        if day is None and not owner_of(event):
            return super().accept(event, message, arrival)
        if day and self._wanted.includes(owner_of(event), day):
            self.found.append((event, message))
        return KNOWN

    def _all_places(self) -> list[TopicPartition]:
        return [MARKET, *((topic, self._number) for topic in _TRADE_TOPICS)]

    def _go_to_next_place(self) -> None:
        self._places.popleft()
        self._offset = 0
        if self._is_searching and (self._wanted.days or self._wanted.all_from):
            self._places += self._all_places()
        self._is_searching = False

    def _decoded(
        self, place: TopicPartition, messages: Sequence[Incoming]
    ) -> Iterator[tuple[DecodedEvent, Incoming]]:
        """Yield the valid events of the owners that matter."""
        wanted = self._wanted
        owners = wanted.ids if self._is_searching else wanted.days
        takes_all = place == MARKET or (wanted.all_from is not None and not self._is_searching)
        for message in messages:
            if takes_all or (message.key or b"").decode(errors="replace") in owners:
                with suppress(RejectedEvent):
                    yield decode_event(message.value or b""), message

    def _note_days_of_retracted(self, events: Sequence[tuple[DecodedEvent, Incoming]]) -> None:
        for event, _ in events:
            if event.id in self._wanted.ids.get(owner := owner_of(event), ()):
                for day in _days_of(event):
                    if day <= self._wanted.through:
                        self._wanted.days.setdefault(owner, set()).add(day)

    async def _admit(
        self,
        events: Sequence[tuple[DecodedEvent, Incoming]],
        address: Address,
        database: Database,
        lease: Lease,
    ) -> None:
        """A batch's bids count as its stored decision says."""
        batches = [event for event, _ in events if isinstance(event, BidBatch)]
        names = {decision_field(batch.customer, batch.batch) for batch in batches}
        recalled = await recall(database, lease, names) if names else None
        if names and recalled is None:
            raise LogChanged(self._number)
        for event, message in events:
            if self._log.receive(event, message, address) is not FOR_THE_GATE:
                continue
            assert recalled and isinstance(event, BidBatch)
            decision = recalled.decisions.get(decision_field(event.customer, event.batch))
            if decision and decision.digest == event.digest():
                for entry, value in entries_of(event, decision):
                    self.accept(entry, value, Arrival(None))


def _days_of(event: DecodedEvent) -> set[date]:
    bids = event.bids if isinstance(event, BidBatch) else [event]
    return {day for bid in bids if (day := day_of(bid))}
