"""What the formulas of 26.4.2.2 and 26.4.2.6 read."""

from datetime import date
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

    __slots__ = ("actual_mwh", "bid", "cts_mw", "dam_curve", "ham_curve", "kind", "scheduled_mwh")

    bid: str
    """The Bid transaction ID."""
    kind: str
    dam_curve: Curve | None
    """The DAM Bid that stands."""
    ham_curve: Curve | None
    """The HAM Bid that stands. It is empty for a CTS Interface Bid."""
    cts_mw: Quarters | None
    """The CTS Interface Bid that stands."""
    scheduled_mwh: Decimal | None
    """SchBid: what is scheduled in the DAM."""
    actual_mwh: Decimal | None
    """Actual: what is scheduled in real time, for the hour completed."""


class Rate(NamedTuple):
    """A group's credit support in $/MWh, and the month of the table that gave it."""

    group: str
    value: Decimal | None
    month: str | None
    stale: bool
    old_history: date | None = None
    """The last day of the table's history, if that is not the eve of the table's month."""

    def of(self, mwh: Decimal, work: Working) -> Decimal:
        """Return the rate for pricing `mwh`. If it is needed and unknown, say so and give 0."""
        # Departure: the tariff expects every month to have its rates. We fall back on an earlier
        # month's, and with none we price what we can. Either is reported as a gap.
        if self.value is None:
            if mwh:
                work.gap("unpriced", f"no table has a rate for {self.group}")
            return ZERO
        if self.stale and mwh:
            history = f", whose history ends on {self.old_history}" if self.old_history else ""
            work.gap("stale_rate", f"{self.group} is from the table of {self.month}{history}")
        return self.value

    def __str__(self) -> str:
        return f"{self.group} unknown" if self.value is None else f"{self.group} {self.value:,f}"


class Quote:
    """What is known of one hour at one location."""

    __slots__ = ("buying", "dam", "rt", "rtc", "selling")

    dam: Decimal | None
    """The DAM LBMP."""
    rt: Decimal | None
    """The RT LBMP."""
    rtc: Quarters | None
    """The most recently available RTC prices."""
    selling: Rate
    """The rate for selling day-ahead, which formulas read as `ipd` or `vsg`."""
    buying: Rate
    """The rate for buying day-ahead, which formulas read as `epd` or `vlg`."""

    ipd: Rate
    """At a bus, the Import Price Differential."""
    epd: Rate
    """At a bus, the Export Price Differential."""
    vsg: Rate
    """In a zone, the credit support for the Virtual Supply group."""
    vlg: Rate
    """In a zone, the credit support for the Virtual Load group."""


# The tariff's names share the two slots. Properties would cost a call for every position priced.
for _name, _slot in {"ipd": "selling", "vsg": "selling", "epd": "buying", "vlg": "buying"}.items():
    setattr(Quote, _name, vars(Quote)[_slot])
