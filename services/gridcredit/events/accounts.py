"""Settlements, payments and credit support."""

from datetime import timedelta
from typing import Literal, Self

from pydantic import Field, model_validator

from gridcredit.events.base import Added, CustomerEvent, Model
from gridcredit.events.names import Name
from gridcredit.events.numbers import Number, Quantity, Whole
from gridcredit.events.times import Day
from gridcredit.tariff.calendar import day_start

Scope = Literal["external", "virtual"]


class ImportRecord(Model):
    """A day's scheduled DAM imports, and how many of their MWh settled at a loss."""

    bids: Whole
    mwh: Quantity
    loss_mwh: Quantity


class Settlement(CustomerEvent):
    """The net amount of a day's transactions. It takes the place of their positions."""

    topic = "settlements"
    type: Literal["settlement"]
    scope: Scope
    day: Day
    amount: Number = Field(description="Dollars, positive when owed to the ISO.")
    imports: ImportRecord | None = Field(None, description="Read only in the external scope.")

    @model_validator(mode="after")
    def _follows_its_day(self) -> Self:
        if self.time < day_start(self.day + timedelta(days=1)):
            raise ValueError(f"time: the settlement is timed before {self.day} is over")
        return self


class Payment(CustomerEvent):
    """A payment against a scope's settlements."""

    topic = "settlements"
    type: Literal["payment"]
    scope: Scope
    reference: Name
    amount: Number = Field(description="Dollars, negative when the ISO pays.")
    distinct: Added[bool] = Field(
        None, description="True if it counts beside one of its amount whose reference looks alike."
    )


class CreditSupport(CustomerEvent):
    """A customer's unsecured credit and collateral, in dollars."""

    topic = "customers"
    type: Literal["credit_support"]
    unsecured: Quantity
    collateral: Quantity
    by: Added[Name] = None
