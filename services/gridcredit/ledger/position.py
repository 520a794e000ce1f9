"""The unit of calculation: an amount that is rounded once and added to one running sum."""

from collections.abc import Iterator
from datetime import datetime
from typing import NamedTuple

from gridcredit.tariff.working import Amount, Gap, Working


class Source(NamedTuple):
    """An event that a position rests on."""

    type: str
    id: str
    time: datetime


class Sums:
    """A customer's running sums: cents by account, and gaps by kind."""

    __slots__ = ("cents", "customer", "gap_changes", "gaps", "overdue")

    def __init__(self, customer: str) -> None:
        self.customer = customer
        self.cents: dict[str, int] = {}
        self.gaps: dict[str, int] = {}
        self.gap_changes = 0
        """It grows whenever a gap comes or goes."""
        self.overdue: dict[str, int] = {}
        """Each overdue fact, with how many positions wait for it. It counts once."""

    def count(self, gaps: tuple[Gap, ...], sign: int) -> None:
        """Add or take away a position's gaps. It is unpriced once, however much it lacks."""
        counted: tuple[str, ...] = ()
        self.gap_changes += 1
        for kind, detail in gaps:
            if kind == "overdue":
                if waiting := self.overdue.pop(detail, 0) + sign:
                    self.overdue[detail] = waiting
                self.gaps[kind] = len(self.overdue)
            elif kind not in counted:
                self.gaps[kind] = self.gaps.get(kind, 0) + sign
                if kind != "incomplete" and kind != "conflict":
                    counted += (kind,)


class Position:
    """Something that needs credit, or gives it. `cents` and `gaps` are as last priced."""

    __slots__ = ("cents", "gaps", "previous", "sums")

    def __init__(self, sums: Sums) -> None:
        self.sums = sums
        self.cents = 0
        self.gaps: tuple[Gap, ...] = ()
        self.previous: int
        """The cents before their last change. It is not set until they have changed."""

    @property
    def account(self) -> str:
        """The running sum that the amount goes into."""
        raise NotImplementedError

    @property
    def name(self) -> str:
        """What the position is, in words that are unique among its customer's positions."""
        raise NotImplementedError

    def value(self, work: Working) -> Amount:
        """Return the exact amount in dollars, from the facts as they are now."""
        raise NotImplementedError

    def sources(self) -> Iterator[Source]:
        """Yield the events whose facts the position reads."""
        raise NotImplementedError


Taken = bool | None
"""What became of a fact: True if it won its key, False if it lost, None if it was known."""

StalePositions = dict[Position, None]
"""Positions to price again, as an ordered set."""
