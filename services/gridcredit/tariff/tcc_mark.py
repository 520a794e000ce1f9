"""26.4.2.4.2: the Mark-to-Market Calculation. Rents are positive when owed to the ISO."""

from collections.abc import Callable, Collection, Iterable
from datetime import date, timedelta
from decimal import Decimal
from fractions import Fraction
from typing import Literal

from gridcredit.tariff.calendar import month_of
from gridcredit.tariff.money import ZERO
from gridcredit.tariff.periods import (
    days_before,
    days_through,
    last_day_due,
    listed,
    shift,
    trailing_window,
)
from gridcredit.tariff.table import Days, Months, Span, Table
from gridcredit.tariff.tcc_terms import MONTHS, Term, term_end
from gridcredit.tariff.working import Working, show

_SECTION = "26.4.2.4.2"


class MarkToMarketRules(Table):
    """The days of rents that are averaged, and when each record is due."""

    days: Span
    posting_lag_days: Days
    """How many of the latest days may lack their prices without being called missing."""
    billing_lag_days: Days = 1
    """The same, for the rents billed."""
    longest_term_months: Literal[1, 6, 12, 24] = 24
    """The longest term that the ISO sells."""
    longest_sold_every_months: Months = 12
    """The most months from one auction of that term to the next."""


def remaining_days(first: date, last: date, today: date) -> int:
    """Return RD: the days of a life that are not over, today included."""
    return max((last - max(first, today)).days + 1, 0)


def longest_outstanding(sold: Iterable[tuple[Term, str]], today: date) -> tuple[Term, str] | None:
    """Of the terms sold and their first months, return the one that gives a Grandfathered RD."""
    outstanding = [(term, month) for term, month in sold if term_end(month, term) >= today]
    return max(outstanding, key=lambda each: (MONTHS[each[0]], each[1]), default=None)


def expect_longest(
    term: Term, auction: str, today: date, rule: MarkToMarketRules, work: Working
) -> None:
    """Report it if the ISO must have sold a TCC that outlasts the longest one known."""
    longest = f"{rule.longest_term_months}-month"
    if MONTHS[term] < rule.longest_term_months:
        work.gap("unpriced", f"no tcc_round names an outstanding {longest} TCC, which RD needs")
    elif shift(auction, rule.longest_sold_every_months) <= month_of(today):
        work.gap("unpriced", f"no tcc_round has sold {longest} TCCs since those of {auction}")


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
    posted = (day for day in reversed(days_before(today, rule.days)) if rent_on(day) is not None)
    due = last_day_due(today, rule.posting_lag_days)
    days, overdue = trailing_window(rule.days, next(posted, None), due)
    rents = {day: rent_on(day) for day in days}
    if missing := [day for day in days if rents[day] is None] + overdue:
        work.gap("unpriced", f"the path has no congestion prices for {listed(missing)}")
    each = sum((rent for rent in rents.values() if rent is not None), ZERO)
    amount = Fraction(mw * each) / rule.days * days_left
    formula = f"NAP ({show(mw)} MW × {show(each)}) / {rule.days} × RD {days_left}"
    work.step(_SECTION, f"projected from the rents of {days[0]} to {days[-1]}", formula, amount)
    return amount


def is_daily(billed: Collection[date]) -> bool:
    """Tell whether a record of rents has two days in a row."""
    return any(day + timedelta(days=1) in billed for day in billed)


def expect_rents(
    billed: Collection[date],
    life: tuple[date, date],
    today: date,
    rule: MarkToMarketRules,
    work: Working,
) -> None:
    """Report the days of a TCC's life that a daily record of rents lacks, since it began."""
    if not is_daily(billed):
        return  # Rents that come in sums have no day on which they are due.
    first, last = life
    due = days_through(
        max(first, min(billed)), min(last, last_day_due(today, rule.billing_lag_days))
    )
    if missing := [day for day in due if day not in billed]:
        work.gap("incomplete", f"no congestion_rent has come for {listed(missing)}")


def rents_owed(billed: Decimal, paid: Decimal, work: Working) -> Decimal:
    """Return the sum of ACR."""
    amount = max(billed - paid, ZERO)
    formula = f"max({show(billed)} of rents − {show(paid)} paid, 0)"
    work.step(_SECTION, "ACR, the net amount owed", formula, amount)
    return amount
