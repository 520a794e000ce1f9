"""The events that gave an hour's prices, kept whole, so that all partitions can share them."""

from bisect import bisect_left, bisect_right
from collections.abc import Mapping
from datetime import datetime
from operator import attrgetter
from typing import Any

from gridcredit.events.market import HamClosed, Prices
from gridcredit.ledger._outcome import KNOWN, LOST, WON, FactOutcome

PriceEvent = Prices | HamClosed
Stamp = tuple[datetime, str]

_STAMP = attrgetter("time", "id")


def prices_in(event: PriceEvent) -> Mapping[str, Any]:
    """Return an event's prices by location."""
    return event.lbmp if isinstance(event, Prices) else event.rtc


class HourPrices:
    """One kind of price in one hour. At each location the greatest time, id and price wins."""

    __slots__ = ("events",)

    def __init__(self) -> None:
        self.events: list[PriceEvent] = []
        """The winners and the superseded, in order of time and id."""

    def add(self, event: PriceEvent) -> FactOutcome:
        """Take in an event. It has won if any of its prices has."""
        events, stamp, new = self.events, _STAMP(event), prices_in(event)
        first, end = bisect_left(events, stamp, key=_STAMP), bisect_right(events, stamp, key=_STAMP)
        twins = [prices_in(each) for each in events[first:end]]
        for twin in twins:
            new = {name: price for name, price in new.items() if twin.get(name) != price}
        if not new:
            return KNOWN
        winning = set(new)
        for twin in twins:
            winning -= {name for name in winning if name in twin and twin[name] > new[name]}
        for place in range(end, len(events)):
            if not winning:
                break
            winning.difference_update(prices_in(events[place]))
        events.insert(end, event)
        return WON if winning else LOST

    def retract(self, event: str) -> bool:
        """Take back the events with an id. Tell if there were any."""
        before, self.events = self.events, [each for each in self.events if each.id != event]
        return len(self.events) < len(before)

    def at(self, location: str) -> tuple[Stamp, Any] | None:
        """Return the price that stands under one spelling of a place, after its event's stamp."""
        found = None
        for event in reversed(self.events):
            if found is not None and _STAMP(event) != found[0]:
                break
            price = prices_in(event).get(location)
            if price is not None and (found is None or price > found[1]):
                found = _STAMP(event), price
        return found

    def locations(self) -> set[str]:
        """Return the spellings that have a price."""
        return {location for event in self.events for location in prices_in(event)}
