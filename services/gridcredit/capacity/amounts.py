"""The kinds of number that the rules take, and exact arithmetic on them."""

from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from datetime import date, datetime
from fractions import Fraction
from typing import Annotated, TypeVar

from gridcredit.errors import InputError
from gridcredit.tariff.money import to_cents

Quantity = Annotated[Fraction, "quantity"]
"""MW or a price: not negative."""
Portion = Annotated[Fraction, "portion"]
"""A part of a whole, from 0 to 1."""
Level = Annotated[Fraction, "level"]
"""A requirement as a part of a peak, from 0 to 2."""
Change = Annotated[Fraction, "change"]
"""A growth or shift factor, from −1 to 1."""
Month = Annotated[date, "month"]
"""A month, as its first day."""
Year = Annotated[int, "year"]
"""The calendar year in which a Capability Year begins."""
Hour = Annotated[datetime, "hour"]
"""The instant at which an hour begins."""
Zone = Annotated[str, "zone"]
"""A load zone's letter."""
Location = Annotated[str, "location"]
"""A Locality's name, or `NYCA`."""

ZERO = Fraction(0)
ONE = Fraction(1)
KW_PER_MW = 1000

K = TypeVar("K", bound=Hashable)
T = TypeVar("T")


def total(numbers: Iterable[Fraction]) -> Fraction:
    """Add fractions."""
    return sum(numbers, ZERO)


def mean(numbers: Sequence[Fraction]) -> Fraction:
    """Return the mean of one fraction or more."""
    return total(numbers) / len(numbers)


def sums(pairs: Iterable[tuple[K, Fraction]]) -> dict[K, Fraction]:
    """Add up the numbers of each key."""
    result: dict[K, Fraction] = {}
    for key, number in pairs:
        result[key] = result.get(key, ZERO) + number
    return result


def nearest(number: Fraction, step: Fraction) -> Fraction:
    """Round to a multiple of `step`, halves up."""
    return (number / step + Fraction(1, 2)) // 1 * step


def apportion(dollars: Mapping[K, Fraction]) -> dict[K, int]:
    """Round amounts to cents that add up to their rounded total.

    Each is rounded by itself. Any cents then over or short go to those that rounding moved most.
    """
    cents = {key: to_cents(amount) for key, amount in dollars.items()}
    short = to_cents(total(dollars.values())) - sum(cents.values())
    sign = 1 if short > 0 else -1
    order = sorted(cents, key=lambda key: (sign * (cents[key] - 100 * dollars[key]), str(key)))
    for key in order[: abs(short)]:
        cents[key] += sign
    return cents


def indexed(rows: Iterable[T], key: Callable[[T], K], what: str) -> dict[K, T]:
    """Return rows by their keys. A key that comes twice is an error: neither row can be trusted."""
    result: dict[K, T] = {}
    for row in rows:
        if (found := key(row)) in result:
            parts = found if isinstance(found, tuple) else (found,)
            raise InputError(f"two {what} for {', '.join(map(str, parts))}; keep one")
        result[found] = row
    return result
