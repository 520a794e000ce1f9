"""What day-ahead files give besides prices: PTIDs, congestion, and the Reference Bus's price."""

from collections.abc import Iterator, Mapping
from datetime import date
from fractions import Fraction
from itertools import groupby
from typing import NamedTuple

import polars as pl

from gridcredit.files.prices.components import ROUNDING_CENTS
from gridcredit.files.prices.events import Fields
from gridcredit.files.prices.frame import PriceHistory
from gridcredit.files.prices.wording import some
from gridcredit.locations import REFERENCE_BUS, ZONE_NAMES
from gridcredit.tariff.calendar import NEW_YORK, add_months, hours_of, month_of, month_start
from gridcredit.tariff.money import format_cents, to_cents

_DAY = pl.col("hour").dt.convert_time_zone(NEW_YORK.key).dt.date().alias("day")


class DayAheadEvents(NamedTuple):
    """The fields of some events, and what could not be given."""

    events: list[Fields]
    warnings: list[str]


def day_ahead_events(history: PriceHistory) -> DayAheadEvents:
    """Return `places`, `congestion_prices` and `reference_bus_price`, for whole days and months."""
    congestion, warnings = congestion_events(history)
    sums = reference_sums(history)
    months = list(reference_events(sums))
    rows = history.components
    if rows is not None and rows["reference"].is_not_null().any():
        begun = {month_of(day) for day in rows.select(_DAY.unique()).to_series()}
        if short := sorted(begun - {event["month"] for event in months}):
            warnings.append(
                "no reference_bus_price for a month that lacks some hours, or whose rows "
                f"disagree on LBMP less losses and congestion: {some(short)}"
            )
    return DayAheadEvents([*places_events(history), *congestion, *months], warnings)


def places_events(history: PriceHistory) -> list[Fields]:
    """Return a `places` event, if the files teach any PTID."""
    ptids = dict(sorted(history.ptids.items()))
    return [{"type": "places", "ptids": ptids}] if ptids else []


def congestion_events(history: PriceHistory) -> DayAheadEvents:
    """Return each day's `congestion_prices`, with the points that have every hour of it."""
    rows = history.components
    if rows is None or rows["congestion"].is_null().all():
        return DayAheadEvents([], [])
    days = rows.group_by(_DAY, "location").agg(pl.sum("congestion"), hours=pl.count("congestion"))
    events, short = [], []
    for day, its in groupby(days.sort("day", "location").iter_rows(), lambda row: row[0]):
        length, points = len(hours_of(day)), {}
        for _, name, cents, hours in its:
            if hours == length:
                points[ZONE_NAMES.get(name, name)] = format_cents(cents)
            else:
                short.append(f"{ZONE_NAMES.get(name, name)} on {day}")
        if points:
            events.append(
                {"type": "congestion_prices", "day": str(day), "partial": True, "points": points}
            )
    lacking = f"no congestion for a point's day that lacks some hours: {some(short)}"
    return DayAheadEvents(events, [lacking] if short else [])


def reference_sums(history: PriceHistory) -> dict[date, int]:
    """Return the sum of each whole day's prices at the Reference Bus, in cents."""
    if history.components is None:
        return {}
    implied = pl.col("reference").drop_nulls()
    hours = history.components.group_by("hour").agg(
        posted=pl.col("cents").filter(pl.col("location").cast(pl.String) == REFERENCE_BUS).first(),
        middle=implied.sort().slice(implied.len() // 2, 1).first(),
        agreed=implied.max() - implied.min() <= ROUNDING_CENTS,
    )
    price = pl.coalesce("posted", pl.when("agreed").then("middle"))
    days = hours.group_by(_DAY).agg(cents=price.sum(), hours=price.count())
    return {day: cents for day, cents, count in days.iter_rows() if count == len(hours_of(day))}


def reference_events(sums: Mapping[date, int]) -> Iterator[Fields]:
    """Yield the mean over its hours for each month that has all its days' `reference_sums`."""
    for month, its in groupby(sorted(sums), month_of):
        days, first = list(its), month_start(month)
        if len(days) == (add_months(first, 1) - first).days:
            hours = sum(len(hours_of(day)) for day in days)
            mean = to_cents(Fraction(sum(sums[day] for day in days), 100 * hours))
            yield {"type": "reference_bus_price", "month": month, "lbmp": format_cents(mean)}
