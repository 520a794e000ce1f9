"""From a file's rows to final hourly prices. What is not final is left out, with a warning."""

from datetime import UTC, datetime, time, timedelta

import polars as pl

from gridcredit.files.prices.origins import Origins
from gridcredit.tariff.calendar import NEW_YORK, day_start, market_day

_SERIES = ("source", "location")
_QUARTER = 900
_TWO_INTERVALS = 600
_UNFINISHED = (
    "real-time prices left out as the last hour of a file that stops during its day, "
    "which may have been under way"
)
_LAST_HOUR, _LAST_DISPATCH = time(23), time(23, 55)
"""NYISO writes a day's file for the last time at about 23:57, as its last interval runs."""
_SAVED_EARLY = "real-time prices left out as their file was saved while their hour was under way"
_INCOMPLETE = (
    "hourly prices left out because their dispatch intervals have gaps or are look-ahead rows"
)


def without_future(
    rows: pl.DataFrame, market: str, now: datetime, origins: Origins
) -> pl.DataFrame:
    """Leave out real-time hours that are not over, and day-ahead hours after tomorrow."""
    if market == "RT":
        future = pl.col("at") > now.astimezone(UTC) - timedelta(hours=1)
        what = "real-time prices left out as their hours are not over yet"
    else:
        future = pl.col("at") >= day_start(market_day(now) + timedelta(days=2))
        what = f"{market} prices left out as they are for days after tomorrow"
    if (found := rows.filter(future)).is_empty():
        return rows
    origins.note(what, found)
    return rows.filter(~future)


def finished_hours(rows: pl.DataFrame, origins: Origins) -> pl.DataFrame:
    """Leave out the last hour of an hourly real-time file that was downloaded during its day."""
    at = pl.col("at")
    ends = rows.group_by("source").agg(last=at.max())
    local = pl.col("last").dt.convert_time_zone(NEW_YORK.key)
    early = ends.filter(local.dt.hour() < 23)
    if early.is_empty():
        return rows
    early = early.with_columns(midnight=local.dt.truncate("1d").dt.convert_time_zone("UTC"))
    rows = rows.join(early, on="source", how="left", maintain_order="left")
    hours = (pl.col("last") - pl.col("midnight")).dt.total_hours() + 1
    from_midnight = at.filter(at >= pl.col("midnight")).n_unique().over("source") == hours
    rows = rows.with_columns(open=((at == pl.col("last")) & from_midnight).fill_null(False))
    origins.note(_UNFINISHED, rows.filter("open"))
    return rows.filter(~pl.col("open")).drop("last", "midnight", "open")


def without_open_last_hours(rows: pl.DataFrame, origins: Origins) -> pl.DataFrame:
    """Leave out the HB23 in which a file was saved. Only the file's own time shows it as open."""
    for source in rows["source"].unique().sort():
        saved = origins.saved[source]
        if saved and _LAST_HOUR <= saved.time() < _LAST_DISPATCH:
            hour = saved.replace(minute=0, second=0, microsecond=0).astimezone(UTC)
            under_way = (pl.col("source") == source) & (pl.col("at") == hour)
            if not (found := rows.filter(under_way)).is_empty():
                origins.note(_SAVED_EARLY, found)
                rows = rows.filter(~under_way)
    return rows


def weighted_hours(rows: pl.DataFrame, origins: Origins) -> pl.DataFrame:
    """Weight each dispatch interval, which `at` ends, by its seconds. `at` becomes the hour."""
    at, seconds = pl.col("at"), pl.col("seconds")
    rows = rows.sort(*_SERIES, "at", "line")
    follows = pl.all_horizontal(pl.col(name) == pl.col(name).shift() for name in _SERIES)
    repeat = (follows & (at == at.shift())).fill_null(False)
    origins.refuse(
        rows.with_columns(other=pl.col("line").shift()),
        repeat & (pl.col("cents") != pl.col("cents").shift()),
        lambda row: f"line {row['other']} gives another price for the same time and location",
    )
    hour = (at - timedelta(microseconds=1)).dt.truncate("1h")
    rows = rows.filter(~repeat).with_columns(hour=hour, before=pl.when(follows).then(at.shift()))
    rows = rows.with_columns(
        seconds=(at - pl.max_horizontal("before", "hour")).dt.total_seconds(),
        # Look-ahead rows are a quarter hour apart, and the row before them may be one too.
        ahead=((at - pl.col("before")).dt.total_seconds() == _QUARTER).shift(-1).fill_null(False),
    )
    hours = rows.group_by(*_SERIES, "hour").agg(
        pl.col("line").min(),
        total=(pl.col("cents") * seconds).sum(),
        stamps=pl.len(),
        whole=(seconds.sum() == 3600) & (seconds.max() < _TWO_INTERVALS) & ~pl.col("ahead").any(),
    )
    whole = pl.col("whole") & (pl.col("stamps") == pl.col("stamps").max().over("source", "hour"))
    origins.note(_INCOMPLETE, hours.filter(~whole).sort("source", "line"))
    total = pl.col("total")
    cents = total.sign() * ((total.abs() + 1800) // 3600)
    return hours.filter(whole).select(*_SERIES, "line", at="hour", cents=cents)
