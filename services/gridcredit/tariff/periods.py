"""Months, written as `2025-01`, and the Capability Periods that they fall in."""

from collections.abc import Collection, Iterable
from datetime import date, timedelta
from typing import TypeVar

from gridcredit.tariff import calendar
from gridcredit.tariff.calendar import PERIOD_MONTHS, add_months, month_of, month_start

_When = TypeVar("_When", date, str)


def shift(month: str, months: int) -> str:
    """Return the month that lies `months` later."""
    return month_of(add_months(month_start(month), months))


def months_from(first: str, count: int) -> list[str]:
    """Return `count` months in a row."""
    return [shift(first, n) for n in range(count)]


def months_through(first: str, last: str) -> list[str]:
    """Return the months from one to another, both included."""
    start, end = month_start(first), month_start(last)
    return months_from(first, (end.year - start.year) * 12 + end.month - start.month + 1)


def last_day(month: str) -> date:
    """Return a month's last day."""
    return add_months(month_start(month), 1) - timedelta(days=1)


def days_in(month: str) -> int:
    """Return a month's length."""
    return calendar.days_in(month_start(month))


def days_of(month: str) -> list[date]:
    """Return a month's days."""
    return days_through(month_start(month), last_day(month))


def days_before(today: date, count: int) -> list[date]:
    """Return the `count` days that end yesterday."""
    return [today - timedelta(days=n) for n in range(count, 0, -1)]


def days_through(first: date, last: date) -> list[date]:
    """Return the days from one to another, both included."""
    return [first + timedelta(days=n) for n in range((last - first).days + 1)]


def last_day_due(today: date, lag_days: int) -> date:
    """Return the latest day whose record is due, if that many days before today may be late."""
    return today - timedelta(days=lag_days + 1)


def last_month_due(this_month: str, lag_months: int) -> str:
    """Return the latest month whose record is due, if that many whole months may be late."""
    return shift(this_month, -lag_months - 1)


def trailing_window(
    count: int, last_posted: date | None, due: date
) -> tuple[list[date], list[date]]:
    """Return the `count` days that end at the last day posted, and the later days that are due.

    With nothing posted, they end at the last day `due`.
    """
    after = (last_posted or due) + timedelta(days=1)
    return days_before(after, count), days_through(after, due)


def period_start(month: str) -> str:
    """Return the May or November in which a month's Capability Period begins."""
    return month_of(calendar.period_start(month_start(month)))


def is_summer(month: str) -> bool:
    """Tell whether a month is in the Summer Capability Period, May to October."""
    return calendar.season_of(month_start(month)) == "summer"


def prior_equivalent_period(today: date, years_back: int) -> list[str]:
    """Return the months of an earlier Capability Period of today's season."""
    return months_from(shift(period_start(month_of(today)), -12 * years_back), PERIOD_MONTHS)


def holes(wanted: Iterable[_When], known: Collection[_When]) -> list[_When]:
    """Return the days or months that a record lacks. Those before it begins are not lacking."""
    absent = (each for each in wanted if each not in known)
    return [each for each in absent if not known or any(other < each for other in known)]


def listed(missing: list[_When]) -> str:
    """Name the first of some days or months, and count the rest."""
    return f"{missing[0]} and {len(missing) - 1} more" if missing[1:] else str(missing[0])
