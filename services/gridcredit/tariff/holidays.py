"""Which days count as weekends and holidays. The tariff names no list; see `parameters/`."""

import calendar
from datetime import date, timedelta
from functools import lru_cache
from typing import Annotated, Literal, Self, get_args

from pydantic import Field, model_validator

from gridcredit.tariff.table import Month, Parameters, Table

Weekday = Literal["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"]


class Holiday(Parameters):
    """A fixed `day` of a month, or its `nth` `weekday` (−1 for the last)."""

    name: str
    month: Month
    day: Annotated[int, Field(ge=1, le=31)] | None = None
    weekday: Weekday | None = None
    nth: Literal[1, 2, 3, 4, -1] | None = None

    @model_validator(mode="after")
    def _has_one_form(self) -> Self:
        given = (self.day is not None, self.weekday is not None, self.nth is not None)
        if given not in ((True, False, False), (False, True, True)):
            raise ValueError(f"{self.name} needs either a day, or a weekday and nth")
        self.falls_on(2001)  # Refuses a date that a common year lacks.
        return self

    def falls_on(self, year: int) -> date:
        """Return the holiday's date before any move off a weekend."""
        if self.weekday is None or self.nth is None:
            return date(year, self.month, self.day or 1)
        column = get_args(Weekday).index(self.weekday)
        days = [week[column] for week in calendar.monthcalendar(year, self.month) if week[column]]
        return date(year, self.month, days[-1 if self.nth < 0 else self.nth - 1])


class Holidays(Table):
    """The holidays, and by how many days one moves when it falls on a weekend."""

    days: tuple[Holiday, ...]
    saturday_moves_by: int = Field(ge=-6, le=6)
    sunday_moves_by: int = Field(ge=-6, le=6)

    def observed(self, year: int) -> set[date]:
        """Return the days on which a year's holidays are observed."""
        moves = (0, 0, 0, 0, 0, self.saturday_moves_by, self.sunday_moves_by)
        dates = (holiday.falls_on(year) for holiday in self.days)
        return {day + timedelta(days=moves[day.weekday()]) for day in dates}

    def is_business_day(self, day: date) -> bool:
        """Tell whether a day is a weekday and no holiday."""
        return day.weekday() < calendar.SATURDAY and day not in _observed_near(self, day.year)


def add_business_days(day: date, count: int, holidays: Holidays) -> date:
    """Return the day that lies `count` business days after a day, or before it if negative."""
    left, step = abs(count), timedelta(days=1 if count > 0 else -1)
    while left:
        day += step
        if holidays.is_business_day(day):
            left -= 1
    return day


def first_business_day(day: date, holidays: Holidays) -> date:
    """Return the first business day on or after a day."""
    return add_business_days(day - timedelta(days=1), 1, holidays)


@lru_cache(maxsize=256)
def _observed_near(holidays: Holidays, year: int) -> frozenset[date]:
    # A move can carry a holiday over New Year.
    return frozenset().union(*(holidays.observed(year + step) for step in (-1, 0, 1)))
