"""Download price files from NYISO's two sites, keeping them in a folder."""

import os
import time
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import UTC, date, datetime, timedelta
from pathlib import Path
from secrets import token_hex

import httpx

from gridcredit.errors import InputError, Unavailable
from gridcredit.files import zips
from gridcredit.files.prices import _sites
from gridcredit.files.prices.markets import Market
from gridcredit.files.prices.sheets import sheets_in
from gridcredit.tariff.calendar import add_months, day_start, market_day
from gridcredit.tariff.periods import days_through

_REPORTS: dict[Market, str] = {"DAM": "damlbmp", "RT": "rtlbmp"}
_CORRECTED_WITHIN = timedelta(days=10)
_FIRST_PAUSE = 1.0
_LONGEST_PAUSE = 60.0


class _Passing(Exception):
    """A failure that another try may not meet."""

    def __init__(self, cause: str, retry_after: str = "") -> None:
        super().__init__(cause)
        self.seconds = int(retry_after) if retry_after.isdecimal() else 0


@dataclass
class Archive:
    """NYISO's public files under `url`, and our copies of them in `cache`.

    The older site at `url` is asked first, since it has a month in one file. Any `postings` site
    gives the days that it lacks. An empty address turns its site off.
    """

    url: str
    cache: Path
    timeout: float
    retries: int
    refresh: bool
    now: datetime
    warnings: list[str] = field(default_factory=list)
    postings: str = ""
    _failed: dict[str, str] = field(default_factory=dict, init=False, repr=False)
    """Why each site that has failed did so."""

    def files(self, market: Market, kind: str, first: date, last: date) -> Iterator[list[Path]]:
        """Yield each month's `zone` or `gen` files for some days, fetching those we need."""
        report, today = _REPORTS[market], market_day(self.now)
        # An hour of today's real-time file may be under way, with nothing to show it.
        newest = today + timedelta(days=1 if market == "DAM" else -1)
        if last > newest:
            self.warnings.append(f"no final {market} prices exist yet after {newest}")
        last = min(last, newest)
        month = first.replace(day=1)
        with httpx.Client(timeout=self.timeout, follow_redirects=True) as client:
            while max(month, first) <= last:
                end = add_months(month, 1)
                name = f"{report}/{_sites.month_name(report, kind, month)}"
                whole = self._file(client, name, end, {self.url: name})
                found = [whole] if whole else []
                held = _days_in(whole) if whole else set()
                absent = []
                for day in days_through(max(month, first), min(end - timedelta(days=1), last)):
                    if f"{day:%Y%m%d}" in held and today - day > timedelta(days=1):
                        continue
                    name, sources = f"{report}/{_sites.day_name(report, kind, day)}", {}
                    if (today - day).days <= _sites.DAILY_FILES_KEPT:
                        sources[self.url] = name
                    if self.postings:
                        sources[self.postings] = _sites.postings_path(report, kind, day)
                    if daily := sources and self._file(client, name, day + timedelta(1), sources):
                        found.append(daily)
                    elif f"{day:%Y%m%d}" not in held:
                        absent.append(day)
                if absent and self.url in self._failed:  # It may well have them.
                    lacking = f"the postings site has no {report}_{kind} file for {absent[0]}"
                    raise Unavailable(f"{lacking}, and {self._failed[self.url]}")
                if absent:
                    self.warnings.append(
                        f"days of {month:%Y-%m} with no {report}_{kind} file in the archive: "
                        f"{len(absent)}, from {absent[0]}"
                    )
                yield found
                month = end

    def _file(
        self, client: httpx.Client, name: str, end: date, sources: dict[str, str]
    ) -> Path | None:
        """Return our copy. One made while NYISO could still correct the file is made again."""
        path = self.cache / name
        try:
            if path.exists() and not self.refresh:
                fetched = datetime.fromtimestamp(path.stat().st_mtime, UTC)
                if fetched >= day_start(end + _CORRECTED_WITHIN) and not _fault(
                    path.read_bytes(), name
                ):
                    return path
            data = self._from_any(client, sources)
            if data is None:
                return None
            path.parent.mkdir(parents=True, exist_ok=True)
            draft = path.with_name(f".{path.name}.{token_hex(4)}")
            draft.write_bytes(data)
            os.utime(draft, (self.now.timestamp(),) * 2)
            return draft.replace(path)
        except OSError as error:
            raise InputError(f"the cache {error.filename or path}: {error.strerror}") from None

    def _from_any(self, client: httpx.Client, sources: dict[str, str]) -> bytes | None:
        """`sources` has the file's path at each site. A site that fails is not asked again."""
        for site, name in sources.items():
            if not site or site in self._failed:
                continue
            try:
                if (data := self._fetch(client, site, name)) is not None:
                    return data
            except Unavailable as error:
                self._failed[site] = str(error)
                if self._failed.keys() >= {self.url, self.postings} - {""}:
                    raise Unavailable("; and ".join(self._failed.values())) from None
                self.warnings.append(f"going on with NYISO's other site alone: {error}")
        return None

    def _fetch(self, client: httpx.Client, site: str, name: str) -> bytes | None:
        for attempt in range(self.retries + 1):
            try:
                return self._get(client, site, name)
            except (httpx.InvalidURL, httpx.UnsupportedProtocol) as error:
                raise InputError(f"the archive's address cannot be used: {error}") from None
            except httpx.TimeoutException:
                failure = _Passing(f"no answer in {self.timeout:g} s")
            except httpx.HTTPError as error:
                failure = _Passing(str(error) or type(error).__name__)
            except _Passing as error:
                failure = error
            if attempt < self.retries:
                time.sleep(min(max(_FIRST_PAUSE * 2**attempt, failure.seconds), _LONGEST_PAUSE))
        raise Unavailable(
            f"cannot download {name} from {httpx.URL(site).host} (tries: {self.retries + 1}): "
            f"{failure}. The files downloaded so far are kept in {self.cache}"
        )

    def _get(self, client: httpx.Client, site: str, name: str) -> bytes | None:
        deadline = time.monotonic() + self.timeout * _sites.TIMEOUTS_A_FILE
        with client.stream("GET", f"{site.rstrip('/')}/{name}") as response:
            status = response.status_code
            if status == 404:
                return None
            if status >= 500 or status in (408, 429):
                raise _Passing(f"HTTP {status}", response.headers.get("Retry-After", ""))
            if status != 200:
                raise Unavailable(f"{response.url.host} refuses {name}: HTTP {status}")
            data = bytearray()
            for chunk in response.iter_bytes():
                data += chunk
                if time.monotonic() > deadline or len(data) > _sites.MOST_BYTES:
                    raise _Passing("the download does not end")
        if fault := _fault(bytes(data), name):
            raise _Passing(fault)
        return bytes(data)


def _fault(data: bytes, name: str) -> str | None:
    """Say why these bytes are not the file, as a proxy's error page is not."""
    try:
        if not name.endswith(".zip"):
            sheets_in(data, name)
        else:
            with zips.opened(data) as archive:
                for member in archive.infolist():
                    zips.unpack(archive, member)
    except (InputError, *zips.DAMAGE):
        return "what came is not a price file, or is damaged"
    return None


def _days_in(archive: Path) -> set[str]:
    with zipfile.ZipFile(archive) as zipped:
        return {name.rpartition("/")[2][:8] for name in zipped.namelist()}
