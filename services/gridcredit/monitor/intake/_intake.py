"""A partition's admission: it journals what is accepted, and sets the rest aside."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from datetime import date, datetime, timedelta
from typing import cast

from gridcredit.admission._addresses import Address
from gridcredit.admission._admission import Admission
from gridcredit.admission._classify import ACCEPTED, FOR_THE_GATE, Arrival, Classification, Verdict
from gridcredit.admission._closings import Closings
from gridcredit.admission._holds import time_matters
from gridcredit.admission._refusals import why_refused_before
from gridcredit.admission._set_aside import SetAsideMessages
from gridcredit.bus import Bus, Incoming, Outgoing, TopicPartition, owned_by
from gridcredit.bus._order import order_of
from gridcredit.events import Event, RejectedEvent
from gridcredit.events._decoder import DecodedEvent, decode_event
from gridcredit.events.batches import BidBatch
from gridcredit.events.catalog import MARKET_TOPIC
from gridcredit.events.corrections import (
    AnyRetraction,
    Reason,
    Retraction,
)
from gridcredit.events.release import release_in
from gridcredit.events.shared import parse_shared
from gridcredit.ledger import Ledger
from gridcredit.ledger._outcome import KNOWN, WON, FactOutcome
from gridcredit.ledger.ledger import day_of, owner_of
from gridcredit.monitor.intake._coverage import note_coverage
from gridcredit.monitor.intake._dead_letters import letter_for
from gridcredit.monitor.intake._journal import Journal, OwnerDay
from gridcredit.monitor.intake._late_counts import LateCounts
from gridcredit.monitor.intake._to_review import EventsToReview
from gridcredit.monitor.offsets import input_places
from gridcredit.store.layout._records import LastRead, Progress, SetAside, instant
from gridcredit.tariff.rules import RuleBook
from gridcredit.watch.policy import CLOCK_TOLERANCE

Messages = Mapping[TopicPartition, Sequence[Incoming]]
MarketMessage = tuple[Incoming, Event | RejectedEvent]
Offer = Callable[[Incoming, BidBatch, datetime], bool]
"""Deals with a batch and returns true, or has it wait, or raises `RejectedEvent`."""

_REASONS: dict[Verdict, Reason] = {
    Verdict.HOLD: "held",
    Verdict.LATE: "late",
    Verdict.REJECT: "rejected",
}


def read_market(messages: Sequence[Incoming]) -> list[MarketMessage]:
    """Parse the market topic's messages, once for all of a monitor's partitions."""
    parsed: list[MarketMessage] = []
    for message in messages:
        try:
            parsed.append((message, parse_shared(message.value or b"")))
        except RejectedEvent as error:
            parsed.append((message, error))
    return parsed


class Intake(Admission):
    """Moves a partition's ledger, journal, set-aside messages and offsets on together."""

    def __init__(
        self,
        bus: Bus,
        number: int,
        rules: RuleBook | Ledger,
        progress: Progress,
        journal: Journal,
        aside: Mapping[str, SetAside] | None = None,
    ) -> None:
        """In place of `rules` it takes a ledger that is loaded already."""
        owns = owned_by(number, bus.partitions)
        super().__init__(rules if isinstance(rules, Ledger) else Ledger(rules, owns))
        self.closings = Closings(progress)
        self.set_aside = SetAsideMessages(aside or {}, progress, self.ledger.market.facts)
        self.late_counts = LateCounts(progress, self.set_aside.entries.values())
        self.dead_letters: list[Outgoing] = []
        self.from_the_future: list[tuple[str, DecodedEvent]] = []
        """Accepted events that are timed ahead of the clock, each with its owner."""
        self.to_review = EventsToReview()
        self.reopened: set[OwnerDay] = set()
        """Days that may be archived, and facts that may be compacted, which are needed again."""
        self.reopened_from: date | None = None
        """The first of the days that are open again, since the closing has gone back."""
        self.retracted: dict[str, set[str]] = {}
        """By owner, newly retracted ids, which may be on days that have left memory."""
        self._bus, self._number = bus, number
        self._progress, self._journal = progress, journal
        self._future_after = instant(0)
        self._addresses = {
            topic: Address(topic, partition, bus.partitions, bus.prefix)
            for topic, partition in input_places(number)
        }

    def take(
        self, topic: str, messages: Sequence[Incoming], now: datetime, offer: Offer | None = None
    ) -> Sequence[Incoming]:
        """Take the next messages of a customer topic.

        Return those that are left, from the first batch that `offer` does not deal with.
        """
        self._future_after = now + CLOCK_TOLERANCE
        self._progress.last_read[topic] = LastRead.of(messages[-1])
        arrival, order = Arrival(None, address=self._addresses[topic]), None
        for index, message in enumerate(messages):
            if order_of(message) != order:  # Messages that were produced together share one.
                order = order_of(message)
                arrival.appended = instant(message.timestamp)
                arrival.closed = self.closings.closed_at(order)
            arrival.key, value = message.key, message.value or b""
            event: DecodedEvent | RejectedEvent
            try:
                event = decode_event(value)
            except RejectedEvent as error:
                event = RejectedEvent(str(error))
            if type(event) is Retraction:
                event = self._unless_refused_before(event, message)
            found = self.receive(event, value, arrival)
            if found is ACCEPTED:
                continue
            if found is not FOR_THE_GATE:
                self._note_verdict(found, topic, message, event, now)
            elif not (offer and self._offer_batch(message, cast(BidBatch, event), now, offer)):
                self._progress.offsets[topic] = message.offset
                return messages[index:]
        self._progress.offsets[topic] = messages[-1].offset + 1
        return ()

    def take_market(self, messages: Sequence[MarketMessage], now: datetime) -> None:
        """Take the market topic's messages, but for those that this partition has had."""
        self._future_after = now + CLOCK_TOLERANCE
        market, offsets = self.ledger.market, self._progress.offsets
        for message, event in messages:
            if message.offset < offsets.get(MARKET_TOPIC, 0):
                continue
            offsets[MARKET_TOPIC] = message.offset + 1
            self._progress.last_read[MARKET_TOPIC] = LastRead.of(message)
            closed = market.closed
            arrival = Arrival(closed, instant(message.timestamp), self._addresses[MARKET_TOPIC])
            found = self.receive(event, message.value or b"", arrival)
            if self._number == 0:  # Every partition reads these, and one reports on them.
                self._note_verdict(found, MARKET_TOPIC, message, event, now)
            if market.closed != closed:
                self._note_closing(order_of(message), closed)

    def admit(self, entries: Iterable[tuple[Event, bytes]], now: datetime) -> None:
        """Accept what the gate has decided on, even if its day has closed since."""
        self._future_after = now + CLOCK_TOLERANCE
        arrival = Arrival(self.ledger.market.closed, now)
        for event, message in entries:
            self.accept(event, message, arrival)

    def accept(self, event: DecodedEvent, message: bytes, arrival: Arrival) -> FactOutcome:
        """Put an event in the ledger and in the journal, and note all that follows from it."""
        owner, day = owner_of(event), day_of(event)
        if day and arrival.closed and day <= arrival.closed:
            self.reopened.add((owner, day))
        elif day is None and isinstance(event, AnyRetraction):
            self._before_retracting(event)
        outcome = Admission.accept(self, event, message, arrival)
        if outcome is not KNOWN:
            self._journal.added[owner, day].append(message)
        assert arrival.appended
        note_coverage(self._progress.signals.feeds, event, arrival.appended)
        if (self.set_aside.entries or not owner) and self.set_aside.note_accepted(event, message):
            self.ledger.unmatched.discard((owner, cast(AnyRetraction, event).event))
        if owner or self._number == 0:
            if release_in(message):
                self._journal.released.append(message)
            if outcome is WON and day is None:
                self.to_review.add(event, message)
            if outcome is WON and event.time > self._future_after and time_matters(event):
                self.from_the_future.append((owner, event))
        return outcome

    def _unless_refused_before(
        self, retraction: Retraction, message: Incoming
    ) -> Retraction | RejectedEvent:
        cause = why_refused_before(self._progress.refusals, message)
        return RejectedEvent(cause) if cause else retraction

    def _note_verdict(
        self,
        found: Classification,
        topic: str,
        message: Incoming,
        event: DecodedEvent | RejectedEvent,
        now: datetime,
    ) -> None:
        """Set aside a message that is not counted, or note that its retracted id is used again."""
        valid = None if isinstance(event, RejectedEvent) else event
        if found.verdict is Verdict.IGNORE:
            if valid and (by := self.ledger.retraction_of(valid)) and valid.time > by.time:
                self.to_review.reused.append(valid)
        elif found.verdict is not Verdict.ACCEPT:
            self._set_aside(_REASONS[found.verdict], found.cause, topic, message, valid, now)

    def _offer_batch(self, message: Incoming, batch: BidBatch, now: datetime, offer: Offer) -> bool:
        """Tell whether the gate has dealt with a batch."""
        try:
            if not offer(message, batch, now):
                return False
        except RejectedEvent as error:
            self._set_aside("rejected", str(error), batch.topic, message, None, now)
        else:
            self.set_aside.note_counted(message.value or b"")
        return True

    def _set_aside(
        self,
        reason: Reason,
        cause: str,
        topic: str,
        message: Incoming,
        event: DecodedEvent | None,
        now: datetime,
    ) -> None:
        place = topic, self._number
        self.set_aside.add(reason, cause, place, message, event)
        if reason == "held":
            return
        if reason == "late" and event:
            self.late_counts.note_late(owner_of(event), event.id)
        else:
            self._progress.rejected += 1
        self.dead_letters.append(letter_for(self._bus, place, message, reason, cause, now))

    def _before_retracting(self, retraction: AnyRetraction) -> None:
        owner = owner_of(retraction)
        if retraction.event in self.ledger.retractions.get(owner, ()):
            return
        self.late_counts.note_retracted(owner, retraction.event)
        self.retracted.setdefault(owner, set()).add(retraction.event)
        if isinstance(retraction, Retraction):
            self.reopened.update((owner, day) for day in self.ledger.unsettled_by(retraction))

    def _note_closing(self, appended: int, closed_before: date | None) -> None:
        """If the closing has gone back, the days after it are open again."""
        self.closings.add(appended, self.ledger.market.closed)
        closed = self.ledger.market.closed or date.min
        if closed_before and closed < closed_before:
            self.reopened_from = min(closed + timedelta(days=1), self.reopened_from or date.max)
            logs = self._journal.logs()
            self.reopened.update((it.owner, it.day) for it in logs if it.day and it.day > closed)
