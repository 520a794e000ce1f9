"""Bids and their schedules. Those that share customer, bid and hour are one transaction."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from gridcredit.events.base import CustomerEvent, Model
from gridcredit.events.limits import BLOCKS
from gridcredit.events.names import Location, Name
from gridcredit.events.numbers import Number, Quantity
from gridcredit.events.times import Hour
from gridcredit.locations import SHIPPED_PLACES, ZONES

Kind = Literal["import", "export", "wheel", "virtual_supply", "virtual_load"]


class TransactionEvent(CustomerEvent):
    """A fact about one transaction."""

    bid: Name = Field(description="The transaction id.")
    hour: Hour


class Block(Model):
    """An increment of a bid curve."""

    mwh: Quantity
    price: Number


class Bid(TransactionEvent):
    """A transaction's whole curve in one market."""

    topic = "bids"
    type: Literal["bid"]
    market: Literal["DAM", "HAM"]
    kind: Kind
    location: Location | None = Field(None, description="Needed for all kinds but a wheel.")
    source: Location | None = Field(None, description="A wheel's Point of Injection.")
    sink: Location | None = Field(None, description="A wheel's Point of Withdrawal.")
    blocks: Annotated[tuple[Block, ...], Field(max_length=BLOCKS)] | None = None
    cts: tuple[Quantity, Quantity, Quantity, Quantity] | None = Field(
        None, description="In place of blocks, for a CTS export in the HAM: MW by quarter hour."
    )

    @model_validator(mode="after")
    def _is_a_bid_of_its_kind(self) -> Self:
        kind, location = self.kind, self.location
        if (self.blocks is None) == (self.cts is None):
            raise ValueError("a bid needs either blocks or cts, and not both")
        if self.blocks is None and (kind != "export" or self.market != "HAM"):
            raise ValueError("cts: only an export in the HAM can be a CTS bid")
        if kind == "wheel":
            _check_bus("source", self.source)
            _check_bus("sink", self.sink)
        elif kind == "import" or kind == "export":
            _check_bus("location", location)
        elif self.market != "DAM":
            raise ValueError("market: a virtual cannot be bid in the HAM")
        elif location not in ZONES:
            if (zone := SHIPPED_PLACES.name(location or "")) not in ZONES:
                raise ValueError(f"location: a virtual needs a load zone, not {location!r}")
            vars(self)["location"] = zone  # It was given by its PTID.
        return self


def _check_bus(field: str, location: str | None) -> None:
    if location is None:
        raise ValueError(f"{field}: is missing")
    if location in ZONES:
        raise ValueError(
            f"{field}: an external transaction needs a Proxy Generator Bus, not zone {location}"
        )


class BidWithdrawn(TransactionEvent):
    """Empties a transaction's curve in one market. A posted schedule stands."""

    topic = "bids"
    type: Literal["bid_withdrawn"]
    market: Literal["DAM", "HAM"]


class DamSchedule(TransactionEvent):
    """The MWh scheduled day-ahead: 0 if the bid was not accepted."""

    topic = "dam"
    type: Literal["dam_schedule"]
    mwh: Quantity


class RtSchedule(TransactionEvent):
    """The MWh scheduled in real time, for the completed hour."""

    topic = "rt"
    type: Literal["rt_schedule"]
    mwh: Quantity
