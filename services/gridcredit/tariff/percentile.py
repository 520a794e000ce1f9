"""The percentile. The tariff names no method; ours is Excel's PERCENTILE.INC, done exactly."""

from collections.abc import Callable, Iterable
from decimal import Decimal
from fractions import Fraction

Exact = Decimal | Fraction | int


def percentile(values: Iterable[Exact], percent: Exact) -> Fraction:
    """Return the percentile, from 0 to 100, of one or more values in any order."""
    ordered = sorted(values)
    return ranked_percentile(len(ordered), ordered.__getitem__, percent)


def ranked_percentile(count: int, value_at: Callable[[int], Exact], percent: Exact) -> Fraction:
    """Return the percentile of `count` sorted values, of which it reads at most two.

    `value_at(0)` is the least. The result lies at rank (count − 1) × percent / 100, on the
    straight line between the values on either side.
    """
    if count < 1:
        raise ValueError("a percentile needs at least one value")
    if not 0 <= percent <= 100:
        raise ValueError(f"a percentile must be from 0 to 100, not {percent}")
    rank, part = divmod((count - 1) * Fraction(percent) / 100, 1)
    below = Fraction(value_at(rank))
    return below + part * (Fraction(value_at(rank + 1)) - below) if part else below
