"""The demand-side programs, DADRP and DSASP, and the prices that they read."""

from collections.abc import Hashable
from typing import Literal, Self

from pydantic import Field, model_validator

from gridcredit.events.base import CustomerEvent, MarketEvent
from gridcredit.events.billing import MonthlyFact
from gridcredit.events.names import Name
from gridcredit.events.numbers import Number, Quantity, Whole
from gridcredit.events.times import Day, Month
from gridcredit.tariff.calendar import hours_of, month_of

_Hourly = tuple[Number | None, ...]


class DadrpMonth(MonthlyFact):
    """The MWh of a provider's accepted Demand Reduction Bids in a month."""

    type: Literal["dadrp_month"]
    mwh: Quantity


class DadrpProjection(CustomerEvent):
    """A projected monthly average of accepted MWh, used from `day` if there is no history."""

    topic = "customers"
    type: Literal["dadrp_projection"]
    day: Day
    mwh: Quantity

    def fact(self) -> tuple[Hashable, Hashable]:
        return None, self.day


class ReferenceBusPrice(MarketEvent):
    """A month's average Day-Ahead LBMP at the NYISO Reference Bus, in $/MWh."""

    type: Literal["reference_bus_price"]
    month: Month
    lbmp: Number

    def fact(self) -> tuple[Hashable, Hashable]:
        return None, self.month


class DsaspResource(CustomerEvent):
    """A Demand Side Resource that may be scheduled for ancillary services."""

    topic = "customers"
    type: Literal["dsasp_resource"]
    resource: Name
    mw: Quantity = Field(
        description="Its maximum hourly Operating Capacity; 0 once it has retired."
    )
    service: Literal["reserves", "regulation"] = Field(
        description="`regulation` if it may offer that, with or without reserves."
    )
    region: Literal["east", "west"] = Field(description="Its side of Central-East.")

    def fact(self) -> tuple[Hashable, Hashable]:
        return self.resource, None


class AncillaryPrices(MarketEvent):
    """A day's hourly prices of Spinning Reserves and Regulation. `null` is an unknown price."""

    type: Literal["ancillary_prices"]
    market: Literal["DAM", "RT"]
    day: Day
    east: _Hourly
    west: _Hourly
    regulation: _Hourly

    @model_validator(mode="after")
    def _has_every_hour(self) -> Self:
        hours = len(hours_of(self.day))
        for name in ("east", "west", "regulation"):
            if (count := len(getattr(self, name))) != hours:
                raise ValueError(f"{name}: has {count} prices, and {self.day} has {hours} hours")
        return self

    def fact(self) -> tuple[Hashable, Hashable]:
        return (self.market, month_of(self.day)), self.day


class ReserveActivations(MarketEvent):
    """The number of reserve activations on each day of a month. A day left out had none."""

    type: Literal["reserve_activations"]
    month: Month
    days: dict[Day, Whole]

    @model_validator(mode="after")
    def _keeps_to_its_month(self) -> Self:
        if strays := [day for day in self.days if month_of(day) != self.month]:
            raise ValueError(f"days: {min(strays)} is not in {self.month}")
        return self

    def fact(self) -> tuple[Hashable, Hashable]:
        return self.month, None
