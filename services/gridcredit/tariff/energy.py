"""26.4.2.1: the Energy and Ancillary Services Component."""

from collections.abc import Mapping
from datetime import date, timedelta
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from pydantic import Field

from gridcredit.tariff.money import ZERO
from gridcredit.tariff.periods import (
    days_in,
    holes,
    last_day,
    last_day_due,
    listed,
    prior_equivalent_period,
    trailing_window,
)
from gridcredit.tariff.table import Days, Factor, Span, Table, YearsBack
from gridcredit.tariff.working import Working, show

_SECTION = "26.4.2.1"


class EnergyRules(Table):
    """The look-backs, and the days of charges that credit must cover."""

    years_back: YearsBack
    recent_days: Span
    days_covered: Factor
    prepaid_days_covered: Factor
    new_customer_hours: Factor
    new_customer_month_days: int = Field(ge=1, le=31)
    billing_lag_days: Days
    """How many of the latest days may lack their charges without being called missing."""


class Estimate(NamedTuple):
    """What stands in for a new customer's Basis Amount."""

    peak_load: Decimal
    """EPL, in MW."""
    average_price: Decimal
    """AEP, in $/MWh."""


class EnergyRecord(NamedTuple):
    """A customer's charges and terms. Monthly amounts are after the Price Adjustment."""

    months: Mapping[str, Decimal]
    days: Mapping[date, Decimal]
    prepays: bool
    estimate: Estimate | None


def energy_component(
    record: EnergyRecord, today: date, rule: EnergyRules, work: Working
) -> Fraction:
    """Return the greater of the two daily averages, for the days that must be covered."""
    basis = _basis_day(record, today, rule, work)
    recent = _recent_day(record, today, rule, work)
    days = rule.prepaid_days_covered if record.prepays else rule.days_covered
    amount = max(basis, recent, Fraction(0)) * Fraction(days)
    clause, title = ("(b)", "with") if record.prepays else ("(a)", "without")
    formula = f"max({show(basis)}, {show(recent)}, 0) a day × {show(days)}"
    work.step(_SECTION + clause, f"{title} a prepayment agreement", formula, amount)
    return amount


def _basis_day(record: EnergyRecord, today: date, rule: EnergyRules, work: Working) -> Fraction:
    if record.estimate is not None:
        (epl, aep), hours = record.estimate, rule.new_customer_hours
        days = rule.new_customer_month_days
        daily = Fraction(epl * hours * aep) / days
        formula = f"EPL {show(epl)} MW × {show(hours)} × AEP {show(aep)} / {days} = {show(daily)}"
        work.step(f"{_SECTION}(c)", "a new customer's Basis Amount, a day", formula)
        return daily
    period = prior_equivalent_period(today, rule.years_back)
    known = [month for month in period if month in record.months]
    if missing := [month for month in period if month not in known]:
        work.gap("incomplete", f"no energy total has come for {listed(missing)}")
    if not known:
        return Fraction(0)
    month = max(known, key=lambda each: (record.months[each], -days_in(each)))
    daily = Fraction(record.months[month]) / days_in(month)
    formula = f"{show(record.months[month])} in {month} / {days_in(month)} = {show(daily)}"
    work.step(_SECTION, f"the greatest month of {period[0]} to {period[-1]}, a day", formula)
    return daily


def _last_posted(record: EnergyRecord, today: date) -> date | None:
    if (yesterday := today - timedelta(days=1)) in record.days:
        return yesterday  # The usual case needs no search of a long record.
    return max((day for day in record.days if day < today), default=None)


def _recent_day(record: EnergyRecord, today: date, rule: EnergyRules, work: Working) -> Fraction:
    last_posted = _last_posted(record, today)
    last_due = last_day_due(today, rule.billing_lag_days)
    days, overdue = trailing_window(rule.recent_days, last_posted, last_due)
    due = days + overdue
    missing = holes(due, record.days) if record.days or record.estimate is None else []
    if record.months:
        # A monthly total shows that the customer was there before its first daily charge.
        begun = last_day(min(record.months))
        missing = [day for day in due if day in missing or (day > begun and day not in record.days)]
    if missing:
        work.gap("incomplete", f"no energy charge has come for {listed(missing)}")
    charges = sum((record.days.get(day, ZERO) for day in days), ZERO)
    daily = Fraction(charges) / len(days)
    formula = f"{show(charges)} / {len(days)} = {show(daily)}"
    work.step(_SECTION, f"charges of {days[0]} to {days[-1]}, a day", formula)
    return daily
