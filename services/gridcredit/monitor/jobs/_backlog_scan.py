"""Look through a partition's backlog for how far each topic must be read before each closing.

A closing can be sealed once every message has been read that is for one of its days and was
appended before it. Only a look at the whole backlog shows the last of those, since neither days
nor timestamps need rise with the offsets. No event is parsed for it but closings and the market's
retractions.
"""

import re
from bisect import bisect_left
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import date
from functools import lru_cache
from typing import NamedTuple

from pydantic import TypeAdapter, ValidationError

from gridcredit.bus import MARKET, Bounds, Bus, Incoming, TopicPartition
from gridcredit.bus._order import order_of
from gridcredit.events import Event, RejectedEvent, parse_event
from gridcredit.events.catalog import CUSTOMER_TOPICS, MARKET_TOPIC
from gridcredit.events.corrections import MarketRetraction
from gridcredit.events.market import ClosedThrough
from gridcredit.events.times import Instant
from gridcredit.events.transactions import Bid, BidWithdrawn, DamSchedule, RtSchedule
from gridcredit.store.layout._records import Progress
from gridcredit.tariff.calendar import market_day

HOURLY_TOPICS = frozenset(model.topic for model in (Bid, BidWithdrawn, DamSchedule, RtSchedule))
"""The customer topics whose messages can be late."""
_HOUR = re.compile(rb'"hour"\s*:\s*("[^"]*")')
_INSTANT = TypeAdapter(Instant)


class Stage(NamedTuple):
    """A message that may change which days are closed."""

    appended: int
    latest: int
    """The greatest `appended` of this stage and those before it."""
    day: date
    """The last day that is closed at any time up to this stage, or a later one."""
    ends: dict[str, int]
    """The offset to reach in each topic that has more for this stage than for those before it."""


class BacklogScan:
    """`advance` until it `is_done`. After `Unavailable` it is simply called again."""

    def __init__(self, number: int, progress: Progress) -> None:
        self.stages: list[Stage] = []
        self.is_done = False
        self._number, self._sealed = number, progress.sealed or date.min
        self._offsets = dict(progress.offsets)
        self._left: deque[tuple[TopicPartition, Bounds]] = deque()
        self._asks = iter([[MARKET], [(topic, number) for topic in CUSTOMER_TOPICS]])
        self._to_ask: list[TopicPartition] | None = next(self._asks)
        self._last_appended = 0
        for closing in progress.closings:
            self._add(closing.appended, closing.day, progress.offsets[MARKET_TOPIC])

    async def advance(self, bus: Bus) -> None:
        """Look at one more part. The customers' ends are asked for after the closings are seen."""
        if not self._left:
            assert self._to_ask
            self._left += (await bus.bounds(self._to_ask)).items()
            self._to_ask = next(self._asks, None)
        place, bounds = self._left[0]
        topic, first = place[0], self._offsets.get(place[0], 0)
        if first < bounds.end:
            messages, self._offsets[topic] = await bus.read_part(place, first, bounds.end)
            if place == MARKET:
                self._note_market(messages)
            elif messages:
                self._note(topic, messages)
        if self._offsets.get(topic, 0) >= bounds.end:
            if bounds.written > bounds.end and place != MARKET:  # What is withheld may be in time.
                del self.stages[sum(it.latest < self._last_appended for it in self.stages) :]
            self._left.popleft()
            self._last_appended = 0
            self.is_done = not self.stages or not (self._left or self._to_ask)

    def _add(self, appended: int, day: date | None, market_end: int) -> None:
        _, latest, closed, _ = self.stages[-1] if self.stages else (0, appended, self._sealed, {})
        latest, closed = max(latest, appended), max(closed, day or closed)
        self.stages.append(Stage(appended, latest, closed, {MARKET_TOPIC: market_end}))

    def _note_market(self, messages: Sequence[Incoming]) -> None:
        for message, event in _events_with(messages, b"closed_through", b"market_retraction"):
            if isinstance(event, ClosedThrough):
                self._add(order_of(message), event.day, message.offset + 1)
            elif isinstance(event, MarketRetraction):
                self._add(order_of(message), None, message.offset + 1)

    def _note(self, topic: str, messages: Sequence[Incoming]) -> None:
        times, days = [it.latest for it in self.stages], [it.day for it in self.stages]
        is_hourly, last = topic in HOURLY_TOPICS, dict[int, int]()
        for message in messages:
            stage = bisect_left(times, order_of(message))
            if is_hourly and stage < len(days):
                stage = bisect_left(days, _earliest_day(message.value or b""), stage)
            last[stage] = message.offset
        for stage, offset in last.items():
            if stage < len(days):
                self.stages[stage].ends[topic] = offset + 1
        self._last_appended = order_of(messages[-1])


def _events_with(messages: Sequence[Incoming], *words: bytes) -> Iterator[tuple[Incoming, Event]]:
    """Yield at least the valid events that have one of the words, even if it is escaped."""
    for message in messages:
        value = message.value or b""
        if b"\\u" in value or any(word in value for word in words):
            with suppress(RejectedEvent):
                yield message, parse_event(value)


def _earliest_day(value: bytes) -> date:
    """Return a bid's or schedule's day, or the first of all days wherever that is in doubt."""
    hours = _HOUR.findall(value)
    return _day_of(hours[0]) if len(hours) == 1 and b"\\u" not in value else date.min


@lru_cache(maxsize=1024)
def _day_of(hour: bytes) -> date:
    try:
        return market_day(_INSTANT.validate_json(hour))
    except ValidationError:
        return date.min
