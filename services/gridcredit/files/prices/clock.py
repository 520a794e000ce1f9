"""Turn New York wall-clock stamps into instants."""

import polars as pl

from gridcredit.files.prices.origins import Origins
from gridcredit.tariff.calendar import NEW_YORK

_UNPLACED = (
    "rows left out between 01:00 and 02:00 on an autumn clock change, as neither a time zone nor "
    "the order of rows tells which of the two hours they are in"
)


def with_instant(rows: pl.DataFrame, origins: Origins) -> pl.DataFrame:
    """Put `at`, in UTC, for `wall` and `offset`. Leave out an autumn row that cannot be placed."""
    stated = (pl.col("wall") - pl.col("offset")).dt.replace_time_zone("UTC")
    runs = rows["wall"].rle_id()
    walls = rows.select(pl.col("wall").rle().struct.field("value").alias("wall"))
    rows = rows.with_columns(at=walls.select(_instant("null")).to_series().gather(runs))
    if rows["offset"].null_count() < rows.height:
        rows = rows.with_columns(at=pl.coalesce(stated, "at"))
    if rows["at"].has_nulls():
        rows = _by_order(rows, origins)
    return rows.drop("wall", "offset", "stamp")


def _by_order(rows: pl.DataFrame, origins: Origins) -> pl.DataFrame:
    """Place an autumn row if its location's day runs forward but for one step back in that hour."""
    day, doubtful = pl.col("wall").dt.date(), pl.col("at").is_null()
    sources = rows["source"].filter(rows["at"].is_null()).unique()
    near = rows.with_row_index().filter(pl.col("source").is_in(sources.implode()))
    near = near.with_columns(day=day).filter(doubtful.any().over("day"))
    origins.refuse(
        near,
        doubtful & _instant("earliest").is_null(),
        lambda row: f"{row['stamp']} is in the hour that New York's clocks skipped that spring",
    )
    series = ("source", "location", "day")
    wall, before = pl.col("wall"), pl.col("wall").shift().over(series)
    again = doubtful & doubtful.shift().over(series) & (wall <= before)
    near = near.with_columns(again=again.fill_null(False), back=(wall < before).fill_null(False))
    near = near.with_columns(
        sure=((pl.col("again").sum() == 1) & ~(pl.col("back") & ~pl.col("again")).any()).over(
            series
        ),
        second=pl.col("again").cum_sum().over(series) > 0,
    ).filter(doubtful)
    placed = pl.when("second").then(_instant("latest")).otherwise(_instant("earliest"))
    origins.note(_UNPLACED, near.filter(~pl.col("sure")))
    near = near.filter("sure").select("index", at=placed)
    return rows.with_columns(rows["at"].clone().scatter(near["index"], near["at"])).drop_nulls("at")


def _instant(ambiguous: str) -> pl.Expr:
    local = pl.col("wall").dt.replace_time_zone(
        NEW_YORK.key, ambiguous=pl.lit(ambiguous), non_existent="null"
    )
    return local.dt.convert_time_zone("UTC")
