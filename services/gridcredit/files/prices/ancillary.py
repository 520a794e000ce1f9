"""NYISO's ancillary-service price files, as the hourly prices that DSASP reads (26.4.2.8)."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal
from fractions import Fraction
from itertools import pairwise
from pathlib import Path
from typing import Any, Literal

from gridcredit.errors import InputError
from gridcredit.files.prices.places import location_named
from gridcredit.files.prices.resaving import SECONDS_LOST, WITHOUT_SECONDS
from gridcredit.files.prices.sources import SourceFile, files_under, sources_in
from gridcredit.files.tables import Row, Table, read_tables
from gridcredit.files.tables.headers import Header
from gridcredit.locations import ZONE_NAMES
from gridcredit.tariff.calendar import day_start, hours_of, local_text, market_day
from gridcredit.tariff.money import format_cents, to_cents

MarketName = Literal["DAM", "RT"]
Series = tuple[MarketName, str]
"""A market, and `east`, `west` or `regulation`."""

_STAMP, _ZONE, _NAME = "Time Stamp", "Time Zone", "Name"
_SPIN, _REGULATION = "10 Min Spinning Reserve", "NYCA Regulation Capacity"
_ONLY_IN_RT = "NYCA Regulation Movement"
_HOUR, _SECOND = timedelta(hours=1), timedelta(seconds=1)
_TWO_INTERVALS = timedelta(minutes=10)
"""Dispatch runs every five minutes or so. After so long a silence, rows are missing."""
_LOOK_AHEAD = timedelta(minutes=15)
"""Advisory rows are this far apart, and the row before them may be one too."""
_NYISOS_NAME = re.compile(r"(dam|rt)asp.*[.](csv|xlsx)$", re.IGNORECASE)
_END = "Interval End"
_ALIASES = {  # As gridstatus gives them.
    _STAMP: ("Interval Start",),
    _NAME: ("Zone",),
    _SPIN: ("10 Min Spin Reserves",),
    _REGULATION: ("Regulation Capacity",),
}
_Stamped = tuple[Row, str, datetime]


class _NotAncillaryError(InputError):
    """A file that holds something else, or nothing."""


class AncillaryHistory:
    """The prices of one eastern and one western zone, by the stamp of their rows."""

    def __init__(self, east: str, west: str) -> None:
        self.warnings: list[str] = []
        self._now = datetime.now(UTC)
        self._regions = {east: "east", west: "west"}
        self._rows: dict[Series, dict[datetime, tuple[Decimal, str]]] = defaultdict(dict)

    def read(self, paths: Iterable[Path]) -> None:
        """Add files, zip archives or folders. Files of other things beside them are skipped."""
        skipped: list[str] = []
        for path in paths:
            read, before = 0, len(skipped)
            for source in (source for file in files_under(path) for source in sources_in(file)):
                try:
                    self.add(source)
                    read += 1
                except _NotAncillaryError as error:
                    skipped.append(str(error))
            if not read and skipped[before:]:
                raise InputError(skipped[before])
        if skipped:
            self.warnings.append(f"files skipped: {len(skipped):,}. The first, {skipped[0]}")

    def add(self, source: SourceFile) -> None:
        """Add one file."""
        data, needed = source.read(), (_STAMP, _NAME, _SPIN, _REGULATION)
        try:
            tables = read_tables(data, source.place, needed, _ALIASES, day_first=False)
        except InputError as error:
            if _NYISOS_NAME.search(source.name) or b"10 Min Spin" in data[:1000]:
                raise
            raise _NotAncillaryError(str(error)) from None
        for table in tables:
            if not table.rows:
                raise _NotAncillaryError(f"{table.place}: the header has no rows below it")
            self._add(table, _market_of(source.name, table))

    def events(self) -> list[dict[str, Any]]:
        """Return the fields of each day's `ancillary_prices`, and warn of the hours they lack."""
        events = []
        for market, day, cents in self.days():
            if lacking := sum(None in hour for hour in zip(*cents.values(), strict=True)):
                self.warnings.append(f"{day} lacks {market} prices in {lacking} hours")
            prices = {
                product: [None if each is None else format_cents(each) for each in hours]
                for product, hours in cents.items()
            }
            events.append({"type": "ancillary_prices", "market": market, "day": str(day), **prices})
        return events

    def days(self) -> Iterator[tuple[MarketName, date, dict[str, list[int | None]]]]:
        """Yield each day's prices in cents, by product. An hour not wholly covered has none."""
        for market in ("DAM", "RT"):
            hourly = {}
            for product in ("east", "west", "regulation"):
                prices = {at: row[0] for at, row in self._rows[market, product].items()}
                hourly[product] = prices if market == "DAM" else time_weighted(prices)
            ended = _SECOND if market == "RT" else timedelta(0)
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
        stamp = _END if market == "RT" and table.has(_END) else _STAMP
        regions = ((row, self._regions.get(location_named(row.text(_NAME)))) for row in table)
        rows = [(row, region, row.instant(stamp, _ZONE)) for row, region in regions if region]
        if not rows:
            zones = " or ".join(ZONE_NAMES[zone] for zone in self._regions)
            raise InputError(f"{table.place}: no row is for {zones}")
        if market == "RT" and all(re.search(WITHOUT_SECONDS, row.text(stamp)) for row, *_ in rows):
            rows = self._without_blurred(rows)
        latest = self._now if market == "RT" else day_start(market_day(self._now) + timedelta(2))
        if future := [row for row, _, at in rows if at >= latest]:
            cause = f"rows left out as they are in the future: {len(future):,}"
            self.warnings.append(f"{cause}. The first is {future[0].place}")
        for row, region, at in (each for each in rows if each[2] < latest):
            if market == "DAM" and (at.minute or at.second):
                raise row.error(_STAMP, "a day-ahead stamp must be on the hour")
            for product, column in ((region, _SPIN), ("regulation", _REGULATION)):
                price = row.decimal(column)
                known, place = self._rows[market, product].setdefault(at, (price, row.place))
                if known != price:
                    raise row.error(column, f"{price} at {local_text(at)}, but {place} has {known}")

    def _without_blurred(self, rows: list[_Stamped]) -> list[_Stamped]:
        """Leave out the hours that have an uneven interval, from stamps that have no seconds."""
        counts = Counter((region, at) for _, region, at in rows)
        uneven = [(row, at) for row, region, at in rows if at.minute % 5 or counts[region, at] > 1]
        hours = {hour for _, at in uneven for hour in _hours_touched(at)}
        if hours:
            self.warnings.append(
                f"hours left out because {SECONDS_LOST}: {len(hours):,}. "
                f"The first is {uneven[0][0].place}"
            )
        # The stamp that ends such an hour stays, as it begins the next one's first interval.
        return [each for each in rows if not _hours_touched(each[2]) <= hours]


