"""Credit support in more detail than `credit_support` gives it."""

from collections.abc import Hashable
from typing import Literal, Self

from pydantic import Field, model_validator

from gridcredit.events.base import Added, CustomerEvent, MarketEvent, Model
from gridcredit.events.names import Name, Sentence
from gridcredit.events.numbers import Quantity
from gridcredit.events.times import Day
from gridcredit.tariff.allocation import Market

Kind = Literal["cash", "letter_of_credit", "surety_bond"]
Action = Literal["wire", "post", "amend", "renew", "substitute", "return"]


class CollateralInstrument(CustomerEvent):
    """Cash, a letter of credit or a surety bond. It adds to the collateral of `credit_support`."""

    topic = "customers"
    type: Literal["collateral_instrument"]
    instrument: Name
    kind: Kind
    amount: Quantity = Field(description="Dollars; 0 once it has been returned.")
    expires: Day | None = Field(None, description="The last day on which it is good.")
    replaces: Added[Name] = Field(None, description="An instrument that ends as this one begins.")
    issuer: Added[Name] = None
    action: Added[Action] = Field(None, description="What the analyst did.")
    reason: Added[Sentence] = None
    by: Added[Name] = None
    request: Added[Name] = Field(None, description="The id of the request that `by` approved.")

    @model_validator(mode="after")
    def _expires_as_its_kind_does(self) -> Self:
        if self.kind == "cash" and self.expires is not None:
            raise ValueError("expires: cash does not expire")
        if self.kind == "letter_of_credit" and self.expires is None:
            raise ValueError("expires: a letter of credit needs its last day")
        return self

    def fact(self) -> tuple[Hashable, Hashable]:
        """Substitutions are kept apart, so that amending the new one does not revive the old."""
        return (
            (None, (self.instrument, self.replaces)) if self.replaces else (self.instrument, None)
        )


class CollateralReturn(CustomerEvent):
    """Collateral has gone back to the customer. A later statement of its amount allows for it."""

    topic = "customers"
    type: Literal["collateral_return"]
    instrument: Name | None = Field(
        None, description="Null for the collateral of `credit_support`."
    )
    amount: Quantity = Field(description="The dollars returned.")
    reason: Sentence | None = None
    by: Name
    request: Name | None = Field(None, description="The id of the request that `by` approved.")

    def fact(self) -> tuple[Hashable, Hashable]:
        return self.instrument, self.id


class CollateralOrder(Model):
    """What an analyst wants done with a customer's collateral."""

    action: Action
    instrument: Name | None = Field(None, description="For a wire, the bank's reference.")
    amount: Quantity | None = Field(None, description="Dollars that come, go, or are then held.")
    kind: Kind | None = None
    expires: Day | None = None
    issuer: Name | None = None
    replaces: Name | None = Field(None, description="The instrument that a substitute ends.")
    reason: Sentence | None = None


class CollateralRequest(CollateralOrder, CustomerEvent):
    """An order that waits for a second analyst. It changes no figure; retract it to decline it."""

    topic = "customers"
    type: Literal["collateral_request"]
    by: Name

    def fact(self) -> tuple[Hashable, Hashable]:
        return None, self.id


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
