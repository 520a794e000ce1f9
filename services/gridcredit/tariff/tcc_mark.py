"""26.4.2.4.2: the Mark-to-Market Calculation. Rents are positive when owed to the ISO."""

from collections.abc import Callable, Iterable
from datetime import date, timedelta
from decimal import Decimal
from fractions import Fraction

from gridcredit.tariff.money import ZERO
from gridcredit.tariff.periods import days_before, listed
from gridcredit.tariff.table import Days, Span, Table
from gridcredit.tariff.tcc_terms import MONTHS, Term, term_end
from gridcredit.tariff.working import Working, show

_SECTION = "26.4.2.4.2"


class MarkToMarketRules(Table):
    """The days of rents that are averaged."""

    days: Span
    posting_lag_days: Days
    """How many of the latest days may lack their prices without being called missing."""


def remaining_days(first: date, last: date, today: date) -> int:
    """Return RD: the days of a life that are not over, today included."""
    return max((last - max(first, today)).days + 1, 0)


def longest_outstanding(sold: Iterable[tuple[Term, str]], today: date) -> tuple[Term, str] | None:
    """Of the terms sold and their first months, return the one that gives a Grandfathered RD."""
    outstanding = [(term, month) for term, month in sold if term_end(month, term) >= today]
    return max(outstanding, key=lambda each: (MONTHS[each[0]], each[1]), default=None)


def projected_rents(
    mw: Decimal,
    rent_on: Callable[[date], Decimal | None],
    days_left: int,
    today: date,
    rule: MarkToMarketRules,
    work: Working,
) -> Fraction:
    """Return one TCC's NAP / 90 × RD. `rent_on` gives its path's rent a MW; a sale's MW is < 0."""
    if not (days_left and mw):
        work.step(_SECTION, "projected Congestion Rents", "no MW or no days remain", ZERO)
        return Fraction(0)
    rents = {day: rent_on(day) for day in days_before(today, rule.days)}
    due = today - timedelta(days=rule.posting_lag_days)
    if missing := [day for day, rent in rents.items() if rent is None and day < due]:
        work.gap("unpriced", f"the path has no congestion prices for {listed(missing)}")
    each = sum((rent for rent in rents.values() if rent is not None), ZERO)
    amount = Fraction(mw * each) / rule.days * days_left
    formula = f"NAP ({show(mw)} MW × {show(each)}) / {rule.days} × RD {days_left}"
    work.step(
        _SECTION, f"projected from the rents of {min(rents)} to {max(rents)}", formula, amount
    )
    return amount


def rents_owed(billed: Decimal, paid: Decimal, work: Working) -> Decimal:
    """Return the sum of ACR."""
    amount = max(billed - paid, ZERO)
    formula = f"max({show(billed)} of rents − {show(paid)} paid, 0)"
    work.step(_SECTION, "ACR, the net amount owed", formula, amount)
    return amount
