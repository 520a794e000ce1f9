"""The rounds and prices of TCC auctions, and each day's congestion."""

import hashlib
from collections.abc import Hashable
from typing import Literal, Self

from pydantic import Field, model_validator

from gridcredit.events.base import MarketEvent
from gridcredit.events.names import ByLocation, Location, Zone
from gridcredit.events.numbers import Number, Whole
from gridcredit.events.points import ByPoint
from gridcredit.events.times import Day, Month
from gridcredit.tariff.periods import period_start
from gridcredit.tariff.tcc_terms import Term


def check_auction_month(field: str, month: str, term: Term) -> None:
    """Refuse a month that can name no Centralized TCC Auction."""
    if term != "one_month" and month != period_start(month):
        raise ValueError(
            f"{field}: {month} names no Centralized TCC Auction; an auction_month is the May or "
            "November that begins its Capability Period"
        )


class _OfRound(MarketEvent):
    auction_month: Month = Field(
        description="The May or November that follows a Centralized TCC Auction, or the month "
        "that a monthly reconfiguration auction sells."
    )
    term: Term
    round: Whole

    @model_validator(mode="after")
    def _names_an_auction(self) -> Self:
        check_auction_month("auction_month", self.auction_month, self.term)
        return self


class TccRound(_OfRound):
    """A round of a Sub-Auction, or a monthly reconfiguration auction, is complete."""

    type: Literal["tcc_round"]
    day: Day
    final: bool = Field(strict=True, description="Whether it is its Sub-Auction's last.")
    version: Whole = Field(1, description="Of its results. It is final if any version says so.")

    def fact(self) -> tuple[Hashable, Hashable]:
        return self.term, (self.auction_month, self.round, self.version)


class TccPrice(_OfRound):
    """A path's clearing price in a round, in $/MW for the term, or the proxy assigned for it."""

    type: Literal["tcc_price"]
    poi: Location
    pow: Location
    price: Number
    proxy: bool = Field(False, strict=True, description="Used only if there is no clearing price.")

    def fact(self) -> tuple[Hashable, Hashable]:
        return (self.auction_month, self.term, self.poi, self.pow), (self.round, self.proxy)


class TccNodalPrices(_OfRound):
    """A round's price and zone at each point. A path's price is its POW's less its POI's."""

    type: Literal["tcc_nodal_prices"]
    version: Whole = Field(1, description="Of the results, for the record.")
    prices: ByPoint = Field(description="$/MW for the term.")
    zones: ByLocation[Zone] = Field(description="A load zone, or one of the four main buses.")

    def fact(self) -> tuple[Hashable, Hashable]:
        return None, (self.auction_month, self.term, self.round)


class CongestionPrices(MarketEvent):
    """A day's congestion by point, in $/MW. A TCC earns its POW's less its POI's."""

    type: Literal["congestion_prices"]
    day: Day
    points: ByPoint = Field(
        description="The sum over the day's hours of what congestion adds to the Day-Ahead LBMP. "
        "NYISO's price files give it with the opposite sign."
    )
    partial: bool = Field(
        False,
        strict=True,
        description="Whether it adds to the day's other events, and replaces only one that has "
        "the same points. A point takes its figure from the latest event that has it.",
    )

    def fact(self) -> tuple[Hashable, Hashable]:
        if not self.partial:
            return self.day, None
        return self.day, hashlib.sha256("\n".join(self.points).encode()).digest()
