"""Read time stamps as they are written, in whichever order a file has day and month."""

import re
from collections.abc import Sequence
from datetime import date, datetime, timedelta
from itertools import pairwise

import polars as pl

from gridcredit.files.prices.layout import Layout
from gridcredit.files.prices.origins import Origins, bare
from gridcredit.files.prices.twins import is_utc
from gridcredit.files.spelling import stated_day_first
from gridcredit.files.tables import dates

_WRITTEN = pl.Schema({"wall": pl.Datetime("us"), "offset": pl.Duration("us")})
_ASSUMED = "files whose dates could have the day first, read month first as NYISO writes them"
_UNLIKE_NYISO = "files in NYISO's own form that were read day first, although it writes month first"
_NYISOS_STAMP = re.compile(r"\d\d/\d\d/\d{4} \d\d:\d\d(:\d\d)?")


def with_written(rows: pl.DataFrame, layout: Layout, origins: Origins) -> pl.DataFrame:
    """Add `wall`, the time that `stamp` shows, and its `offset` from UTC where that is given."""
    wall = _as_published(rows, origins)
    if wall is not None:
        rows = rows.with_columns(wall=wall, offset=pl.lit(None, _WRITTEN["offset"]))
    else:
        files = rows.partition_by("source", maintain_order=True)
        rows = pl.concat(_as_saved(file, layout, origins) for file in files)
    if "zone" in rows.columns:
        zones = origins.read_each(rows, "zone", layout.title("zone"), dates.to_zone)
        offsets = {text: zone and zone.utcoffset(None) for text, zone in zones.items()}
        stated = pl.col("zone").replace_strict(offsets, return_dtype=_WRITTEN["offset"])
        rows = rows.with_columns(offset=pl.coalesce("offset", stated))
    if is_utc(layout.title("stamp")):
        rows = rows.with_columns(pl.col("offset").fill_null(timedelta(0)))
    return rows


def _as_published(rows: pl.DataFrame, origins: Origins) -> pl.Series | None:
    """Parse NYISO's own daily files, whose names confirm their dates, or return None."""
    fresh = (pl.col("stamp") != pl.col("stamp").shift()) | (pl.col("source").diff() != 0)
    starts = rows.select(fresh.fill_null(True)).to_series()
    runs = rows.select("source", "stamp").filter(starts)
    form = "%m/%d/%Y %H:%M:%S" if runs["stamp"][0].count(":") > 1 else "%m/%d/%Y %H:%M"
    wall = runs["stamp"].str.to_datetime(form, time_unit="us", strict=False, cache=False)
    sources = runs["source"].unique()
    days = pl.Series([origins.days[source] for source in sources], dtype=pl.Date)
    named = runs["source"].replace_strict(sources, days)
    fits = (wall.dt.date() - named).dt.total_days().is_between(0, 1)
    return wall.gather(starts.cum_sum() - 1) if fits.all(ignore_nulls=False) else None


def _as_saved(rows: pl.DataFrame, layout: Layout, origins: Origins) -> pl.DataFrame:
    named = origins.days[rows["source"][0]]
    texts = [bare(text) for text in rows["stamp"].unique(maintain_order=True)]
    day_first, doubt = _day_first(texts, named, layout)
    if doubt:
        origins.note(doubt, rows.head(1))
    title = layout.title("stamp")

    def read(text: str) -> tuple[datetime, timedelta | None]:
        written = dates.to_second(dates.to_written(text, day_first))
        return written.replace(tzinfo=None), written.utcoffset()

    read_as = origins.read_each(rows, "stamp", title, read)
    begins = min(read_as.values(), key=lambda each: each[0])[0].date()
    if named and named != begins and (named.month, named.day) == (begins.day, begins.month):
        origins.refuse(
            rows,
            pl.lit(True),
            lambda row: (
                f"column {title!r}: the file is named for {named} but begins on {begins}; "
                "a spreadsheet has swapped its days and months"
            ),
        )
    lookup = pl.DataFrame(list(read_as.values()), _WRITTEN, orient="row")
    lookup = lookup.with_columns(stamp=pl.Series(list(read_as)))
    return rows.join(lookup, on="stamp", how="left", maintain_order="left")


def _day_first(
    texts: Sequence[str], named: date | None, layout: Layout
) -> tuple[bool | None, str | None]:
    """Return the order of day and month if anything settles it, and any doubt that is left."""
    if shown := dates.day_first_shown(texts):
        return shown == {True}, None
    days = {order: _days(texts, order) for order in (False, True)}
    if days[False] == days[True]:
        return False, None
    if len(by_name := [order for order in days if days[order][:1] == [named]]) == 1:
        return by_name[0], None
    by_run = [o for o in days if all((b - a).days == 1 for a, b in pairwise(days[o]))]
    as_published = layout.is_nyisos and all(map(_NYISOS_STAMP.fullmatch, texts))
    if as_published and by_run == [False]:
        return False, None
    order = stated_day_first()
    if order is None and len(by_run) == 1:
        order = by_run[0]
    if as_published and order is not False:
        return bool(order), _UNLIKE_NYISO if order else _ASSUMED
    return order, None


def _days(texts: Sequence[str], day_first: bool) -> list[date]:
    """Return the days that the stamps give in one order, or none if a stamp cannot be read."""
    one_a_day = {text.partition(" ")[0].partition("T")[0]: text for text in texts}
    try:
        return sorted({dates.to_written(text, day_first).date() for text in one_a_day.values()})
    except ValueError:
        return []
