"""Sort the hours of a history into a chart's groups."""

import re
from collections.abc import Sequence
from datetime import datetime
from typing import NamedTuple, cast

import polars as pl

from gridcredit.files.prices.places import LOCATIONS
from gridcredit.locations import ZONES
from gridcredit.tariff.calendar import NEW_YORK
from gridcredit.tariff.charts import Chart, ChartName
from gridcredit.tariff.holidays import Holidays

SIGNS: dict[ChartName, int] = {"ipd": 1, "epd": -1, "vsg": 1, "vlg": -1}
"""Imports and virtual supply lose when RT is above DAM; exports and virtual load, when below."""

_SLOTS = [(m, business, h) for m in range(1, 13) for business in (False, True) for h in range(24)]
_HOUR = 3_600_000_000


class Key(NamedTuple):
    """What has a rate: a group at a bus, or a virtual group, which pools zones and has no bus."""

    bus: str | None
    group: str

    def __str__(self) -> str:
        return f"{self.group} at {self.bus}" if self.bus else self.group


class Groups:
    """The spreads of each group, sorted out once for each chart that is asked about."""

    def __init__(self, spreads: pl.DataFrame) -> None:
        """Take a history's `spreads`, which must not be empty."""
        self._spreads = spreads.rechunk()
        self._names: list[str] = cast(pl.Enum, spreads["location"].dtype).categories.to_list()
        others = sorted(set(spreads["location"].unique()) - set(LOCATIONS))
        self._locations = [*LOCATIONS, *others]
        self._cells: dict[Holidays, pl.Series] = {}
        self._sorted: list[tuple[object, dict[Key, pl.DataFrame]]] = []

    def of(self, name: ChartName, chart: Chart, holidays: Holidays) -> dict[Key, pl.DataFrame]:
        """Return `hour`, `location` and `spread`, positive for a loss, for every key, by hour."""
        asked = (name, chart.seasons, chart.zones, chart.rows, holidays)
        for known, groups in self._sorted:
            if known == asked:
                return groups
        places = [place for place in self._locations if (place in ZONES) == bool(chart.zones)]
        keys = _keys_of(chart, places)
        numbers = {key: number for number, key in enumerate(keys)}
        columns = {place: chart.column(place) for place in places}
        lookup = [
            numbers[Key(None if chart.zones else place, chart.by_slot[slot].groups[columns[place]])]
            if place in columns
            else None
            for slot in _SLOTS
            for place in self._names
        ]
        key = pl.Series(lookup, dtype=pl.UInt32).gather(self._cells_under(holidays))
        rows = self._spreads.with_columns(key=key).drop_nulls("key")
        rows = rows.with_columns(pl.col("spread") * SIGNS[name])
        parts = rows.partition_by("key", as_dict=True, include_key=False)
        groups = {key: parts.get((n,), self._spreads.clear()) for n, key in enumerate(keys)}
        self._sorted.append((asked, groups))
        return groups

    def _cells_under(self, holidays: Holidays) -> pl.Series:
        """Number each row by its month, kind of day and hour beginning, and then its location."""
        if holidays not in self._cells:
            hours = self._spreads["hour"]
            every = pl.datetime_range(hours[0], hours[-1], "1h", eager=True)
            local = every.dt.convert_time_zone(NEW_YORK.key).dt.replace_time_zone(None)
            days = local.dt.date()
            working = [day for day in days.unique() if holidays.is_business_day(day)]
            business = days.is_in(pl.Series(working, dtype=pl.Date).implode())
            slots = ((local.dt.month().cast(pl.Int32) - 1) * 2 + business) * 24 + local.dt.hour()
            since = hours.to_physical() - hours.to_physical()[0]
            cells = (slots * len(self._names)).gather(since // _HOUR)
            self._cells[holidays] = cells + self._spreads["location"].to_physical()
        return self._cells[holidays]


def between(rows: pl.DataFrame, start: datetime, end: datetime) -> pl.DataFrame:
    """Return those of some rows, in order of `hour`, from `start` to before `end`."""
    if rows.is_empty() or (start <= rows["hour"][0] and rows["hour"][-1] < end):
        return rows
    bounds = pl.Series([int(each.timestamp()) * 1_000_000 for each in (start, end)])
    first, last = rows["hour"].to_physical().search_sorted(bounds, "left")
    return rows.slice(first, max(last - first, 0))


def in_group_order(group: str) -> tuple[str, str]:
    """Return what sorts VSG-2 before VSG-10."""
    return re.sub("[0-9]+", lambda digits: digits[0].zfill(9), group), group


def _keys_of(chart: Chart, places: Sequence[str]) -> list[Key]:
    groups = sorted({group for row in chart.rows for group in row.groups}, key=in_group_order)
    return [Key(bus, group) for bus in ([None] if chart.zones else places) for group in groups]
