"""Manual 4.9.4 and 6: the most that the ISO may impose."""

from datetime import date, timedelta
from fractions import Fraction
from typing import NamedTuple

from gridcredit.capacity.amounts import KW_PER_MW, ZERO, total
from gridcredit.capacity.rules import Schedule, StateHolidays, Tier
from gridcredit.tariff.calendar import days_in
from gridcredit.tariff.holidays import first_business_day
from gridcredit.tariff.money import to_cents
from gridcredit.tariff.working import Working, show


def late_information(
    section: str, days_late: int, mw: Fraction, schedule: Schedule, work: Working
) -> int:
    """Return the most cents for information that is missing through its `days_late`-th day."""
    tiers = sorted(schedule.tiers, key=lambda it: it.from_day)
    dollars, last = ZERO, days_late
    spans: list[tuple[Tier, int]] = []
    for tier in reversed(tiers):
        if tier.from_day <= last:
            spans.insert(0, (tier, last))
            last = tier.from_day - 1
    for tier, last in spans:
        days, daily = (
            last - tier.from_day + 1,
            max(Fraction(tier.dollars), Fraction(tier.per_mw) * mw),
        )
        rate = (
            f"max({show(tier.dollars)}, {show(tier.per_mw)} × {show(mw)} MW)"
            if tier.per_mw
            else show(daily)
        )
        work.step(section, f"days {tier.from_day} to {last}", f"{days} × {rate}", days * daily)
        dollars += days * daily
    if not spans:
        work.step(section, f"{days_late} days late", "no sanction has begun", ZERO)
    return to_cents(dollars)


def notice_day(due: date, schedule: Schedule, holidays: StateHolidays) -> date:
    """Return the day on which the ISO must say that information is past due."""
    late = due + timedelta(days=1)
    return (
        first_business_day(late, holidays.in_year(late.year))
        if schedule.notice_on_business_day
        else late
    )


def failure_to_bid(day: date, mw: Fraction, charge: Fraction, work: Working) -> int:
    """Return the most cents for a day without bids, schedules or notice for `mw` at its worst."""
    dollars = mw * KW_PER_MW * charge / days_in(day)
    formula = f"{show(mw)} MW × 1,000 × {show(charge)} / {days_in(day)} days"
    work.step("Manual 6.1.2", str(day), formula, dollars)
    return to_cents(dollars)


class ExternalFailure(NamedTuple):
    """A month's UCAP from outside that went wrong. Double counting is charged on top."""

    undelivered_mw: Fraction
    unused_mw: Fraction
    double_counted_mw: Fraction


def external_failure(failure: ExternalFailure, charge: Fraction, work: Working) -> int:
    """Return the cents that an external supplier owes for a month."""
    dollars = total(failure) * KW_PER_MW * charge
    undelivered, unused, twice = map(show, failure)
    mw = f"{undelivered} undelivered + {unused} unused + {twice} counted twice"
    work.step("Manual 4.9.4", "deficiency charge", f"({mw}) MW × 1,000 × {show(charge)}", dollars)
    return to_cents(dollars)
