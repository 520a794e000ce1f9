"""Each month's rates and Reference Bus price, made again when a correction changes them."""

import asyncio
import logging
from datetime import date, datetime, timedelta
from itertools import product
from pathlib import Path

from gridcredit.feed.copies import Copies
from gridcredit.feed.options import FeedOptions
from gridcredit.feed.prices import REPORTS
from gridcredit.feed.sent import Sent
from gridcredit.feed.sites import DayFile
from gridcredit.files.prices.congestion import reference_events, reference_sums
from gridcredit.files.prices.events import Fields
from gridcredit.files.prices.frame import PriceHistory, read_sources
from gridcredit.files.prices.sources import SourceFile
from gridcredit.history.rates import first_history_day, rate_table
from gridcredit.tariff.calendar import add_months, day_start, month_of, month_start
from gridcredit.tariff.periods import days_through, is_summer, period_start, shift
from gridcredit.tariff.rules import RuleBook

log = logging.getLogger(__name__)

_DAY = timedelta(days=1)
_DOWNLOADS_A_ROUND = 300
"""History is fetched in parts, so that today's prices do not wait for all of it."""
_MOST_MISSING_PERCENT = 5
_DUE = timedelta(hours=6)
"""After the month begins."""


class _NotYet(Exception):
    """More history must be fetched first."""


class _Monthly:
    def __init__(self, copies: Copies, sent: Sent) -> None:
        self.is_busy = False
        """Whether the last poll stopped to let other work run."""
        self._copies, self._sent = copies, sent
        self._made: dict[date, tuple[object, list[str]]] = {}

    async def _poll(self, first: date, last: date) -> list[str] | None:
        faults: list[str] = []
        month, self.is_busy = last, False
        while month >= first:
            try:
                faults += await self._poll_month(month)
            except _NotYet:
                self.is_busy = True
                return None
            month = add_months(month, -1)
        return list(dict.fromkeys(faults))

    async def _poll_month(self, month: date) -> list[str]:
        files, paths, faults = self._files(month), [], []
        for file in files:
            if self._copies.downloads >= _DOWNLOADS_A_ROUND:
                raise _NotYet
            copy = await self._copies.get(file)
            if copy.fault and not (copy.path and copy.may_correct):
                return [copy.fault]
            if copy.path:
                paths.append(copy.path)
            if copy.fault:
                faults.append(copy.fault)
        version = len(paths), sum(self._copies.changes.get(file.day, 0) for file in files)
        if self._made.get(month, (None,))[0] != version:
            facts, said = await asyncio.to_thread(self._make, month, files, paths)
            await self._sent.send(facts, self._copies.now)
            self._made[month] = version, said
        if self._copies.now >= self._due(month):
            faults += self._made[month][1]
        return faults

    def _history(self, paths: list[Path], *, components: bool = False) -> PriceHistory:
        sources = [SourceFile(path.name, path.name, path.read_bytes, None) for path in paths]
        return read_sources(sources, components=components, now=self._copies.now)

    def _files(self, month: date) -> list[DayFile]:
        raise NotImplementedError

    def _due(self, month: date) -> datetime:
        raise NotImplementedError

    def _make(
        self, month: date, files: list[DayFile], paths: list[Path]
    ) -> tuple[dict[str, Fields], list[str]]:
        """Return the month's events by fact, or why there are none."""
        raise NotImplementedError


class RatesFeed(_Monthly):
    """Makes a table only from a history that reaches its eve and has few holes."""

    def __init__(self, copies: Copies, sent: Sent, options: FeedOptions, rules: RuleBook) -> None:
        super().__init__(copies, sent)
        self._options, self._rules = options, rules

    async def poll(self, first: date, today: date) -> list[str] | None:
        """See to the months of some days. Return what is wrong, or `None` if it is too soon."""
        return await self._poll(min(first, today).replace(day=1), today.replace(day=1))

    def _files(self, month: date) -> list[DayFile]:
        since = max(first_history_day(month, self._rules), self._options.history_from or date.min)
        days = reversed(days_through(since, month - _DAY))
        reports = list(product(REPORTS.values(), self._options.kinds))
        return [DayFile(report, kind, day) for day in days for report, kind in reports]

    def _due(self, month: date) -> datetime:
        return day_start(month) + _DUE

    def _make(
        self, month: date, files: list[DayFile], paths: list[Path]
    ) -> tuple[dict[str, Fields], list[str]]:
        name, missing = month_of(month), len(files) - len(paths)
        if not paths or missing * 100 > len(files) * _MOST_MISSING_PERCENT:
            return {}, [
                f"no rates for {name}: {missing:,} of its {len(files):,} daily files are not "
                "posted; if the history begins later, say so with --history-from"
            ]
        history = self._history(paths)
        hours = history.spreads["hour"]
        if hours.is_empty() or hours[-1] < day_start(month) - timedelta(hours=1):
            return {}, [f"no rates for {name}: the last hour of the month before lacks a price"]
        table = rate_table(history, name, self._rules)
        for warning in table.warnings:
            log.warning("rates for %s: %s", name, warning)
        event = table.event(self._copies.now)
        return {
            f"rates {name}": {key: event[key] for key in event if key not in ("id", "time")}
        }, []


class ReferenceFeed(_Monthly):
    """Gives the Reference Bus's price for every month since the last whole summer began."""

    async def poll(self, today: date) -> list[str] | None:
        """Return what is wrong, or `None` if it is too soon to say."""
        month = month_of(today)
        first = shift(period_start(month), -12 if is_summer(month) else -6)
        return await self._poll(month_start(first), add_months(today.replace(day=1), -1))

    def _files(self, month: date) -> list[DayFile]:
        days = days_through(month, add_months(month, 1) - _DAY)
        return [DayFile("damlbmp", "zone", day) for day in days]

    def _due(self, month: date) -> datetime:
        return day_start(add_months(month, 1))

    def _make(
        self, month: date, files: list[DayFile], paths: list[Path]
    ) -> tuple[dict[str, Fields], list[str]]:
        name = month_of(month)
        sums = reference_sums(self._history(paths, components=True)) if paths else {}
        events = {f"reference {name}": it for it in reference_events(sums) if it["month"] == name}
        return events, [] if events else [f"some hours of {name} have no Reference Bus price"]
