"""Sort the hours of a history into a chart's groups."""

import re
from typing import NamedTuple

import polars as pl

from gridcredit.history.prices import LOCATION, LOCATIONS
from gridcredit.locations import ZONES
from gridcredit.tariff.calendar import NEW_YORK
from gridcredit.tariff.charts import Chart
from gridcredit.tariff.holidays import Holidays

_SLOT = pl.Schema({"month": pl.Int8, "business": pl.Boolean, "beginning": pl.Int8})


class Key(NamedTuple):
    """What has a rate: a group at a bus, or a virtual group, which pools zones and has no bus."""

    bus: str | None
    group: str


def keys_of(chart: Chart) -> list[Key]:
    """Return everything that a chart gives a rate, with VSG-2 before VSG-10."""
    groups = sorted(
        {group for row in chart.rows for group in row.groups},
        key=lambda group: (re.sub("[0-9]+", lambda digits: digits[0].zfill(9), group), group),
    )
    buses = [None] if chart.zones else _locations(chart)
    return [Key(bus, group) for bus in buses for group in groups]


def with_slots(spreads: pl.DataFrame, holidays: Holidays) -> pl.DataFrame:
    """Add `slot`, which numbers an hour's month, kind of day and hour beginning."""
    local = pl.col("hour").dt.convert_time_zone(NEW_YORK.key)
    hours = spreads.select(pl.col("hour").unique()).with_columns(day=local.dt.date())
    working = [day for day in hours["day"].unique() if holidays.is_business_day(day)]
    hours = hours.with_columns(
        month=local.dt.month(),
        business=pl.col("day").is_in(pl.Series(working, dtype=pl.Date).implode()),
        beginning=local.dt.hour(),
    )
    return spreads.join(hours.select("hour", slot=_slot_number()), on="hour")


def spreads_by_group(slotted: pl.DataFrame, chart: Chart) -> dict[Key, pl.Series]:
    """Return the spreads of each group that has any, in ascending order."""
    keys = keys_of(chart)
    numbers = {key: number for number, key in enumerate(keys)}
    cells = [
        (*slot, place, numbers[Key(None if chart.zones else place, chart.group(slot, place))])
        for place in _locations(chart)
        for slot in chart.by_slot
    ]
    lookup = pl.DataFrame(cells, {**_SLOT, "location": LOCATION, "key": pl.UInt32}, orient="row")
    lookup = lookup.select("location", "key", slot=_slot_number())
    grouped = slotted.join(lookup, on=("slot", "location")).group_by("key").agg("spread")
    pairs = zip(grouped["key"], grouped["spread"].list.sort(), strict=True)
    return {keys[number]: values for number, values in pairs}


def _locations(chart: Chart) -> list[str]:
    return [location for location in LOCATIONS if (location in ZONES) == bool(chart.zones)]


def _slot_number() -> pl.Expr:
    month, business, beginning = (pl.col(name).cast(pl.Int16) for name in _SLOT)
    return (month * 2 + business) * 24 + beginning
