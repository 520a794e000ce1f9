"""Exact arithmetic and the one rounding rule. Totals are whole cents in an `int`."""

from contextlib import AbstractContextManager
from decimal import (
    Context,
    Decimal,
    DivisionByZero,
    FloatOperation,
    Inexact,
    InvalidOperation,
    localcontext,
)
from fractions import Fraction

ZERO = Decimal(0)

# An event's numbers have at most 45 digits, so a product of four fits. Anything that would
# round, such as a division by three, raises instead: divide with `Fraction`.
_EXACT = Context(prec=200, traps=[Inexact, InvalidOperation, DivisionByZero, FloatOperation])


def exact() -> AbstractContextManager[Context]:
    """Return a context in which decimal arithmetic either is exact or raises."""
    return localcontext(_EXACT)


def to_cents(dollars: Decimal | Fraction | int) -> int:
    """Round dollars to the cent, halves away from zero."""
    numerator, denominator = dollars.as_integer_ratio()
    if numerator < 0:
        return -((denominator - 200 * numerator) // (2 * denominator))
    return (200 * numerator + denominator) // (2 * denominator)


def to_dollars(cents: int) -> Decimal:
    """Return cents as a decimal number of dollars with two places."""
    return Decimal(format_cents(cents))


def format_cents(cents: int, *, grouped: bool = False) -> str:
    """Write cents as dollars: `1500.00`, or `1,500.00` when grouped."""
    if not cents:
        return "0.00"
    whole, part = divmod(abs(cents), 100)
    sign = "-" if cents < 0 else ""
    return f"{sign}{whole:,}.{part:02}" if grouped else f"{sign}{whole}.{part:02}"


def dollars(cents: int) -> str:
    """Write cents for a sentence: `$1,500.00`, or `-$1,500.00`."""
    sign = "-" if cents < 0 else ""
    return f"{sign}${format_cents(abs(cents), grouped=True)}"
