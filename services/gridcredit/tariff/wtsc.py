"""26.4.2.5: the WTSC Component."""

from collections.abc import Mapping
from datetime import date
from decimal import Decimal
from fractions import Fraction

from gridcredit.tariff.calendar import month_of
from gridcredit.tariff.periods import days_in, holes, listed, prior_equivalent_period
from gridcredit.tariff.table import Factor, Table, YearsBack
from gridcredit.tariff.working import Working, show


class WtscRules(Table):
    """The look-back, and the days of charges that credit must cover."""

    years_back: YearsBack
    days_covered: Factor


def wtsc_component(
    months: Mapping[str, Decimal], today: date, rule: WtscRules, work: Working
) -> Fraction:
    """Return the greater of two months' daily charges, for the days that must be covered."""
    period = prior_equivalent_period(today, rule.years_back)
    if missing := holes(period, months):
        work.gap("incomplete", f"no WTSC data has come for {listed(missing)}")
    prior = [month for month in period if month in months]
    chosen = {
        f"the greatest month of {period[0]} to {period[-1]}": max(
            prior, key=lambda month: (months[month], -days_in(month)), default=None
        ),
        "the latest month": max((each for each in months if each <= month_of(today)), default=None),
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
