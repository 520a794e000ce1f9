"""Turn New York wall-clock stamps into instants."""

import polars as pl

from gridcredit.history.origins import Origins
from gridcredit.tariff.calendar import NEW_YORK

_STAMP = r"^\s*([0-9]{1,2}/[0-9]{1,2}/(?:19|20)[0-9]{2} [0-9]{1,2}:[0-9]{2}(?::[0-5][0-9])?)\s*$"


def with_wall_clock(rows: pl.DataFrame, origins: Origins) -> pl.DataFrame:
    """Add `wall`, the time that `stamp` shows, and the `earliest` and `latest` it can mean."""
    text = pl.col("stamp").str.extract(_STAMP)
    wall = pl.coalesce(
        text.str.to_datetime(form, time_unit="us", strict=False)
        for form in ("%m/%d/%Y %H:%M", "%m/%d/%Y %H:%M:%S")
    )
    stamps = (
        rows.select(pl.col("stamp").unique())
        .with_columns(wall=wall)
        .with_columns(earliest=_instant("earliest"), latest=_instant("latest"))
    )
    rows = rows.join(stamps, on="stamp", how="left", maintain_order="left")
    origins.refuse(
        rows,
        pl.col("wall").is_null(),
        lambda row: f"Time Stamp {row['stamp']!r} is not a time written as MM/DD/YYYY HH:MM",
    )
    origins.refuse(
        rows,
        pl.col("earliest").is_null(),
        lambda row: f"{row['stamp']} is in the hour that New York's clocks skipped that spring",
    )
    return rows


def with_hour(rows: pl.DataFrame) -> pl.DataFrame:
    """Add `hour`, in UTC. It is null for an autumn 01:00 that row order cannot place.

    Such a row is placed if its file has two of them for its location, and runs forward in time.
    """
    twice = pl.col("earliest") != pl.col("latest")
    rows = rows.with_columns(hour=pl.when(~twice).then("earliest"))
    autumn = pl.col("source").is_in(rows.filter(twice)["source"].unique().implode())
    series = ("source", "location")
    forward = (pl.col("wall") >= pl.col("wall").shift()).all().over(series)
    pair = forward & (pl.len().over(*series, "wall") == 2)
    first = pl.col("line") == pl.col("line").min().over(*series, "wall")
    hour = pl.when(~twice | (pair & first)).then("earliest").when(pair).then("latest")
    return pl.concat([rows.filter(~autumn), rows.filter(autumn).with_columns(hour=hour)])


def _instant(ambiguous: str) -> pl.Expr:
    local = pl.col("wall").dt.replace_time_zone(
        NEW_YORK.key, ambiguous=pl.lit(ambiguous), non_existent="null"
    )
    return local.dt.convert_time_zone("UTC")
