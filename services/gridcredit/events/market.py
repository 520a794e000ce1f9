"""Prices, rates and dates, which hold for all customers."""

from collections.abc import Hashable
from typing import Literal

from gridcredit.events.base import MarketEvent
from gridcredit.events.names import ByLocation, Name
from gridcredit.events.numbers import Number, Quantity
from gridcredit.events.times import Day, Hour, Month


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


class Rates(MarketEvent):
    """A month's credit support in $/MWh, by group."""

    type: Literal["rates"]
    month: Month
    ipd: ByLocation[dict[Name, Quantity]]
    epd: ByLocation[dict[Name, Quantity]]
    vsg: dict[Name, Quantity]
    vlg: dict[Name, Quantity]

    def fact(self) -> tuple[Hashable, Hashable]:
        return None, self.month


class Clock(MarketEvent):
    """Today's date. The calculation reads it from here, and never from a clock."""

    type: Literal["clock"]
    day: Day
