"""Capability Years, and look-back windows."""

from collections.abc import Sequence
from datetime import date

from gridcredit.tariff.calendar import (
    PERIOD_MONTHS,
    SUMMER_BEGINS,
    add_months,
    month_of,
    period_start,
)


def year_start(day: date) -> date:
    """Return the May 1 that begins a day's Capability Year."""
    return add_months(day, -((day.month - SUMMER_BEGINS) % 12))


def first_month(year: int) -> date:
    """Return the first month of the Capability Year that begins in a calendar year."""
    return date(year, SUMMER_BEGINS, 1)


def period_end(day: date) -> date:
    """Return the first day after a day's Capability Period."""
    return add_months(period_start(day), PERIOD_MONTHS)


def months_between(start: date, end: date) -> list[date]:
    """Return the months that have a day from `start` up to, but without, `end`."""
    months, month = [], add_months(start, 0)
    while max(month, start) < end:
        months.append(month)
        month = add_months(month, 1)
    return months


def latest_run(numbers: Sequence[int], by: date) -> list[date]:
    """Return the latest run of these months of the year that was over when month `by` began."""
    run: list[date] = []
    for number in reversed(numbers):
        by = add_months(by, -((by.month - number - 1) % 12 + 1))
        run.insert(0, by)
    return run


def span(months: Sequence[date]) -> str:
    """Write a run of months."""
    first, last = month_of(months[0]), month_of(months[-1])
    return first if first == last else f"{first} to {last}"
