"""The capacity market: what is owed for UCAP, and what a spot auction may cost."""

from collections.abc import Hashable
from decimal import Decimal
from typing import Literal, Self

from pydantic import Field, model_validator

from gridcredit.events.base import CustomerEvent, MarketEvent, Model
from gridcredit.events.names import Name
from gridcredit.events.numbers import Number, Quantity
from gridcredit.events.times import Day, Month
from gridcredit.tariff.icap_spot import Place


class UcapPurchase(CustomerEvent):
    """An amount for UCAP: an auction award, a load shift between LSEs, or an adjustment."""

    topic = "settlements"
    type: Literal["ucap_purchase"]
    reference: Name
    month: Month = Field(description="The month that the capacity is for.")
    amount: Number = Field(description="Dollars, negative when due to the customer.")
    billed: bool = Field(False, strict=True)

    def fact(self) -> tuple[Hashable, Hashable]:
        return None, self.reference


class UcapPayment(CustomerEvent):
    """A payment against what is owed for UCAP."""

    topic = "settlements"
    type: Literal["ucap_payment"]
    reference: Name
    amount: Number = Field(description="Dollars, negative when the ISO pays.")

    def fact(self) -> tuple[Hashable, Hashable]:
        return None, self.reference


class IcapPosition(CustomerEvent):
    """A customer's MW of UCAP for a month. Each location's include the Localities within it."""

    topic = "customers"
    type: Literal["icap_position"]
    month: Month
    shares: dict[Place, Quantity] = Field(description="Its share of each minimum requirement.")
    deficiencies: dict[Place, Quantity] = Field(description="What it has not certified.")

    def fact(self) -> tuple[Hashable, Hashable]:
        return self.month, None


class DemandCurve(Model):
    """Two points of a location's ICAP Demand Curve."""

    reference_price: Quantity = Field(description="The UCAP-based reference point, $/kW-month.")
    zero_crossing_percent: Quantity = Field(description="Where the price is 0, such as 118.")

    @model_validator(mode="after")
    def _crosses_past_the_requirement(self) -> Self:
        if self.zero_crossing_percent < Decimal(100):
            raise ValueError("zero_crossing_percent must be 100 or more, such as 118")
        return self


class IcapSpotAuction(MarketEvent):
    """The date and the demand curves of a month's ICAP Spot Market Auction."""

    type: Literal["icap_spot_auction"]
    month: Month = Field(description="The month that the capacity is for.")
    day: Day = Field(description="When the auction is held.")
    results_day: Day | None = Field(None, description="When awards are posted, if after `day`.")
    curves: dict[Place, DemandCurve]

    @model_validator(mode="after")
    def _results_follow(self) -> Self:
        if self.results_day is not None and self.results_day < self.day:
            raise ValueError(f"results_day: is before the auction of {self.day}")
        return self

    def fact(self) -> tuple[Hashable, Hashable]:
        return self.month, None


class IcapMonthlyPrices(MarketEvent):
    """The clearing prices that one Monthly Auction set for one month, in $/kW-month."""

    type: Literal["icap_monthly_prices"]
    month: Month = Field(description="The month that the capacity is for.")
    day: Day = Field(description="When the auction was held.")
    prices: dict[Place, Quantity]

    def fact(self) -> tuple[Hashable, Hashable]:
        return self.month, self.day
