"""Read price files into one frame: a row for each market, hour and location."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal
from functools import cached_property
from pathlib import Path

import polars as pl

from gridcredit.errors import InputError
from gridcredit.files.prices.markets import Market
from gridcredit.files.prices.overlaps import price_key
from gridcredit.files.prices.reader import Reader
from gridcredit.files.prices.sources import SourceFile, files_under, sources_in
from gridcredit.locations import SHIPPED_PLACES
from gridcredit.tariff.calendar import day_start
from gridcredit.tariff.money import to_dollars

Paths = Iterable[Path | str]


@dataclass(frozen=True, eq=False)
class PriceHistory:
    """Final hourly prices, and what the user should know of how they were read."""

    frame: pl.DataFrame
    """`market`, `hour` (in UTC), `location` and `cents`, sorted and unique by the first three."""
    warnings: list[str]
    rtc: pl.DataFrame
    """Advisory prices, which no rate reads: `end` of the quarter hour, `location` and `cents`."""
    ptids: Mapping[str, int] = field(default_factory=dict)
    """The PTIDs that the files teach: those of the names that were kept and are not shipped."""
    components: pl.DataFrame | None = None
    """If asked for, the day-ahead `hour`, `location`, `cents`, `congestion` (what it adds) and
    `reference` (the Reference Bus's price, by this row) of every place, kept or not."""

    def day(self, day: date) -> dict[tuple[str, datetime], dict[str, Decimal]]:
        """Return a market day's prices by market and hour, and then by location."""
        start, end = day_start(day), day_start(day + timedelta(days=1))
        prices: dict[tuple[str, datetime], dict[str, Decimal]] = {}
        rows = self.frame.filter(pl.col("hour").is_between(start, end, closed="left"))
        for market, hour, location, cents in rows.iter_rows():
            prices.setdefault((market, hour.astimezone(UTC)), {})[location] = to_dollars(cents)
        return prices

    @cached_property
    def spreads(self) -> pl.DataFrame:
        """`hour`, `location` and `spread`, RT − DAM in cents, where both are known, by hour."""
        days_ahead = int((self.frame["market"] == "DAM").sum())
        keyed = self.frame.with_columns(key=price_key("hour"))
        dam, rt = keyed[:days_ahead], keyed[days_ahead:].select("key", rt="cents")
        if dam["key"].equals(rt["key"]):
            both = dam.with_columns(rt["rt"])
        else:
            both = dam.join(rt, on="key", maintain_order="left")
        return both.select("hour", "location", spread=pl.col("rt") - pl.col("cents"))


def read_prices(
    paths: Paths,
    advance: Callable[[float], None] = lambda share: None,
    *,
    dam: Paths = (),
    rt: Paths = (),
    usual: Market | None = None,
    buses: Iterable[str] = (),
    components: bool = False,
    now: datetime | None = None,
) -> PriceHistory:
    """Read price files, zip archives and folders. The shares given to `advance` add up to 1.

    `dam` and `rt` are more paths, whose market is known. `usual` is the market of any other file
    that does not say its own. `buses` are kept besides the zones and Proxy Generator Buses.
    Each path must hold a price file. Other files beside one are skipped, with a warning.
    Prices that cannot be final by `now` are left out.
    """
    given: dict[Market | None, Paths] = {None: paths, "DAM": dam, "RT": rt}
    found = [(path, market, files_under(Path(path))) for market in given for path in given[market]]
    if not found:
        raise InputError("no price file was named")
    total = sum(len(files) for _, _, files in found)
    shares = [1 / max(total, 1)] * total  # A second reading finds them spent.

    def add_all(reader: Reader) -> None:
        for path, market, files in found:
            read, skipped = 0, len(reader.skipped)
            for file in files:
                read += sum(reader.add(source, market) for source in sources_in(file))
                advance(shares.pop() if shares else 0)
            if not read:
                cause = next(iter(reader.skipped[skipped:]), f"{path} is empty")
                raise InputError(f"no price file: {cause}")

    return _history(add_all, usual, tuple(buses), components, now)


def read_sources(
    sources: Sequence[SourceFile],
    usual: Market | None = None,
    *,
    components: bool = False,
    now: datetime | None = None,
) -> PriceHistory:
    """As `read_prices`, for files that are at hand. One at least must be a price file."""

    def add_all(reader: Reader) -> None:
        if not sum(reader.add(source, source.market) for source in sources):
            raise InputError(f"no price file: {reader.skipped[0]}")

    return _history(add_all, usual, (), components, now)


def _history(
    add_all: Callable[[Reader], None],
    usual: Market | None,
    buses: tuple[str, ...],
    components: bool,
    now: datetime | None,
) -> PriceHistory:
    with ThreadPoolExecutor(1) as worker:
        reader = Reader(usual, buses, worker, components=components, now=now)
        add_all(reader)
        frame, rtc, warnings = reader.finish()
    places = reader.places
    if missed := places.missed():  # They are earlier names of buses that are kept.
        return _history(add_all, usual, (*buses, *missed), components, now)
    if places.none_kept and reader.components is None:
        raise InputError(f"no location was kept. Every name was {places.warnings()[-1]}")
    learnt = (name for name in places.names if name in places.ptids and not name.isdecimal())
    ptids = {name: places.ptids[name] for name in learnt if not SHIPPED_PLACES.ptid(name)}
    return PriceHistory(frame, warnings, rtc, ptids, reader.components)
