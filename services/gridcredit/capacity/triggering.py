"""5.11.7: which of the two sets of market parameters a Triggering Resource puts in force."""

from datetime import date
from typing import NamedTuple

from gridcredit.capacity.periods import first_month, months_between, period_end
from gridcredit.capacity.rules import Triggering
from gridcredit.errors import InputError
from gridcredit.tariff.calendar import add_months, month_of, period_start
from gridcredit.tariff.holidays import Holidays, add_business_days, first_business_day
from gridcredit.tariff.working import Working


class NoticeOfIntent(NamedTuple):
    """A notice of intent to take part from `month`, and when Trial Operation was completed."""

    given: date
    month: date
    trial_completed: date


class RequirementInForce(NamedTuple):
    month: date
    notice_due: date
    participates: bool
    case: str


def notice_due(month: date, holidays: Holidays, rules: Triggering) -> date:
    """Return the last day on which to give notice for a month (5.11.7.3)."""
    earlier = add_months(month, -rules.notice_months_before)
    if month == period_start(month):
        return first_business_day(earlier, holidays)
    return earlier.replace(day=rules.notice_day)


def in_force(
    year: int,
    in_base_case: bool,
    notice: NoticeOfIntent | None,
    holidays: Holidays,
    rules: Triggering,
    work: Working,
) -> list[RequirementInForce]:
    """Return the case for each month of the Capability Year that begins in `year`."""
    section, present, absent = (
        ("5.11.7.1", "1A", "1B") if in_base_case else ("5.11.7.2", "2B", "2A")
    )
    start = first_month(year)
    due = {m: notice_due(m, holidays, rules) for m in months_between(start, add_months(start, 12))}
    joins = _first_month(notice, due, work) if notice else None
    switches = joins is not None and joins < period_end(start)
    if notice and joins and switches:
        work.step(section, f"Case {present}", f"from {month_of(joins)} to the end of the year")
        answer = add_business_days(notice.given, rules.answer_business_days, holidays)
        work.step(section, "the ISO's notice", f"due by {answer}")
    else:
        work.step(section, f"Case {absent}", "all year: no notice in time for a summer month")
    results = []
    for month, day in due.items():
        takes_part = joins is not None and month >= joins
        results.append(
            RequirementInForce(
                month, day, takes_part, present if takes_part and switches else absent
            )
        )
    return results


def _first_month(notice: NoticeOfIntent, due: dict[date, date], work: Working) -> date | None:
    named = month_of(notice.month)
    if notice.month not in due:
        raise InputError(f"{named} is not in the Capability Year from {month_of(min(due))}")
    if notice.given < notice.trial_completed:
        raise InputError(
            f"no notice may precede the end of Trial Operation, {notice.trial_completed}"
        )
    work.step("5.11.7.3", f"notice for {named}", f"given {notice.given}, due {due[notice.month]}")
    month = next((m for m in due if m >= notice.month and notice.given <= due[m]), None)
    if month != notice.month:
        instead = f"we take it for {month_of(month)}" if month else "and for the rest of the year"
        work.gap("conflict", f"the notice is too late for {named}, {instead}")
    return month
