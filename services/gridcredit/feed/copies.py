"""Our copies of NYISO's files, one folder a site, fetched again while they may be corrected."""

import logging
import os
from collections.abc import Sequence
from datetime import UTC, date, datetime, timedelta
from pathlib import Path
from typing import NamedTuple

from gridcredit.errors import Unavailable
from gridcredit.feed.sites import DayFile, Site
from gridcredit.runtime.folder import write_whole
from gridcredit.tariff.calendar import day_start, market_day

log = logging.getLogger(__name__)

CORRECTED_WITHIN = timedelta(days=10)
_HOURLY, _DAILY = timedelta(hours=1), timedelta(days=1)


class Copy(NamedTuple):
    """What we have of a file."""

    path: Path | None
    fault: str = ""
    """Why it may be out of date."""
    is_final: bool = False
    """Whether it was fetched after the time for corrections."""
    may_correct: bool = True
    """Not if it is the older site's, standing in for one that the preferred site gave before."""


class Copies:
    """The files under `folder`. A copy's time on disk is when it was last found current."""

    def __init__(self, folder: Path, sites: Sequence[Site], poll: timedelta) -> None:
        self.now = datetime.min.replace(tzinfo=UTC)
        self.downloads = 0
        """How many files were asked for in this round."""
        self.changes: dict[date, int] = {}
        """For each day, a number that rises whenever one of its hourly files changes."""
        self._folder, self._sites, self._poll = folder, sites, poll
        self._passed_over = ""
        self._latest: dict[DayFile, tuple[datetime, Copy]] = {}

    def begin_round(self, now: datetime) -> None:
        """Set the time, and give the sites that failed another chance."""
        self.now, self.downloads = now, 0
        for site in self._sites:
            site.begin_round()

    async def get(self, file: DayFile, *, is_lacking: bool = False) -> Copy:
        """Return a copy, fetching it if that is due. A final one is due only if it `is_lacking`."""
        known = self._latest.get(file) or self._on_disk(file)
        if known is None or self._is_due(file, *known, is_lacking):
            self.downloads += 1
            known = self.now, await self._fetch(file)
        self._latest[file] = known
        return known[1]

    def _is_due(self, file: DayFile, checked: datetime, copy: Copy, is_lacking: bool) -> bool:
        if copy.is_final and not is_lacking:
            return False
        age = market_day(self.now) - file.day
        pause = _DAILY if age > CORRECTED_WITHIN and not (copy.path or is_lacking) else _HOURLY
        if age <= _DAILY or copy.fault:
            pause = self._poll / 2
        return not timedelta(0) <= self.now - checked < pause

    def _path(self, site: Site, file: DayFile) -> Path:
        return self._folder / site.name / f"{file.day:%Y}" / file.name

    def _on_disk(self, file: DayFile) -> tuple[datetime, Copy] | None:
        for path in (self._path(site, file) for site in self._sites):
            if path.exists():
                checked = datetime.fromtimestamp(path.stat().st_mtime, UTC)
                return checked, Copy(path, is_final=_is_final(file, checked))
        return None

    async def _fetch(self, file: DayFile) -> Copy:
        before = self._on_disk(file)
        kept, fault = before[1].path if before else None, ""
        for site in self._sites:
            path = self._path(site, file)
            held = path.read_bytes() if path.exists() else None
            try:
                data = await site.fetch(file, market_day(self.now), held)
            except Unavailable as error:
                if site is self._sites[0] or fault or path == kept:
                    fault = f"{fault}, and {error}" if fault else str(error)
                continue
            if data is None and path == kept and not fault:  # The site has since dropped it.
                data = held
            if data is not None:
                if fault and fault != self._passed_over:
                    log.warning("feed: %s, so the older site is read", fault)
                    self._passed_over = fault
                self._keep(file, path, data if data != held else None)
                if kept == self._path(self._sites[0], file) != path:
                    return Copy(path, fault, may_correct=False)
                return Copy(path, is_final=_is_final(file, self.now))
        return Copy(kept, fault)

    def _keep(self, file: DayFile, path: Path, changed: bytes | None) -> None:
        if changed is not None:
            path.parent.mkdir(parents=True, exist_ok=True)
            write_whole(path, changed)
            if file.report != "realtime":
                self.changes[file.day] = self.changes.get(file.day, 0) + 1
        os.utime(path, (self.now.timestamp(),) * 2)

    def discard(self, file: DayFile) -> None:
        """Delete a file that nothing will read again."""
        self._latest.pop(file, None)
        for site in self._sites:
            self._path(site, file).unlink(missing_ok=True)


def _is_final(file: DayFile, checked: datetime) -> bool:
    return checked >= day_start(file.day + _DAILY + CORRECTED_WITHIN)
