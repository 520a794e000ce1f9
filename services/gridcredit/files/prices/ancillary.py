"""NYISO's ancillary-service price files, as the hourly prices that DSASP reads (26.4.2.8)."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from datetime import date, datetime, timedelta
from decimal import Decimal
from fractions import Fraction
from pathlib import Path
from typing import Literal

from gridcredit.errors import InputError
from gridcredit.files.prices.sources import files_under, sources_in
from gridcredit.files.tables import Table, read_tables
from gridcredit.locations import ZONE_NAMES, canonical_location
from gridcredit.tariff.calendar import day_start, hours_of, local_text, market_day
from gridcredit.tariff.money import to_cents

MarketName = Literal["DAM", "RT"]
Series = tuple[MarketName, str]
"""A market, and `east`, `west` or `regulation`."""

_STAMP, _ZONE, _NAME = "Time Stamp", "Time Zone", "Name"
_SPIN, _REGULATION = "10 Min Spinning Reserve", "NYCA Regulation Capacity"
_ONLY_IN_RT = "NYCA Regulation Movement"
_HOUR, _SECOND = timedelta(hours=1), timedelta(seconds=1)
_LONGEST_INTERVAL = timedelta(minutes=15)
"""Dispatch runs every five minutes or so. After a longer silence, rows are missing."""


class AncillaryHistory:
    """The prices of one eastern and one western zone, by the stamp of their rows."""

    def __init__(self, east: str, west: str) -> None:
        self._regions = {east: "east", west: "west"}
        self._rows: dict[Series, dict[datetime, tuple[Decimal, str]]] = defaultdict(dict)

    def read(self, paths: Iterable[Path]) -> None:
        """Add files, zip archives or folders of them."""
        for file in (file for path in paths for file in files_under(path)):
            for source in sources_in(file):
                needed = (_STAMP, _NAME, _SPIN, _REGULATION)
                for table in read_tables(source.read(), source.place, needed, day_first=False):
                    self._add(table, _market_of(source.name, table))

    def days(self) -> Iterator[tuple[MarketName, date, dict[str, list[int | None]]]]:
        """Yield each day's prices in cents, by product. An hour not wholly covered has none."""
        for market in ("DAM", "RT"):
            hourly = {}
            for product in ("east", "west", "regulation"):
                prices = {at: row[0] for at, row in self._rows[market, product].items()}
                hourly[product] = prices if market == "DAM" else time_weighted(prices)
            ended = _SECOND * (market == "RT")
            stamps = (at for product in hourly for at in self._rows[market, product])
            for day in sorted({market_day(at - ended) for at in stamps}):
                hours = hours_of(day)
                yield (
                    market,
                    day,
                    {
                        product: [to_cents(its[hour]) if hour in its else None for hour in hours]
                        for product, its in hourly.items()
                    },
                )

    def _add(self, table: Table, market: MarketName) -> None:
        found = False
        for row in table:
            region = self._regions.get(canonical_location(row.text(_NAME)))
            if region is None:
                continue
            found, at = True, row.instant(_STAMP, _ZONE)
            if market == "DAM" and (at.minute or at.second):
                raise row.error(_STAMP, "a day-ahead stamp must be on the hour")
            for product, column in ((region, _SPIN), ("regulation", _REGULATION)):
                price = row.decimal(column)
                known, place = self._rows[market, product].setdefault(at, (price, row.place))
                if known != price:
                    raise row.error(column, f"{price} at {local_text(at)}, but {place} has {known}")
        if not found:
            zones = " or ".join(ZONE_NAMES[zone] for zone in self._regions)
            raise InputError(f"{table.place}: no row is for {zones}")


def time_weighted(prices: Mapping[datetime, Decimal]) -> Mapping[datetime, Decimal | Fraction]:
    """Return each whole hour's mean. A stamp ends an interval, which began at the stamp before."""
    seconds: dict[datetime, int] = defaultdict(int)
    sums: dict[datetime, Fraction] = defaultdict(Fraction)
    previous = None
    for end in sorted(prices):
        midnight = day_start(market_day(end - _SECOND))
        start, previous = max(previous or midnight, midnight), end
        if end - start > _LONGEST_INTERVAL:
            continue
        while start < end:
            hour = start.replace(minute=0, second=0, microsecond=0)
            length = (min(end, hour + _HOUR) - start) // _SECOND
            seconds[hour] += length
            sums[hour] += Fraction(prices[end]) * length
            start = hour + _HOUR
    whole = _HOUR // _SECOND
    return {hour: total / whole for hour, total in sums.items() if seconds[hour] == whole}


def _market_of(name: str, table: Table) -> MarketName:
    """Go by NYISO's name for the file, else by a column or a stamp that only real time has."""
    if "damasp" in name.lower():
        return "DAM"
    if "rtasp" in name.lower() or table.has(_ONLY_IN_RT):
        return "RT"
    return "RT" if any(row.written(_STAMP).minute for row in table) else "DAM"
