"""One market's hourly prices and their corrections, and with day-ahead ones their congestion."""

import asyncio
import logging
from collections.abc import Iterable
from datetime import date, datetime, timedelta
from itertools import product
from pathlib import Path
from typing import NamedTuple

from gridcredit.errors import InputError
from gridcredit.feed.copies import CORRECTED_WITHIN, Copies
from gridcredit.feed.options import FeedOptions
from gridcredit.feed.sent import Sent
from gridcredit.feed.sites import DayFile, Report
from gridcredit.files.prices.congestion import congestion_events, places_events
from gridcredit.files.prices.events import Fields, hourly_events
from gridcredit.files.prices.frame import read_sources
from gridcredit.files.prices.markets import Market
from gridcredit.files.prices.places import LOCATIONS
from gridcredit.files.prices.sources import SourceFile
from gridcredit.files.prices.wording import some
from gridcredit.history.events import stamped, within
from gridcredit.tariff.calendar import day_start, hours_of, local_text, market_day
from gridcredit.tariff.periods import days_through

log = logging.getLogger(__name__)

REPORTS: dict[Market, Report] = {"DAM": "damlbmp", "RT": "rtlbmp"}

_DAY = timedelta(days=1)
_FIRST_WEEK = timedelta(days=6)
_DAY_AHEAD_DUE = timedelta(hours=12)
"""Before its day. NYISO posts it by 11:00."""
_REAL_TIME_DUE = timedelta(hours=3)
"""After the hour begins. It is final only once the next hour is in the file."""


class _Read(NamedTuple):
    version: object
    hours: frozenset[str]
    """Those that are whole."""


_NOTHING = _Read(None, frozenset())


class PriceFeed:
    """Follows each day from the first open one until it is whole and can no longer be corrected."""

    def __init__(
        self, market: Market, copies: Copies, sent: Sent, options: FeedOptions, marked_days: int = 0
    ) -> None:
        """`marked_days` is how many past days of congestion a TCC's mark needs."""
        self._market, self._copies, self._sent, self._options = market, copies, sent, options
        self._marked = timedelta(days=marked_days)
        self._since = options.prices_from
        self._read: dict[DayFile, _Read] = {}

    def first_open(self) -> date:
        """Return the first day whose prices are followed."""
        days, market = self._sent.first_open, self._market
        if self._since:
            days[market], self._since = self._since, None
        if market not in days:
            usual = market_day(self._copies.now) - _FIRST_WEEK
            days[market] = self._sent.first_day(f"{market} ") or usual
        return days[market]

    def first_read(self) -> date:
        """Return the first day whose file is read, if only for its congestion."""
        return min(self.first_open(), market_day(self._copies.now) - self._marked)

    async def poll(self) -> list[str]:
        """Send what is new, and return what is wrong."""
        now, first = self._copies.now, self.first_open()
        last = market_day(now) + _DAY if self._market == "DAM" else market_day(now)
        faults: dict[str, None] = {}
        lacking: list[date] = []
        still_open = [max(first, last)]
        days = days_through(self.first_read(), last)
        for day, kind in product(reversed(days), self._options.kinds):
            file, due = DayFile(REPORTS[self._market], kind, day), set(self._due(day, now))
            read = self._read.get(file)
            if (
                not read
                and day < first - CORRECTED_WITHIN
                and self._sent.knows(_congestion_fact(file))
            ):
                continue
            copy = await self._copies.get(file, is_lacking=bool(read and not due <= read.hours))
            self._read.setdefault(file, _NOTHING)
            try:
                if copy.path:
                    await self._take(file, copy.path, copy.may_correct, with_prices=day >= first)
            except InputError as error:
                faults[str(error)] = None
                self._read[file] = _NOTHING
            if copy.fault:
                faults[copy.fault] = None
            is_short = not due <= self._read[file].hours
            if is_short:
                lacking.append(day)
            if day >= first and (is_short or not copy.is_final):
                still_open.append(day)
        self._sent.first_open[self._market] = min(still_open)
        self._read = {file: read for file, read in self._read.items() if file.day >= days[0]}
        if lacking:
            faults[f"some hours have no prices on {some([*map(str, sorted({*lacking}))])}"] = None
        return [*faults]

    def _due(self, day: date, now: datetime) -> Iterable[str]:
        if self._market == "DAM":
            return map(local_text, hours_of(day)) if now >= day_start(day) - _DAY_AHEAD_DUE else ()
        return (local_text(hour) for hour in hours_of(day) if now >= hour + _REAL_TIME_DUE)

    async def _take(self, file: DayFile, path: Path, may_correct: bool, with_prices: bool) -> None:
        now = self._copies.now
        # Until its day is over, more of one real-time file becomes final as time passes.
        passing = min(now.replace(minute=0, second=0, microsecond=0), day_start(file.day + _DAY))
        version = path, self._copies.changes.get(file.day), self._market == "RT" and passing
        if self._read[file].version == version:
            return
        prices, others = await asyncio.to_thread(_events_in, file, path, now)
        hourly = {f"{self._market} {file.kind} {fields['hour']}": fields for fields in prices}
        await self._sent.send(
            (hourly if with_prices else {}) | others, now, only_new=not may_correct
        )
        least = len(LOCATIONS) if file.kind == "zone" else 1
        whole = frozenset(fields["hour"] for fields in prices if len(fields["lbmp"]) >= least)
        if self._market == "DAM" and _congestion_fact(file) not in others:
            whole = frozenset()
        self._read[file] = _Read(version, whole)


def _events_in(file: DayFile, path: Path, now: datetime) -> tuple[list[Fields], dict[str, Fields]]:
    source = SourceFile(file.name, file.name, path.read_bytes, None)
    history = read_sources([source], components=file.report == "damlbmp", now=now)
    history = within(history, day_start(file.day), day_start(file.day + _DAY))
    congestion = congestion_events(history)
    for warning in (*history.warnings, *congestion.warnings):
        log.debug("%s: %s", file.name, warning)
    places = places_events(history) if congestion.events else []
    others = {stamped(fields, now)["id"]: fields for fields in places}
    others |= {_congestion_fact(file): fields for fields in congestion.events}
    return list(hourly_events(history)), others


def _congestion_fact(file: DayFile) -> str:
    return f"congestion {file.kind} {file.day}"
