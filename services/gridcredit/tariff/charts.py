"""The charts that sort hours into price-differential groups (26.4.2.2.4 and 26.4.2.6)."""

import calendar
from collections.abc import Iterator
from datetime import date
from functools import cached_property
from itertools import product
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from gridcredit.locations import ZONES, canonical_location
from gridcredit.tariff.calendar import add_months
from gridcredit.tariff.table import Factor, Month, Parameters, Percent, Table

ChartName = Literal["ipd", "epd", "vsg", "vlg"]
Slot = tuple[int, bool, int]
"""A month, whether the day is a business day, and an hour beginning."""

_HOUR = "([01]?[0-9]|2[0-3])"


class Window(Parameters):
    """History that a rate looks back over: all `since` a day, or the last `months`."""

    since: date | None = None
    months: Annotated[int, Field(ge=1, le=1200)] | None = None
    weight: Annotated[Factor, Field(gt=0)]

    @model_validator(mode="after")
    def _has_one_start(self) -> Self:
        if (self.since is None) == (self.months is None):
            raise ValueError("a window needs either since or months")
        return self

    def first_day(self, month: date) -> date:
        """Return where the window starts for the table of the month beginning on `month`."""
        return self.since or add_months(month, -(self.months or 0))


class Row(Parameters):
    """One line of a chart: a band of hours in a season, and its group in each column."""

    season: str
    days: Literal["weekday", "weekend_holiday", "all"]
    hours: str = Field(pattern=f"^{_HOUR}(-{_HOUR})?$")
    groups: tuple[Annotated[str, Field(min_length=1, max_length=200)], ...]

    def slots(self, months: tuple[int, ...]) -> Iterator[Slot]:
        """Yield the hours that the row covers. A band may run over midnight, as 23-06 does."""
        first, _, last = self.hours.partition("-")
        length = (int(last or first) - int(first)) % 24 + 1
        hours = [(int(first) + step) % 24 for step in range(length)]
        business = (True, False) if self.days == "all" else (self.days == "weekday",)
        return product(months, business, hours)


class Chart(Table):
    """A table's groups, and how history gives each group its rate.

    A chart for virtuals has a column for each list of `zones`. A chart for imports or exports
    has no `zones` and one column, which holds for each Proxy Generator Bus.
    """

    percentile: Percent
    windows: tuple[Window, ...] = Field(min_length=1)
    seasons: dict[str, tuple[Month, ...]]
    zones: tuple[tuple[Annotated[str, AfterValidator(canonical_location)], ...], ...] = ()
    rows: tuple[Row, ...]

    @model_validator(mode="after")
    def _covers_everything_once(self) -> Self:
        listed = [zone for column in self.zones for zone in column]
        for zone in sorted(ZONES.union(listed)) if self.zones else ():
            if zone not in ZONES:
                raise ValueError(f"{zone!r} is not a load zone")
            if listed.count(zone) != 1:
                raise ValueError(f"zone {zone} is in {listed.count(zone)} columns, not in one")
        for slot in product(range(1, 13), (True, False), range(24)):
            if slot not in self.by_slot:
                raise ValueError(f"gap: no row covers {_name(slot)}")
        return self

    @cached_property
    def by_slot(self) -> dict[Slot, Row]:
        """The row of each hour."""
        rows: dict[Slot, Row] = {}
        columns = len(self.zones) or 1
        for number, row in enumerate(self.rows, 1):
            if row.season not in self.seasons:
                raise ValueError(f"row {number} names the unknown season {row.season!r}")
            if len(row.groups) != columns:
                raise ValueError(f"row {number} has {len(row.groups)} groups for {columns} columns")
            for slot in row.slots(self.seasons[row.season]):
                if slot in rows:
                    both = f"{rows[slot].groups[0]} and {row.groups[0]}"
                    raise ValueError(f"overlap: {both} both cover {_name(slot)}")
                rows[slot] = row
        return rows

    def column(self, location: str) -> int:
        """Return the column of a zone's letter, or of any bus."""
        return next((n for n, zones in enumerate(self.zones) if location in zones), 0)

    def group(self, slot: Slot, location: str) -> str:
        """Return the group of an hour at a location."""
        return self.by_slot[slot].groups[self.column(location)]


def _name(slot: Slot) -> str:
    month, business, hour = slot
    days = "weekdays" if business else "weekends and holidays"
    return f"HB{hour:02} on {days} in {calendar.month_name[month]}"
