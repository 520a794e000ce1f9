"""Turn a batch of sheets with one layout into rows of prices, by market."""

from collections.abc import Iterator, Mapping

import polars as pl

from gridcredit.files.prices.amounts import with_cents
from gridcredit.files.prices.cells import cells_of
from gridcredit.files.prices.clock import with_instant
from gridcredit.files.prices.components import COMPONENTS, with_components
from gridcredit.files.prices.day_rows import with_hour_added
from gridcredit.files.prices.hours import finished_hours, weighted_hours
from gridcredit.files.prices.markets import Report
from gridcredit.files.prices.origins import Origins, bare
from gridcredit.files.prices.places import Places
from gridcredit.files.prices.resaving import WITHOUT_SECONDS, without_blurred_hours
from gridcredit.files.prices.sheets import Sheet
from gridcredit.files.prices.stamps import with_written
from gridcredit.files.prices.totals import without_totals
from gridcredit.files.prices.twins import without_twins
from gridcredit.files.spelling import key_of

_MARKETS: dict[str, Report] = {
    "DAY_AHEAD_HOURLY": "DAM",
    "REAL_TIME_HOURLY": "RT",
    "REAL_TIME_5_MIN": "RTD",
    "REAL_TIME_15_MIN": "RTC",
    "DAM": "DAM",
    "DA": "DAM",
    "RT": "RT",
}
_NEW_YORK = ("", "ny", "nyis", "nyiso", "newyork", "newyorkiso")
_COLUMNS = ("source", "line", "at", "location", "cents")


def rows_of(
    sheets: Mapping[int, Sheet], report: Report | None, places: Places, origins: Origins
) -> Iterator[tuple[Report, pl.DataFrame]]:
    """Yield frames of `_COLUMNS`. `at` begins an hour, or for RTC ends a quarter hour.

    `report` is None where each row names its market. If `places` numbers those `everywhere`,
    day-ahead rows have `COMPONENTS` too.
    """
    sheet = next(iter(sheets.values()))
    rows = without_totals(cells_of(sheets), origins)
    if "iso" in rows.columns:
        others = [it for it in rows["iso"].unique() if key_of(bare(it)) not in _NEW_YORK]
        origins.note("prices left out as another ISO's", rows.filter(pl.col("iso").is_in(others)))
        rows = rows.filter(~pl.col("iso").is_in(others))
    rows = places.with_location(without_twins(rows, sheet.layout, origins), origins)
    if report:
        yield from _by_report(rows, report, sheet, places, origins)
        return
    stated = origins.read_each(rows, "market", sheet.layout.title("market"), _report)
    for each in dict.fromkeys(stated.values()):
        spellings = [text for text in stated if stated[text] == each]
        its = rows.filter(pl.col("market").is_in(spellings))
        yield from _by_report(its, each, sheet, places, origins)


def _report(text: str) -> Report:
    for name, report in _MARKETS.items():
        if key_of(name) == key_of(text.rpartition(".")[2]):
            return report
    raise ValueError(f"is not one of {', '.join(_MARKETS)}")


def _by_report(
    rows: pl.DataFrame, report: Report, sheet: Sheet, places: Places, origins: Origins
) -> Iterator[tuple[Report, pl.DataFrame]]:
    if places.everywhere and report != "DAM":
        rows = rows.filter(pl.col("location").is_in(places.kept))
    if rows.is_empty():
        return
    has_end = "end" in rows.columns
    if has_end and report in ("RTD", "RTC"):
        rows = rows.with_columns(stamp="end")
    rows = with_written(with_cents(rows, sheet, origins), sheet.layout, origins)
    if sheet.layout.hours and (rows := with_hour_added(rows, origins)).is_empty():
        return
    step = 900_000_000 if report == "RTC" else 3_600_000_000
    off = rows.filter(pl.col("wall").to_physical() % step != 0)
    if report in ("DAM", "RTC") or (report == "RT" and (has_end or sheet.layout.report)):
        whole = "a quarter hour" if report == "RTC" else "the hour, as an hourly file's must be"
        origins.refuse(off, pl.lit(True), lambda row: f"the stamp {row['stamp']} is not on {whole}")
    has_intervals = report == "RTD" or (report == "RT" and not off.is_empty())
    cut = pl.col("stamp").str.contains(WITHOUT_SECONDS) if has_intervals else False
    rows = with_instant(rows.with_columns(cut=cut), origins)
    if "version" in rows.columns:
        read = origins.read_each(rows, "version", sheet.layout.title("version"), _version)
        rows = rows.with_columns(pl.col("version").replace_strict(read, return_dtype=pl.UInt32))
        rows = rows.filter(pl.col("version") == pl.max("version").over("source", "at", "location"))
    if report == "DAM" and places.everywhere:
        yield report, with_components(rows, sheet, origins).select(*_COLUMNS, *COMPONENTS)
        return
    rows = rows.select(*_COLUMNS, "cut")
    if report == "RT" and not off.is_empty():  # Only the stamps show which files have intervals.
        intervals = pl.col("source").is_in(off["source"].unique().implode())
        yield "RTD", _weighted(rows.filter(intervals), origins)
        rows = rows.filter(~intervals)
    if report == "RTD":
        yield report, _weighted(rows, origins)
    else:
        rows = rows.select(_COLUMNS)
        yield report, finished_hours(rows, origins) if report == "RT" else rows


def _weighted(rows: pl.DataFrame, origins: Origins) -> pl.DataFrame:
    return weighted_hours(without_blurred_hours(rows, origins), origins).select(_COLUMNS)


def _version(text: str) -> int:
    digits = text.removesuffix(".0") or "0"
    if not (digits.isdecimal() and len(digits) < 9):
        raise ValueError("is not a whole number")
    return int(digits)
