"""What billing says of energy, transmission service, true-ups and former RMR generators."""

from collections.abc import Hashable
from decimal import Decimal
from typing import Literal, Self

from pydantic import Field, model_validator

from gridcredit.events.base import CustomerEvent, MarketEvent, Model
from gridcredit.events.names import Name
from gridcredit.events.numbers import Number, Quantity, Whole
from gridcredit.events.times import Day, Month

_LONGEST_TERM = 1200


class MonthlyFact(CustomerEvent):
    """A fact of which a customer has one for each month."""

    topic = "settlements"
    month: Month

    def fact(self) -> tuple[Hashable, Hashable]:
        return None, self.month


class EnergyCharge(CustomerEvent):
    """A day's charges for Energy and Ancillary Services, without external transactions."""

    topic = "settlements"
    type: Literal["energy_charge"]
    day: Day
    amount: Number

    def fact(self) -> tuple[Hashable, Hashable]:
        return None, self.day


class EnergyMonth(MonthlyFact):
    """A month's total for Energy and Ancillary Services, from which the Basis Amount is chosen."""

    type: Literal["energy_month"]
    amount: Number
    price_adjustment: Quantity = Field(Decimal(1), description="The amount is multiplied by it.")


class NewCustomer(Model):
    """What stands in for a Basis Amount."""

    peak_load: Quantity = Field(description="EPL: the estimated peak load, in MW.")
    average_price: Quantity = Field(description="AEP: $/MWh, after the Price Adjustment.")


class EnergyTerms(CustomerEvent):
    """Whether a customer has a prepayment agreement, and its estimates while it is new."""

    topic = "customers"
    type: Literal["energy_terms"]
    prepayment: bool = Field(False, strict=True)
    new_customer: NewCustomer | None = None


class WtscMonth(MonthlyFact):
    """A month's Wholesale Transmission Service Charges, of all Transmission Owners together."""

    type: Literal["wtsc_month"]
    amount: Number


class MonthlySettlement(MonthlyFact):
    """One version of a month's whole settlement: the new total, and not the change."""

    type: Literal["monthly_settlement"]
    version: Literal["initial", "four_month", "final"]
    amount: Number

    def fact(self) -> tuple[Hashable, Hashable]:
        return self.version, self.month


class TrueUpCaps(MarketEvent):
    """The market-wide maximums of the two average true-ups, in percent."""

    type: Literal["true_up_caps"]
    four_month_percent: Quantity
    final_percent: Quantity


class RmrObligation(CustomerEvent):
    """The repayment term of a former RMR Generator or Interim Service Provider."""

    topic = "customers"
    type: Literal["rmr_obligation"]
    generator: Name
    monthly: Quantity = Field(description="The Monthly Repayment Obligation; 0 once it has ended.")
    first_month: Month
    months: Whole

    @model_validator(mode="after")
    def _ends(self) -> Self:
        if self.months > _LONGEST_TERM:
            raise ValueError(f"months: must be at most {_LONGEST_TERM}")
        return self

    def fact(self) -> tuple[Hashable, Hashable]:
        return self.generator, None


class RmrRepayment(MonthlyFact):
    """All that has been repaid for one month. Anything beyond its obligation pays other months."""

    type: Literal["rmr_repayment"]
    generator: Name
    amount: Quantity

    def fact(self) -> tuple[Hashable, Hashable]:
        return self.generator, self.month
