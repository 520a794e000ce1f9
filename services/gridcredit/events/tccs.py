"""The TCCs that a customer has bought, sold or been granted, and the money that follows them."""

from collections.abc import Hashable
from decimal import Decimal
from typing import Literal, Self

from pydantic import Field, model_validator

from gridcredit.events.base import CustomerEvent
from gridcredit.events.names import Location, Name
from gridcredit.events.numbers import Number, Quantity, Whole
from gridcredit.events.tcc_results import check_auction_month
from gridcredit.events.times import Day, Month
from gridcredit.locations import MAIN_BUSES, ZONES_AND_MAIN_BUSES
from gridcredit.tariff.calendar import month_start
from gridcredit.tariff.tcc_formulas import Zones
from gridcredit.tariff.tcc_terms import Term


class _OnPath(CustomerEvent):
    topic = "customers"
    tcc: Name
    poi: Location
    pow: Location
    mw: Quantity
    first_month: Month

    def fact(self) -> tuple[Hashable, Hashable]:
        return self.tcc, None


class TccAward(_OnPath):
    """A TCC bought or sold. A sale has a `tcc` of its own, and leaves the purchase standing."""

    type: Literal["tcc_award"]
    side: Literal["purchase", "sale"]
    term: Term
    price: Number = Field(description="$/MW for the term; a fixed price is for one year.")
    fixed_price: bool = Field(False, strict=True)
    auction_month: Month | None = Field(None, description="If it is not `first_month`.")
    poi_zone: Location | None = Field(None, description="If no auction's results give it.")
    pow_zone: Location | None = Field(None, description="If no auction's results give it.")

    @model_validator(mode="after")
    def _has_zones_and_an_auction(self) -> Self:
        for name, point, zone in zip(("poi", "pow"), (self.poi, self.pow), self.zones, strict=True):
            if getattr(self, f"{name}_zone") and zone not in ZONES_AND_MAIN_BUSES:
                buses = ", ".join(MAIN_BUSES)
                raise ValueError(
                    f"{name}_zone: must be the load zone of {point}, or one of {buses}"
                )
            if point in ZONES_AND_MAIN_BUSES and zone != point:
                raise ValueError(f"{name}_zone: is {zone}, but the {name} is {point}")
        if not self.fixed_price:
            field = "auction_month" if self.auction_month else "first_month"
            check_auction_month(field, self.auction_month or self.first_month, self.term)
        return self

    @property
    def zones(self) -> Zones:
        """The zones that it states. An end with none stands for itself."""
        return Zones(self.poi_zone or self.poi, self.pow_zone or self.pow)


class GrandfatheredTcc(_OnPath):
    """A TCC that came from no auction. It counts only in the mark-to-market."""

    type: Literal["grandfathered_tcc"]
    last_day: Day | None = Field(None, description="If it ends.")

    @model_validator(mode="after")
    def _ends_after_it_begins(self) -> Self:
        if self.last_day is not None and self.last_day < month_start(self.first_month):
            raise ValueError(f"last_day: is before {self.first_month}")
        return self


class TccPayment(CustomerEvent):
    """The ISO has received payment for a TCC, or for one year of a two-year TCC."""

    topic = "settlements"
    type: Literal["tcc_payment"]
    tcc: Name
    year: Whole = Field(1, description="2 for a two-year TCC's second year.")
    day: Day
    outstanding: Quantity = Field(Decimal(0), description="What is unpaid. Only 0 is payment.")

    @model_validator(mode="after")
    def _is_for_a_year_of_the_term(self) -> Self:
        if self.year not in (1, 2):
            raise ValueError("year: must be 1 or 2")
        return self

    def fact(self) -> tuple[Hashable, Hashable]:
        return self.tcc, self.year


class CongestionRent(CustomerEvent):
    """A day's net Congestion Rents on all of a customer's TCCs, as billed."""

    topic = "settlements"
    type: Literal["congestion_rent"]
    day: Day
    amount: Number = Field(description="Dollars, positive when owed to the ISO.")

    def fact(self) -> tuple[Hashable, Hashable]:
        return None, self.day


class CongestionPayment(CustomerEvent):
    """A payment against Congestion Rents."""

    topic = "settlements"
    type: Literal["congestion_payment"]
    reference: Name
    amount: Number = Field(description="Dollars, negative when the ISO pays.")

    def fact(self) -> tuple[Hashable, Hashable]:
        return None, self.reference
