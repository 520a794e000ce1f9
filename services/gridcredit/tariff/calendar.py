"""Market hours, days, months and Capability Periods, in New York's time."""

from datetime import UTC, date, datetime, time, timedelta
from functools import lru_cache
from typing import Literal
from zoneinfo import ZoneInfo

NEW_YORK = ZoneInfo("America/New_York")
SUMMER_BEGINS = 5
PERIOD_MONTHS = 6

Season = Literal["summer", "winter"]


def local_day(instant: datetime) -> date:
    """Return the date in New York at an instant."""
    return instant.astimezone(NEW_YORK).date()


@lru_cache(maxsize=1 << 15)
def market_day(instant: datetime) -> date:
    """As `local_day`, but cached: for market hours, which recur."""
    return local_day(instant)


def day_start(day: date) -> datetime:
    """Return the instant, in UTC, at which a market day begins."""
    return datetime.combine(day, time(), NEW_YORK).astimezone(UTC)


def hours_of(day: date) -> list[datetime]:
    """Return the 23, 24 or 25 hours of a market day, in UTC."""
    start, end = day_start(day), day_start(day + timedelta(days=1))
    return [start + timedelta(hours=n) for n in range((end - start) // timedelta(hours=1))]


def local_text(instant: datetime) -> str:
    """Write an instant in RFC 3339 with New York's offset, which tells the two HB01 apart."""
    return instant.astimezone(NEW_YORK).isoformat()


def month_of(day: date) -> str:
    """Return a day's month as events write it: `2025-01`."""
    return f"{day.year:04}-{day.month:02}"


def month_start(month: str) -> date:
    """Return the first day of a month written as `2025-01`."""
    return date.fromisoformat(f"{month}-01")


def add_months(day: date, months: int) -> date:
    """Return the first day of the month that lies `months` after that of `day`."""
    year, month = divmod(day.year * 12 + day.month - 1 + months, 12)
    return date(year, month + 1, 1)


def days_in(month: date) -> int:
    """Return the length of a day's month."""
    return (add_months(month, 1) - add_months(month, 0)).days


def period_start(day: date) -> date:
    """Return the May 1 or November 1 that begins a day's Capability Period."""
    return add_months(day, -((day.month - SUMMER_BEGINS) % PERIOD_MONTHS))


def season_of(day: date) -> Season:
    """Return the season of a day's Capability Period."""
    return "summer" if period_start(day).month == SUMMER_BEGINS else "winter"


def day_end(day: date) -> datetime:
    """Return the last instant of a day in New York."""
    return day_start(day + timedelta(days=1)) - timedelta(microseconds=1)
