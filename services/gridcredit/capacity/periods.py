"""Capability Years and Periods, look-back windows and business days."""

from collections.abc import Sequence
from datetime import date, timedelta
from typing import Literal

from gridcredit.tariff.calendar import add_months, month_of
from gridcredit.tariff.holidays import Holidays
from gridcredit.tariff.periods import PERIOD_MONTHS, SUMMER_BEGINS

Season = Literal["summer", "winter"]


def year_start(day: date) -> date:
    """Return the May 1 that begins a day's Capability Year."""
    return add_months(day, -((day.month - SUMMER_BEGINS) % 12))


def first_month(year: int) -> date:
    """Return the first month of the Capability Year that begins in a calendar year."""
    return date(year, SUMMER_BEGINS, 1)


def period_start(day: date) -> date:
    """Return the May 1 or November 1 that begins a day's Capability Period."""
    return add_months(day, -((day.month - SUMMER_BEGINS) % PERIOD_MONTHS))


def period_end(day: date) -> date:
    """Return the first day after a day's Capability Period."""
    return add_months(period_start(day), PERIOD_MONTHS)


def season_of(day: date) -> Season:
    """Return the season of a day's Capability Period."""
    return "summer" if period_start(day).month == SUMMER_BEGINS else "winter"


def days_in(month: date) -> int:
    """Return the length of a day's month."""
    return (add_months(month, 1) - add_months(month, 0)).days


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


def add_business_days(day: date, count: int, holidays: Holidays) -> date:
    """Return the day that lies `count` business days after a day, or before it if negative."""
    left, step = abs(count), timedelta(days=1 if count > 0 else -1)
    while left:
        day += step
        left -= holidays.is_business_day(day)
    return day


def first_business_day(day: date, holidays: Holidays) -> date:
    """Return the first business day on or after a day."""
    return add_business_days(day - timedelta(days=1), 1, holidays)