def is_ancillary(header: Header) -> bool:
    """Tell the header of an ancillary price file."""
    return bool(header.positions(_SPIN, *_ALIASES[_SPIN]))


def _hours_touched(stamp: datetime) -> set[datetime]:
    return {_hour_of(stamp), _hour_of(stamp - _SECOND)}


def _hour_of(moment: datetime) -> datetime:
    return moment.replace(minute=0, second=0, microsecond=0)


def time_weighted(prices: Mapping[datetime, Decimal]) -> Mapping[datetime, Decimal | Fraction]:
    """Return each whole hour's mean. A stamp ends an interval, which began at the stamp before."""
    seconds: dict[datetime, int] = defaultdict(int)
    sums: dict[datetime, Fraction] = defaultdict(Fraction)
    previous, following = None, dict(pairwise(sorted(prices)))
    for end in sorted(prices):
        midnight = day_start(market_day(end - _SECOND))
        start, previous = max(previous or midnight, midnight), end
        if end - start >= _TWO_INTERVALS or following.get(end) == end + _LOOK_AHEAD:
            continue
        while start < end:
            hour = _hour_of(start)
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
    stamps = [column for column in (_STAMP, _END) if table.has(column)]
    times = (row.written(column) for row in table for column in stamps)
    return "RT" if any((it.astimezone(UTC) if it.tzinfo else it).minute for it in times) else "DAM"
