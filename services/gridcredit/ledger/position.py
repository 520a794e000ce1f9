"""The unit of calculation: an amount that is rounded once and added to one running sum."""

from collections.abc import Iterator
from datetime import datetime
from itertools import compress, count
from operator import ne
from typing import Any, NamedTuple, Protocol

from gridcredit.tariff.working import Amount, Gap, Working

_EACH_COUNTS = "incomplete", "conflict", "overdue"
_MANY_GAPS = 8


class SourceEvent(NamedTuple):
    """An event that a position rests on."""

    type: str
    id: str
    time: datetime


class Sums:
    """A customer's running sums: cents by account, and gaps by kind."""

    __slots__ = ("cents", "customer", "gap_changes", "gaps", "overdue", "reserve")

    def __init__(self, customer: str) -> None:
        self.customer = customer
        self.cents: dict[str, int] = {}
        self.reserve = 0
        """The cents that CTS bids reserve, which are in no account."""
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
                if kind not in _EACH_COUNTS:
                    counted += (kind,)

    def recount(self, old: tuple[Gap, ...], new: tuple[Gap, ...]) -> None:
        """Count a position's new gaps in place of its old. Those of a large pool mostly stay."""
        if len(old) > _MANY_GAPS:
            first = _common_start(old, new)
            last = _common_start(old[first:][::-1], new[first:][::-1])
            gone, come = old[first : len(old) - last], new[first : len(new) - last]
            if all(gap.kind in _EACH_COUNTS for gap in gone + come):
                old, new = gone, come
        if old:
            self.count(old, -1)
        self.count(new, 1)


def _common_start(one: tuple[Gap, ...], other: tuple[Gap, ...]) -> int:
    return next(compress(count(), map(ne, one, other)), min(len(one), len(other)))


class _Tally(Protocol):
    """What a pool's running sums must be told of its transactions. See `tally.Tally`."""

    def changing(self, record: Any) -> None: ...
    def joined(self, record: Any) -> None: ...
    def left(self, record: Any) -> None: ...


class Position:
    """Something that needs credit, or gives it. `cents` and `gaps` are as last priced."""

    __slots__ = ("cents", "gaps", "previous", "sums")
    tally: _Tally | None = None
    """The running sums of a large pool, which must be told before a transaction changes."""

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

    def sources(self) -> Iterator[SourceEvent]:
        """Yield the events whose facts the position reads."""
        raise NotImplementedError


StalePositions = dict[Position, None]
"""Positions to price again, as an ordered set."""
