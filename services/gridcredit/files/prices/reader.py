"""Gather files of one report and layout into batches, and their rows into frames."""

from collections.abc import Iterable
from concurrent.futures import Executor, Future
from dataclasses import dataclass, field
from datetime import UTC, datetime

import polars as pl

from gridcredit.errors import InputError
from gridcredit.files.prices.batches import rows_of
from gridcredit.files.prices.components import COMPONENTS
from gridcredit.files.prices.hours import without_future, without_open_last_hours
from gridcredit.files.prices.layout import Layout
from gridcredit.files.prices.lookalikes import why_not_prices
from gridcredit.files.prices.markets import Market, Report, day_named, nyiso_report, report_of
from gridcredit.files.prices.origins import Origins
from gridcredit.files.prices.overlaps import without_overlaps
from gridcredit.files.prices.places import Places, renamings
from gridcredit.files.prices.sheets import NotPricesError, Sheet, sheets_in
from gridcredit.files.prices.sources import SourceFile

_BATCH_BYTES = 16 << 20
_TABLES = (".csv", ".tsv", ".txt", ".xlsx", ".xls", ".parquet")
_NO_ROW = "the header has no rows below it"
_MARKET = pl.Enum(["DAM", "RT"])
_NO_ROWS = pl.DataFrame(
    schema={
        "source": pl.UInt32,
        "line": pl.UInt32,
        "at": pl.Datetime("us", "UTC"),
        "location": pl.UInt32,
        "cents": pl.Int64,
        "published": pl.Boolean,
    }
)

_Kind = tuple[Report | None, Layout, str | None]


@dataclass
class _Batch:
    sheets: dict[int, Sheet] = field(default_factory=dict)
    size: int = 0


class Reader:
    """Takes files one by one, and parses them when it has enough of a kind.

    A batch is parsed by `worker` while the files of the next are unzipped.
    """

    def __init__(
        self,
        usual: Market | None,
        buses: Iterable[str],
        worker: Executor,
        *,
        components: bool = False,
        now: datetime | None = None,
    ) -> None:
        self.skipped: list[str] = []
        self.places = Places(buses, everywhere=components)
        self.components: pl.DataFrame | None = None
        """As in a `PriceHistory`, once it is finished."""
        self._now = now or datetime.now(UTC)
        self._usual = usual
        self._worker = worker
        self._parsing: Future[None] | None = None
        self._origins = Origins()
        self._batches: dict[_Kind, _Batch] = {}
        self._frames = {market: [_NO_ROWS] for market in ("DAM", "RT", "RTC")}

    def add(self, source: SourceFile, given: Market | None) -> bool:
        """Take a file, and tell whether it holds prices."""
        try:
            sheets, others = sheets_in(source.read(), source.place)
        except NotPricesError as error:
            if nyiso_report(source.name) and source.name.lower().endswith(_TABLES):
                raise InputError(str(error)) from None
            self.skipped.append(str(error))
            return False
        self.skipped += others
        taken = False
        for sheet in sheets:
            layout, report = sheet.layout, None
            title = sheet.place.removeprefix(source.place)
            names = [name for name in (title, source.name, source.archive) if name]
            if cause := _NO_ROW if sheet.is_empty else why_not_prices(sheet, names):
                self.skipped.append(f"{sheet.place}: {cause}")
                continue
            taken = True
            if len(dict(layout.sides)) > 1:
                report = layout.report
            elif "market" not in dict(layout.parts):
                report = report_of(sheet.place, layout.report, names, given, self._usual)
            kind = report, layout, sheet.delimiter
            batch = self._batches.setdefault(kind, _Batch())
            batch.sheets[len(self._origins.places)] = sheet
            self._origins.places.append(sheet.place)
            self._origins.days.append(day_named(source.name))
            self._origins.saved.append(source.saved)
            batch.size += len(sheet.body) if isinstance(sheet.body, bytes) else _BATCH_BYTES
            if batch.size >= _BATCH_BYTES:
                self._flush(kind)
        return taken

    def finish(self) -> tuple[pl.DataFrame, pl.DataFrame, list[str]]:
        """Return the parts of a `PriceHistory`: hourly prices, RTC prices and warnings."""
        for kind in list(self._batches):
            self._flush(kind)
        self._wait()
        places, names = self.places, self.places.names
        renamed = renamings(places, (frame for its in self._frames.values() for frame in its))
        warnings = places.warnings() + self._origins.warnings()
        warnings += [
            f"{names[old]} and {names[new]} have one PTID, and are read as {names[new]}"
            for old, new in renamed.items()
            if old in places.kept
        ]
        if self.skipped:
            warnings.insert(
                0, f"files skipped: {len(self.skipped):,}. The first, {self.skipped[0]}"
            )
        kept = {}
        for market, frames in self._frames.items():
            rows = pl.concat(frames, how="diagonal")
            if renamed:
                rows = rows.with_columns(pl.col("location").replace(renamed))
            rows, said = without_overlaps(rows, market, names, self._origins)
            location = pl.Series(names, dtype=pl.Enum(names)).gather(rows["location"])
            kept[market] = rows.select("at", location=location, cents="cents")
            if set(COMPONENTS) <= set(rows.columns):
                self.components = kept[market].hstack(rows[COMPONENTS]).rename({"at": "hour"})
                kept[market] = kept[market].filter(rows["location"].is_in(places.kept))
            warnings += said
        hourly = pl.concat(
            kept[market].select(pl.lit(market, _MARKET).alias("market"), pl.all())
            for market in ("DAM", "RT")
        )
        return hourly.rename({"at": "hour"}), kept["RTC"].rename({"at": "end"}), warnings

    def _flush(self, kind: _Kind) -> None:
        self._wait()
        self._parsing = self._worker.submit(self._parse, self._batches.pop(kind).sheets, kind[0])

    def _wait(self) -> None:
        if self._parsing:
            self._parsing.result()

    def _parse(self, sheets: dict[int, Sheet], stated: Report | None) -> None:
        for report, rows in rows_of(sheets, stated, self.places, self._origins):
            market = "RT" if report == "RTD" else report
            rows = without_future(rows, market, self._now, self._origins)
            if market == "RT":
                rows = without_open_last_hours(rows, self._origins)
            self._frames[market].append(rows.with_columns(published=report != "RTD"))
