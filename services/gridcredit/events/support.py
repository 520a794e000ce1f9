"""Credit support in more detail than `credit_support` gives it."""

from collections.abc import Hashable
from typing import Literal, Self

from pydantic import Field, model_validator

from gridcredit.events.base import CustomerEvent, MarketEvent
from gridcredit.events.names import Name
from gridcredit.events.numbers import Quantity
from gridcredit.events.times import Day
from gridcredit.tariff.allocation import Market


class CollateralInstrument(CustomerEvent):
    """Cash, a letter of credit or a surety bond. It adds to the collateral of `credit_support`."""

    topic = "customers"
    type: Literal["collateral_instrument"]
    instrument: Name
    kind: Literal["cash", "letter_of_credit", "surety_bond"]
    amount: Quantity = Field(description="Dollars; 0 once it has been returned.")
    expires: Day | None = Field(None, description="The last day on which it is good.")

    @model_validator(mode="after")
    def _expires_as_its_kind_does(self) -> Self:
        if self.kind == "cash" and self.expires is not None:
            raise ValueError("expires: cash does not expire")
        if self.kind == "letter_of_credit" and self.expires is None:
            raise ValueError("expires: a letter of credit needs its last day")
        return self

    def fact(self) -> tuple[Hashable, Hashable]:
        return self.instrument, None


class CreditAllocation(CustomerEvent):
    """The dollars of credit support set aside for single markets. The others share the rest."""

    topic = "customers"
    type: Literal["credit_allocation"]
    markets: dict[Market, Quantity] = Field(description="Empty to end all allocation.")


class AffiliatedGroup(MarketEvent):
    """Affiliates, and the most unsecured credit that each may use of their one cap."""

    type: Literal["affiliated_group"]
    group: Name
    members: dict[Name, Quantity] = Field(description="Dollars by customer. Empty to dissolve it.")

    def fact(self) -> tuple[Hashable, Hashable]:
        return None, self.group

    def customers(self) -> tuple[str, ...]:
        return tuple(self.members)
