"""Say where a history falls short: of the days that rates look back over, or inside its span."""

from collections import defaultdict
from datetime import date, datetime, timedelta
from itertools import groupby

import polars as pl

from gridcredit.files.prices.places import LOCATIONS
from gridcredit.files.prices.wording import some
from gridcredit.tariff.calendar import NEW_YORK, day_start, local_text

_HOUR = timedelta(hours=1)


def coverage_warnings(spreads: pl.DataFrame, since: date, until: date) -> list[str]:
    """Describe what `spreads`, which is not empty, lacks from `since` to the day before `until`."""
    first: datetime = spreads["hour"][0]
    last: datetime = spreads["hour"][-1]
    warnings = []
    if first > day_start(since):
        warnings.append(f"history starts late: at {local_text(first)}, not on {since}")
    if last + _HOUR < day_start(until):
        final = until - timedelta(days=1)
        warnings.append(f"history ends early: at {local_text(last)}, not at the end of {final}")
    present = set(spreads["location"].unique())
    if absent := [location for location in LOCATIONS if location not in present]:
        warnings.append(f"no hour has both prices at {some(absent, len(LOCATIONS))}")
    return warnings + gap_warnings(spreads, "history has gaps: hours that lack a DAM or RT price")


def gap_warnings(
    rows: pl.DataFrame, what: str, start: datetime | None = None, end: datetime | None = None
) -> list[str]:
    """Count, by month and location, the hours that some rows lack from `start` to before `end`.

    The rows have `hour` and `location`, and are in order of hour. The span is theirs by default.
    """
    if rows.is_empty():
        return []
    span = (start or rows["hour"][0], end - _HOUR if end else rows["hour"][-1])
    hours = pl.datetime_range(*span, "1h", eager=True).alias("hour")
    places = rows["location"].unique().sort()
    if rows.height == len(hours) * len(places):
        return []
    month = pl.col("hour").dt.convert_time_zone(NEW_YORK.key).dt.strftime("%Y-%m")
    calendar = hours.to_frame().with_columns(month=month)
    lengths = dict(calendar["month"].value_counts().iter_rows())
    counts = rows["hour"].rle().struct.unnest()
    whole = counts.filter(pl.col("len") == len(places)).select(hour="value")
    short = calendar.join(whole, on="hour", how="anti")
    held = rows.join(short, on="hour", how="semi")
    missing = short.join(places.to_frame(), how="cross").join(
        held, on=("hour", "location"), how="anti"
    )
    gaps = missing.group_by("month", "location").agg(pl.len(), pl.min("hour"))
    found: dict[str, dict[str, list[str]]] = {name: defaultdict(list) for name in sorted(lengths)}
    for name, location, count, first in gaps.sort(pl.col("location").cast(pl.String)).iter_rows():
        amount = "all" if count == lengths[name] else f"{count:,} (from {local_text(first)})"
        found[name][amount].append(location)

    def described(name: str) -> str:
        return "; ".join(
            f"{amount} at {'every location' if len(at) == len(places) > 1 else ', '.join(at)}"
            for amount, at in found[name].items()
        )

    warnings = []
    for text, run in groupby(found, described):  # Whole months that are alike share a line.
        names = list(run)
        if text:
            months = names[0] if len(names) == 1 else f"{names[0]} to {names[-1]}"
            warnings.append(f"{what} in {months}: {text}")
    return warnings
