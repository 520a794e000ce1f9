"""Prices, rates and dates, which hold for all customers."""

from collections.abc import Hashable, Iterable
from functools import cached_property, lru_cache
from typing import Literal

from pydantic import Field

from gridcredit.events.base import MarketEvent
from gridcredit.events.names import ByLocation, Name, Zone
from gridcredit.events.numbers import Number, Quantity, Whole
from gridcredit.events.times import Day, Hour, Month
from gridcredit.locations import PlaceNames


class Prices(MarketEvent):
    """An hour's LBMP in $/MWh. Each location is a fact of its own."""

    type: Literal["prices"]
    market: Literal["DAM", "RT"]
    hour: Hour
    lbmp: ByLocation[Number]


class HamClosed(MarketEvent):
    """The HAM has closed for an hour, with these RTC prices by quarter hour at each bus."""

    type: Literal["ham_closed"]
    hour: Hour
    rtc: ByLocation[tuple[Number, Number, Number, Number]]


class ClosedThrough(MarketEvent):
    """From now on, bids, schedules and prices for days up to `day` are set aside as late."""

    type: Literal["closed_through"]
    day: Day


class _TeachesPtids(MarketEvent):
    @cached_property
    def _pairs(self) -> frozenset[tuple[str, int]]:
        return frozenset((vars(self)["ptids"] or {}).items())


class Rates(_TeachesPtids):
    """A month's credit support in $/MWh, by group."""

    type: Literal["rates"]
    month: Month
    ipd: ByLocation[dict[Name, Quantity]]
    epd: ByLocation[dict[Name, Quantity]]
    vsg: dict[Name, Quantity]
    vlg: dict[Name, Quantity]
    history_through: Day | None = Field(
        None, description="The last day of the prices that the rates were worked out from."
    )
    ends_early: ByLocation[Day] | None = Field(
        None, description="The last day at each location whose prices stop before that."
    )
    ptids: ByLocation[Whole] | None = Field(None, description="As in `places`, for bids.")

    def fact(self) -> tuple[Hashable, Hashable]:
        return None, self.month


class Clock(MarketEvent):
    """Today's date. The calculation reads it from here, and never from a clock."""

    type: Literal["clock"]
    day: Day


class Places(_TeachesPtids):
    """The PTIDs of some names. Names that share a PTID, and the PTID itself, are one place."""

    type: Literal["places"]
    ptids: ByLocation[Whole] = Field(description="Where two events differ, the later one holds.")
    zones: ByLocation[Zone] | None = Field(None, description="Where TCCs' points lie.")

    def fact(self) -> tuple[Hashable, Hashable]:
        return None, self.id


def place_names(events: Iterable[Places | Rates]) -> PlaceNames:
    """Return the shipped names with those that some standing events teach."""
    in_order = sorted((event for event in events if event.ptids), key=_precedence)
    return _merged(tuple(event._pairs for event in in_order))


def _precedence(event: Places | Rates) -> tuple[object, ...]:
    return event.time, event.id, event.type, event.fact()


@lru_cache(maxsize=8)
def _merged(lessons: tuple[frozenset[tuple[str, int]], ...]) -> PlaceNames:
    return PlaceNames({name: ptid for pairs in lessons for name, ptid in pairs})


class FeedStatus(MarketEvent):
    """A feed of market data has stopped working, or works again. No figure reads it."""

    type: Literal["feed_status"]
    feed: Name
    ok: bool = Field(strict=True)
    detail: str = Field("", strict=True, max_length=2000, description="What is wrong.")

    def fact(self) -> tuple[Hashable, Hashable]:
        return None, self.feed
