"""Judge each message of a partition: apply it to the ledger, or set it aside."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from datetime import date, datetime
from operator import attrgetter
from typing import Any

from gridcredit.admission._addresses import check_key, check_topic
from gridcredit.admission._holds import FURTHEST_AHEAD, why_absurd
from gridcredit.bus import Bus, Incoming, Outgoing, owned_by
from gridcredit.events import Event, RejectedEvent, parse_event
from gridcredit.events.batches import BidBatch
from gridcredit.events.catalog import MARKET_TOPIC
from gridcredit.events.corrections import (
    AnyRetraction,
    Dismissal,
    MarketRetraction,
    Retraction,
    too_old,
)
from gridcredit.events.release import release_in
from gridcredit.events.shared import parse_shared
from gridcredit.ledger import LateEvent, Ledger
from gridcredit.ledger.ledger import day_of, owner_of
from gridcredit.monitor.intake._closings import Closings
from gridcredit.monitor.intake._coverage import FEED_OF_TOPIC, furthest, note_coverage
from gridcredit.monitor.intake._dead_letters import dead_letter
from gridcredit.monitor.intake._journal import Journal, OwnerDay
from gridcredit.monitor.intake._set_aside import SetAsideMessages
from gridcredit.monitor.intake._to_review import EventsToReview
from gridcredit.store.layout._records import Progress, SetAside, instant
from gridcredit.tariff.rules import RuleBook
from gridcredit.watch.policy import CLOCK_TOLERANCE

MarketMessage = tuple[Incoming, Event | RejectedEvent]
Offer = Callable[[Incoming, BidBatch, datetime], bool]
"""Deals with a batch and returns true, or has it wait, or raises `RejectedEvent`."""

_TIMESTAMP = attrgetter("timestamp")
_NEVER = instant(0)


def read_market(messages: Sequence[Incoming]) -> list[MarketMessage]:
    """Parse the market topic's messages, once for all of a monitor's partitions."""
    parsed: list[MarketMessage] = []
    for message in messages:
        try:
            parsed.append((message, parse_shared(message.value or b"")))
        except RejectedEvent as error:
            parsed.append((message, error))
    return parsed


class Intake:
    """Moves a partition's ledger, journal, register and offsets on together, in memory."""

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
        self.ledger = rules if isinstance(rules, Ledger) else Ledger(rules, owns)
        self.closings = Closings(progress)
        self.set_aside = SetAsideMessages(aside or {}, progress, self.ledger.market.facts)
        self.dead_letters: list[Outgoing] = []
        self.from_the_future: list[tuple[str, Event]] = []
        """Applied events that are timed ahead of the clock, each with its owner."""
        self.to_review = EventsToReview()
        self.reopened: set[OwnerDay] = set()
        """Days that may have been dropped or facts that may be folded, which are needed again."""
        self._bus = bus
        self._number = number
        self._progress = progress
        self._journal = journal
        self._customers: dict[bytes | None, str] = {}
        """The keys that have been found right, with their customers."""

    def take(
        self, topic: str, messages: Sequence[Incoming], now: datetime, offer: Offer | None = None
    ) -> Sequence[Incoming]:
        """Take the next messages of a customer topic. Most are plain bids and schedules.

        Return those that are left, from the first batch that `offer` does not deal with.
        """
        take, customers, added = self.ledger.take, self._customers, self._journal.added
        any_closed, closed_at, aside = self.closings.any(), self.closings.closed_at, self.set_aside
        arrived = instant(min(map(_TIMESTAMP, messages)))
        horizon = min(now + CLOCK_TOLERANCE, arrived + FURTHEST_AHEAD)
        near = horizon.toordinal() - 1  # Comparing across time zones is slow; this is not.
        feeds, feed = self._progress.signals.feeds, FEED_OF_TOPIC.get(topic, "")
        newest = feeds.get(feed, _NEVER)
        for message in messages:
            value = message.value or b""
            event: Any = None
            try:
                event = parse_event(value)
                if event.topic != topic or customers.get(message.key) != event.customer:
                    check_topic(self._bus, event, topic)
                    check_key(self._bus, event.customer, message.key, self._number)
                    customers[message.key] = event.customer
            except RejectedEvent as error:
                self._set_aside(topic, message, error, now, event)
                continue
            day = day_of(event)
            closed = closed_at(message.timestamp) if any_closed else None
            is_ahead = event.time.toordinal() >= near and event.time > horizon
            if day is None or is_ahead or aside.entries or (closed and day <= closed):
                if type(event) is BidBatch:
                    if not self._take_batch(message, event, now, offer):
                        self._progress.offsets[topic] = message.offset
                        return [it for it in messages if it.offset >= message.offset]
                elif not self._judge(topic, message, event, closed, now):
                    continue
            elif take(event) is not None:
                added[event.customer, day].append(value)
            else:
                self._note_ignored(event)
            if (
                day
                and event.hour > newest
                and event.hour <= furthest(feed, instant(message.timestamp))
            ):
                feeds[feed] = newest = event.hour
        self._progress.offsets[topic] = messages[-1].offset + 1
        return ()

    def admit(self, entries: Iterable[tuple[Event, bytes]], now: datetime) -> None:
        """Put in the book what the gate has decided on, even if its day has closed since."""
        closed, feeds = self.ledger.market.closed, self._progress.signals.feeds
        ahead = None
        for event, value in entries:
            owner, day = owner_of(event), day_of(event)
            if self.ledger.take(event) is None:
                continue
            self._journal.added[owner, day].append(value)
            if type(event) is Retraction or (day and closed and day <= closed):
                self.reopened.add((owner, day))
            if day and feeds.get("bids", _NEVER) < vars(event)["hour"] <= furthest("bids", now):
                feeds["bids"] = vars(event)["hour"]
            if event.time > now + CLOCK_TOLERANCE:
                ahead = owner, event
        if ahead:
            self.from_the_future.append(ahead)

    def take_market(self, messages: Sequence[MarketMessage], now: datetime) -> None:
        """Take the market topic's messages, but for those that this partition has had."""
        market, offsets = self.ledger.market, self._progress.offsets
        for message, event in messages:
            if message.offset < offsets.get(MARKET_TOPIC, 0):
                continue
            offsets[MARKET_TOPIC] = message.offset + 1
            closed = market.closed
            if isinstance(event, RejectedEvent):
                self._set_aside(MARKET_TOPIC, message, event, now, None)
                continue
            try:
                check_topic(self._bus, event, MARKET_TOPIC)
            except RejectedEvent as error:
                self._set_aside(MARKET_TOPIC, message, error, now, event)
                continue
            self._judge(MARKET_TOPIC, message, event, closed, now)
            if isinstance(event, Dismissal | MarketRetraction):
                self.set_aside.review_dismissals()
            if market.closed != closed:
                self.closings.add(message.timestamp, market.closed)
                still = market.closed or date.min
                logs = self._journal.logs() if closed and still < closed else ()
                self.reopened.update((it.owner, it.day) for it in logs if it.day and it.day > still)

    def _judge(
        self, topic: str, message: Incoming, event: Event, closed: date | None, now: datetime
    ) -> bool:
        """Take a valid event, or set it aside. Tell whether it is counted."""
        value, arrived = message.value or b"", instant(message.timestamp)
        owner, day, ledger = owner_of(event), day_of(event), self.ledger
        if ledger.retraction_of(event):
            self._note_ignored(event)
            return False
        is_late = day is not None and closed is not None and day <= closed
        if not (release := release_in(value)):
            if cause := why_absurd(event, arrived, ledger.market.rules):
                if self._reports(topic):
                    self.set_aside.add("held", cause, (topic, self._number), message, event)
                return False
            if day and closed and is_late:
                self._set_aside(topic, message, LateEvent(day, closed), now, event)
                return False
        unsettled = ledger.unsettled_by(event) if isinstance(event, Retraction) else set()
        if lost := [it for it in unsettled if self._is_lost(owner, it)]:
            self._set_aside(topic, message, RejectedEvent(too_old(min(lost))), now, event)
            return False
        self.reopened.update((owner, it) for it in (*unsettled, *[day] * is_late))
        self.set_aside.note_counted(value)
        if release and self._reports(topic):
            self._journal.released.append(value)
        if (taken := ledger.take(event)) is not None:
            self._journal.added[owner, day].append(value)
        if isinstance(event, AnyRetraction):
            if self.set_aside.note_retraction(event):
                ledger.unmatched.discard((owner, event.event))
        elif taken and event.time > now + CLOCK_TOLERANCE and self._reports(topic):
            self.from_the_future.append((owner, event))
        if taken and self._reports(topic):
            self.to_review.add(event)
        note_coverage(self._progress.signals.feeds, event, arrived)
        return True

    def _take_batch(
        self, message: Incoming, batch: BidBatch, now: datetime, offer: Offer | None
    ) -> bool:
        """A batch that is held gets no decision until it is released."""
        value, rules = message.value or b"", self.ledger.market.rules
        if not release_in(value) and why_absurd(batch, instant(message.timestamp), rules):
            self._judge(batch.topic, message, batch, None, now)
            return True
        try:
            if not (offer and offer(message, batch, now)):
                return False
        except RejectedEvent as error:
            self._set_aside(batch.topic, message, error, now, None)
        else:
            self.set_aside.note_counted(value)
        return True

    def _is_lost(self, customer: str, day: date) -> bool:
        if self._journal.is_deleted(customer, day):
            return True
        is_kept = any((log.owner, log.day) == (customer, day) for log in self._journal.logs())
        return not is_kept and day <= (self._progress.untraced_through or date.min)

    def _note_ignored(self, event: Event) -> None:
        if retraction := self.ledger.retraction_of(event):
            self.ledger.unmatched.discard((owner_of(event), event.id))
            if event.time > retraction.time and self._reports(event.topic):
                self.to_review.reused.append(event)

    def _reports(self, topic: str) -> bool:
        """Every partition reads the market's messages, and one reports on them."""
        return topic != MARKET_TOPIC or self._number == 0

    def _set_aside(
        self,
        topic: str,
        message: Incoming,
        error: RejectedEvent | LateEvent,
        now: datetime,
        event: Event | None,
    ) -> None:
        if not self._reports(topic):
            return
        place, is_late = (topic, self._number), isinstance(error, LateEvent)
        self._progress.late += is_late
        self._progress.rejected += not is_late
        self.dead_letters.append(dead_letter(self._bus, place, message, error, now))
        self.set_aside.add("late" if is_late else "rejected", str(error), place, message, event)
