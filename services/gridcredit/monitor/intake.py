"""Judge each message of a partition: apply it to the ledger, or make it a dead letter."""

from collections.abc import Sequence
from datetime import datetime
from typing import Any

from gridcredit.bus import Bus, Incoming, Outgoing, owned_by, partition_of
from gridcredit.events import Event, RejectedEvent, parse_event
from gridcredit.events.catalog import MARKET_TOPIC
from gridcredit.ledger import LateEvent, Ledger
from gridcredit.ledger.ledger import day_of
from gridcredit.monitor.closings import Closings
from gridcredit.monitor.dead_letters import dead_letter
from gridcredit.monitor.journal import Journal
from gridcredit.store.keys import MARKET_OWNER
from gridcredit.store.records import Progress
from gridcredit.tariff.rules import RuleBook
from gridcredit.watch.policy import CLOCK_TOLERANCE

MarketMessage = tuple[Incoming, Event | RejectedEvent]


def read_market(messages: Sequence[Incoming]) -> list[MarketMessage]:
    """Parse the market topic's messages, once for all of a monitor's partitions."""
    parsed: list[MarketMessage] = []
    for message in messages:
        try:
            parsed.append((message, parse_event(message.value or b"")))
        except RejectedEvent as error:
            parsed.append((message, error))
    return parsed


class Intake:
    """Moves a partition's ledger, journal and offsets on together, in memory."""

    def __init__(
        self, bus: Bus, number: int, rules: RuleBook, progress: Progress, journal: Journal
    ) -> None:
        self.ledger = Ledger(rules, owned_by(number, bus.partitions))
        self.closings = Closings(progress)
        self.dead_letters: list[Outgoing] = []
        self.from_the_future: list[tuple[str, Event]] = []
        """Applied events that are timed ahead of the clock, each with its owner."""
        self._bus = bus
        self._number = number
        self._progress = progress
        self._added = journal.added
        self._customers: dict[bytes | None, str] = {}
        """The keys that have been found right, with their customers."""

    def take(self, topic: str, messages: Sequence[Incoming], now: datetime) -> None:
        """Take the next messages of a customer topic."""
        take, customers, added = self.ledger.take, self._customers, self._added
        any_closed = self.ledger.market.closed is not None
        horizon = now + CLOCK_TOLERANCE
        for message in messages:
            value = message.value or b""
            try:
                event: Any = parse_event(value)
                if event.topic != topic or customers.get(message.key) != event.customer:
                    self._check_address(event, topic, message.key)
                day = day_of(event)
                if any_closed and day is not None:
                    closed = self.closings.closed_at(message.timestamp)
                    if closed is not None and day <= closed:
                        raise LateEvent(day, closed)
            except (RejectedEvent, LateEvent) as error:
                self._set_aside(topic, message, error, now)
                continue
            if (taken := take(event)) is not None:
                added[event.customer, day].append(value)
                if event.time > horizon and taken:
                    self.from_the_future.append((event.customer, event))
        self._progress.offsets[topic] = messages[-1].offset + 1

    def take_market(self, messages: Sequence[MarketMessage], now: datetime) -> None:
        """Take the market topic's messages, but for those that this partition has had."""
        market, offsets = self.ledger.market, self._progress.offsets
        for message, event in messages:
            if message.offset < offsets.get(MARKET_TOPIC, 0):
                continue
            offsets[MARKET_TOPIC] = message.offset + 1
            closed = market.closed
            try:
                if isinstance(event, RejectedEvent):
                    raise event
                self._check_topic(event, MARKET_TOPIC)
                day = day_of(event)
                if day is not None and closed is not None and day <= closed:
                    raise LateEvent(day, closed)
                if (taken := self.ledger.take(event)) is not None:
                    self._added[MARKET_OWNER, day].append(message.value or b"")
                    if taken and event.time > now + CLOCK_TOLERANCE and self._number == 0:
                        self.from_the_future.append((MARKET_OWNER, event))
            except (RejectedEvent, LateEvent) as error:
                if self._number == 0:  # Every partition reads the message; one reports it.
                    self._set_aside(MARKET_TOPIC, message, error, now)
            if market.closed is not None and market.closed != closed:
                self.closings.add(message.timestamp, market.closed)

    def _check_topic(self, event: Event, topic: str) -> None:
        if event.topic != topic:
            raise RejectedEvent(
                f"wrong topic: {event.type} belongs on {self._bus.prefix}.{event.topic}"
            )

    def _check_address(self, event: Any, topic: str, key: bytes | None) -> None:
        """A message in the wrong partition would open a second book for its customer."""
        self._check_topic(event, topic)
        if key != event.customer.encode():
            found = "none" if key is None else repr(key[:60].decode(errors="replace"))
            raise RejectedEvent(
                f"wrong key: it must be the customer {event.customer!r}, not {found}"
            )
        home = partition_of(key, self._bus.partitions)
        if home != self._number:
            raise RejectedEvent(
                f"wrong partition: murmur2 puts the key {event.customer!r} in partition {home} of "
                f"{self._bus.partitions}; with librdkafka, set partitioner=murmur2_random"
            )
        self._customers[key] = event.customer

    def _set_aside(
        self, topic: str, message: Incoming, error: RejectedEvent | LateEvent, now: datetime
    ) -> None:
        if isinstance(error, LateEvent):
            self._progress.late += 1
        else:
            self._progress.rejected += 1
        self.dead_letters.append(dead_letter(self._bus, (topic, self._number), message, error, now))
