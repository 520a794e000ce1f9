"""What the formulas of 26.4.2.2 and 26.4.2.6 read."""

from decimal import Decimal
from typing import NamedTuple

from gridcredit.tariff.money import ZERO
from gridcredit.tariff.working import Working

Block = tuple[Decimal, Decimal]
"""An increment of a curve: its price, then its MWh."""
Curve = tuple[Block, ...]
Quarters = tuple[Decimal, ...]
"""A value for each 15-minute interval of an hour."""


class Transaction:
    """What is known of one transaction. `None` stands for a fact that is not known."""

    __slots__ = ("actual", "bid", "cts", "dam", "ham", "kind", "scheduled")

    bid: str
    kind: str
    dam: Curve | None
    """The standing DAM curve."""
    ham: Curve | None
    cts: Quarters | None
    scheduled: Decimal | None
    """S, the DAM schedule."""
    actual: Decimal | None
    """A, the real-time schedule."""


class Rate(NamedTuple):
    """A group's credit support in $/MWh, and the month of the table that gave it."""

    group: str
    value: Decimal | None
    month: str | None
    stale: bool

    def of(self, mwh: Decimal, work: Working) -> Decimal:
        """Return the rate for pricing `mwh`. If it is needed and unknown, say so and give 0."""
        if self.value is None:
            if mwh:
                work.gap("unpriced", f"no table has a rate for {self.group}")
            return ZERO
        if self.stale and mwh:
            work.gap("stale_rate", f"{self.group} is from the table of {self.month}")
        return self.value

    def __str__(self) -> str:
        return f"{self.group} unknown" if self.value is None else f"{self.group} {self.value:,f}"


class Quote:
    """What is known of one hour at one location."""

    __slots__ = ("buying", "dam", "rt", "rtc", "selling")

    dam: Decimal | None
    rt: Decimal | None
    rtc: Quarters | None
    selling: Rate
    """The IPD rate at a bus, the VSG rate in a zone."""
    buying: Rate
    """The EPD rate at a bus, the VLG rate in a zone."""
