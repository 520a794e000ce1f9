"""Find what a spreadsheet has cut from a file: the stamps' seconds, or the prices' cents."""

from datetime import timedelta

import polars as pl

from gridcredit.files.prices.origins import Origins

SECONDS_LOST = (
    "the seconds of their stamps were lost when the file was re-saved, so their uneven intervals "
    "cannot be weighted; use the file as NYISO posted it"
)
WITHOUT_SECONDS = r"(^|[ T])[0-9]{1,2}:[0-9]{2}($|[^:0-9])"
_CENTS_LOST = (
    "files with no price to the cent, which must have been rounded when they were re-saved"
)
_FIVE_MINUTES = 300_000_000
_ENOUGH = 20
"""So many different prices do not all end in 0 by chance."""


def without_blurred_hours(rows: pl.DataFrame, origins: Origins) -> pl.DataFrame:
    """Leave out the hours that have an uneven interval, in a file whose stamps are `cut`."""
    if not rows["cut"].any():
        return rows
    at = pl.col("at")
    uneven = at.to_physical() % _FIVE_MINUTES != 0
    doubled = pl.col("cents").n_unique().over("source", "location", "at") > 1
    blurred = rows.filter(pl.col("cut").all().over("source") & (uneven | doubled))
    # A stamp that now shows the hour itself may have been just after it.
    ended = (at - timedelta(microseconds=1)).dt.truncate("1h")
    hours = pl.concat(blurred.select("source", hour=it) for it in (ended, at.dt.truncate("1h")))
    rows, keys = rows.with_columns(hour=ended), ("source", "hour")
    lost = rows.join(hours, on=keys, how="semi", maintain_order="left")
    lost = lost.unique([*keys, "location"], keep="first", maintain_order=True)
    origins.note(f"hourly prices left out because {SECONDS_LOST}", lost)
    return rows.join(hours, on=keys, how="anti", maintain_order="left").drop("hour")


def note_lost_cents(rows: pl.DataFrame, origins: Origins) -> None:
    """Warn of each file whose `cents` are all round, and whose `losses` show none either."""
    exact = rows["source"].filter(rows["cents"] % 10 != 0).unique()
    rounded = rows.filter(~pl.col("source").is_in(exact.implode()))
    lost = pl.col("cents").n_unique() >= _ENOUGH
    for part in {"price", "losses"}.intersection(rows.columns):
        lost &= ~pl.col(part).str.contains("[.,][0-9]{2}").any()
    origins.note(
        _CENTS_LOST, rounded.filter(lost.over("source") & pl.col("source").is_first_distinct())
    )
