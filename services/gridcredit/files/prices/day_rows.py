"""Place the prices of a file that has a row for each day and a column for each hour ending."""

from datetime import time

import polars as pl

from gridcredit.files.prices.origins import Origins
from gridcredit.tariff.calendar import hours_of

_CLOCK_CHANGE = (
    "prices left out on a day when the clocks changed, as tables number its hours in different ways"
)
_SKIPPED = 3


def with_hour_added(rows: pl.DataFrame, origins: Origins) -> pl.DataFrame:
    """Move `wall` from the row's day to the beginning of the hour that `ending` numbers."""
    day, ending = pl.col("wall").dt.date(), pl.col("ending")
    origins.refuse(
        rows,
        pl.col("wall").dt.time() != time(),
        lambda row: f"{row['stamp']} is a time, where a day is needed",
    )
    lengths = {each: len(hours_of(each)) for each in rows["wall"].dt.date().unique()}
    rows = rows.with_columns(length=day.replace_strict(lengths, return_dtype=pl.UInt8))
    length = pl.col("length")
    # A spring day that leaves just its third hour empty is numbered by the clock.
    by_clock = ((ending != _SKIPPED).all() & (ending.max() == 24)).over("source", "line")
    rows = rows.with_columns(sure=(length == 24) | ((length == 23) & by_clock))
    origins.note(_CLOCK_CHANGE, rows.filter(~pl.col("sure")))
    rows = rows.filter("sure")
    origins.refuse(
        rows,
        (ending == 25) & (pl.col("cents") != 0),
        lambda row: f"{row['stamp']} has no 25th hour",
    )
    return rows.filter(ending < 25).with_columns(
        wall=pl.col("wall") + pl.duration(hours=ending - 1),
        offset=pl.lit(None, rows["offset"].dtype),
    )
