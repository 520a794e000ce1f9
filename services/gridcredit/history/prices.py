"""Read price files into one frame: a row for each market, hour and location."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal
from pathlib import Path
from typing import get_args

import polars as pl

from gridcredit.errors import InputError
from gridcredit.history.cells import Sheet, sheet_of
from gridcredit.history.hourly import hourly_rows
from gridcredit.history.layout import Market, NotHourlyError, market_of, month_named
from gridcredit.history.origins import Origins
from gridcredit.history.overlaps import without_overlaps
from gridcredit.history.sources import Source, files_under, sources_in
from gridcredit.history.wording import some
from gridcredit.locations import MAIN_BUSES, ZONES
from gridcredit.tariff.calendar import day_start
from gridcredit.tariff.money import to_dollars

LOCATIONS = (*sorted(ZONES), *MAIN_BUSES)
LOCATION = pl.Enum(LOCATIONS)
_MARKET = pl.Enum(get_args(Market))
_BATCH_BYTES = 8 << 20


@dataclass(frozen=True, eq=False)
class PriceHistory:
    """Hourly prices, and what the user should know of how they were read."""

    frame: pl.DataFrame
    """`market`, `hour` (in UTC), `location` and `cents`, sorted and unique by the first three."""
    warnings: list[str]

    def day(self, day: date) -> dict[tuple[str, datetime], dict[str, Decimal]]:
        """Return a market day's prices by market and hour, and then by location."""
        start, end = day_start(day), day_start(day + timedelta(days=1))
        prices: dict[tuple[str, datetime], dict[str, Decimal]] = {}
        rows = self.frame.filter(pl.col("hour").is_between(start, end, closed="left"))
        for market, hour, location, cents in rows.iter_rows():
            prices.setdefault((market, hour.astimezone(UTC)), {})[location] = to_dollars(cents)
        return prices

    def spreads(self) -> pl.DataFrame:
        """Return `hour`, `location` and `spread`, RT − DAM in cents, where both are known."""
        dam, rt = (self.frame.filter(market=market) for market in ("DAM", "RT"))
        both = dam.join(rt, on=("hour", "location"), suffix="_rt")
        return both.select("hour", "location", spread=pl.col("cents_rt") - pl.col("cents"))


def read_prices(
    paths: Iterable[Path | str], advance: Callable[[float], None] = lambda share: None
) -> PriceHistory:
    """Read hourly files, zip archives and folders. The shares given to `advance` add up to 1.

    Each path must hold an hourly file. Other files beside one are skipped, with a warning.
    """
    found = [(path, files_under(Path(path))) for path in paths]
    total = sum(len(files) for _, files in found)
    reader, skipped = _Reader(), list[str]()
    for path, files in found:
        read_before, skipped_before = len(reader.origins.places), len(skipped)
        for file in files:
            for source in sources_in(file):
                try:
                    reader.add(source)
                except NotHourlyError as error:
                    skipped.append(str(error))
            advance(1 / total)
        if len(reader.origins.places) == read_before:
            cause = skipped[skipped_before] if skipped[skipped_before:] else f"{path} is empty"
            raise InputError(f"no hourly price file: {cause}")
    frame, warnings = reader.finish()
    if skipped:
        warnings.insert(0, f"files skipped: {len(skipped):,}. The first, {skipped[0]}")
    return PriceHistory(frame, warnings)


class _Reader:
    """Gathers files of one market and layout into batches, and their rows into one frame."""

    def __init__(self) -> None:
        self.origins = Origins()
        self._market: Market | None = None
        self._sheets: list[Sheet] = []
        self._months: dict[int, str | None] = {}
        self._bytes = 0
        self._frames: list[pl.DataFrame] = []
        self._strangers: dict[str, str] = {}

    def add(self, source: Source) -> None:
        market = market_of(source.name, source.place)
        sheet = sheet_of(source.read(), len(self.origins.places), source.place)
        self.origins.places.append(source.place)
        if self._sheets and (
            (market, sheet.layout) != (self._market, self._sheets[0].layout)
            or self._bytes > _BATCH_BYTES
        ):
            self._flush()
        self._market = market
        self._sheets.append(sheet)
        self._months[sheet.number] = month_named(source.name)
        self._bytes += len(sheet.body)

    def finish(self) -> tuple[pl.DataFrame, list[str]]:
        if not self._sheets:
            raise InputError("no price file was named")
        self._flush()
        rows = pl.concat(self._frames)
        kept, warnings = without_overlaps(rows.drop_nulls("hour"), self.origins)
        if self._strangers:
            warnings.append(
                "left out, as neither a load zone nor a main Proxy Generator Bus: "
                f"{some(list(self._strangers))}. The first is at "
                f"{next(iter(self._strangers.values()))}"
            )
        unplaced = rows.filter(pl.col("hour").is_null())
        if not unplaced.is_empty():
            warnings.append(
                f"rows left out at 01:00 on an autumn clock change: {unplaced.height:,}. Only two "
                "rows for a location, in a file in time order, tell which hour is which. "
                f"The first is {self.origins.of(unplaced.row(0, named=True))}"
            )
        return kept.select("market", "hour", "location", "cents"), warnings

    def _flush(self) -> None:
        rows = hourly_rows(self._sheets, self._months, self.origins)
        known = pl.col("location").is_in(LOCATIONS)
        strangers = rows.filter(~known).unique("location", keep="first", maintain_order=True)
        for row in strangers.iter_rows(named=True):
            self._strangers.setdefault(row["location"], self.origins.of(row))
        self._frames.append(
            rows.filter(known).with_columns(
                pl.col("location").cast(LOCATION), market=pl.lit(self._market, _MARKET)
            )
        )
        self._sheets, self._months, self._bytes = [], {}, 0
