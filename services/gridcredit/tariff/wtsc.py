"""26.4.2.5: the WTSC Component."""

from collections.abc import Mapping
from datetime import date
from decimal import Decimal
from fractions import Fraction

from gridcredit.tariff.calendar import month_of
from gridcredit.tariff.periods import (
    days_in,
    last_month_due,
    listed,
    months_through,
    prior_equivalent_period,
    shift,
)
from gridcredit.tariff.table import Factor, Months, Table, YearsBack
from gridcredit.tariff.working import Working, show


class WtscRules(Table):
    """The look-back, and the days of charges that credit must cover."""

    years_back: YearsBack
    days_covered: Factor
    lag_months: Months = 1
    """How many of the latest whole months may lack their data without being called missing."""


def wtsc_component(
    months: Mapping[str, Decimal], today: date, rule: WtscRules, work: Working
) -> Fraction:
    """Return the greater of two months' daily charges, for the days that must be covered."""
    period = prior_equivalent_period(today, rule.years_back)
    latest = max((each for each in months if each <= month_of(today)), default=None)
    due = last_month_due(month_of(today), rule.lag_months)
    overdue = months_through(shift(latest, 1) if latest else due, due)
    if missing := sorted({*period, *overdue}.difference(months)):
        work.gap("incomplete", f"no WTSC data has come for {listed(missing)}")
    if latest == month_of(today):
        work.note(f"{latest} is not over, and its charges are divided by all of its days.")
    prior = [month for month in period if month in months]
    chosen = {
        f"the greatest month of {period[0]} to {period[-1]}": max(
            prior, key=lambda month: (months[month], -days_in(month)), default=None
        ),
        "the latest month": latest,
    }
    greatest = Fraction(0)
    for title, month in chosen.items():
        if month is None:
            work.step("26.4.2.5", title, "there is none")
            continue
        daily = Fraction(months[month]) / days_in(month)
        formula = f"{show(months[month])} in {month} / {days_in(month)} = {show(daily)}"
        work.step("26.4.2.5", f"{title}, a day", formula)
        greatest = max(greatest, daily)
    amount = greatest * Fraction(rule.days_covered)
    work.step("26.4.2.5", "WTSC", f"{show(greatest)} a day × {show(rule.days_covered)}", amount)
    return amount
