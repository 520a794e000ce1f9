"""NYISO's two posting sites: where each keeps a day's file, and how it is fetched."""

import asyncio
from datetime import date
from typing import Literal, NamedTuple

import httpx

from gridcredit.errors import InputError, Unavailable
from gridcredit.feed.options import FeedOptions, Kind
from gridcredit.files import zips
from gridcredit.files.prices import _sites
from gridcredit.files.prices.sheets import sheets_in

Report = Literal["damlbmp", "rtlbmp", "realtime"]

_VALIDATORS = {"ETag": "If-None-Match", "Last-Modified": "If-Modified-Since"}


class DayFile(NamedTuple):
    """One day of one report."""

    report: Report
    kind: Kind
    day: date

    @property
    def name(self) -> str:
        """What the older site calls it, which the price readers know."""
        return _sites.day_name(*self)


class Site:
    """The postings site, which has every day in a file of its own."""

    name = "postings"

    def __init__(self, client: httpx.AsyncClient, url: str, options: FeedOptions) -> None:
        try:
            address = httpx.URL(url)
        except httpx.InvalidURL:
            address = httpx.URL()
        if address.scheme not in ("http", "https") or not address.host:
            raise InputError(
                f"--{self.name} must be an address that begins with https:// or http://"
            )
        self._client, self._url, self._host = client, url.rstrip("/"), address.host
        self._seconds = options.timeout_seconds * _sites.TIMEOUTS_A_FILE
        self._down = ""
        self._validators: dict[str, dict[str, str]] = {}

    def begin_round(self) -> None:
        """A site that fails is left alone until this is called again."""
        self._down = ""

    async def fetch(self, file: DayFile, today: date, held: bytes | None) -> bytes | None:
        """Return a file, or `None` if it is not posted. `held` is our copy of it from this site."""
        return await self._day(_sites.postings_path(*file), held)

    async def _day(self, path: str, held: bytes | None) -> bytes | None:
        data = await self._get(path, held)
        if data is not None and data != held:
            try:
                sheets_in(data, path)
            except InputError:
                self._validators.pop(path, None)
                raise Unavailable(f"{self._host} sends something that is no price file") from None
        return data

    async def _get(self, path: str, held: bytes | None = None) -> bytes | None:
        if self._down:
            raise Unavailable(self._down)
        try:
            async with asyncio.timeout(self._seconds):
                return await self._download(path, held)
        except (TimeoutError, httpx.TimeoutException):
            self._down = f"{self._host} does not answer in time"
        except httpx.ConnectError as error:
            self._down = f"{self._host} cannot be reached: {error}"
        except httpx.HTTPError as error:  # Its text varies, and each change would be announced.
            self._down = f"{self._host} cannot be read: {type(error).__name__}"
        raise Unavailable(self._down)

    async def _download(self, path: str, held: bytes | None) -> bytes | None:
        headers = {} if held is None else self._validators.get(path, {})
        async with self._client.stream("GET", f"{self._url}/{path}", headers=headers) as response:
            status = response.status_code
            if status == 404:
                return None
            if status == 304 and headers:
                return held
            if status != 200:
                fault = f"{self._host} answers HTTP {status}"
                self._down = fault if status >= 500 or status == 429 else ""
                raise Unavailable(fault)
            data = bytearray()
            async for chunk in response.aiter_bytes():
                data += chunk
                if len(data) > _sites.MOST_BYTES:
                    raise Unavailable(f"{self._host} sends a file that does not end")
        # Validators vouch only for a copy that is known to be what the site has.
        given = {
            ask: response.headers[it] for it, ask in _VALIDATORS.items() if it in response.headers
        }
        if bytes(data) == held:
            self._validators[path] = given
        else:
            self._validators.pop(path, None)
        return bytes(data)


class OlderSite(Site):
    """The older site, which has the last days in files of their own and each month in a zip."""

    name = "archive"

    def __init__(self, client: httpx.AsyncClient, url: str, options: FeedOptions) -> None:
        super().__init__(client, url, options)
        self._months: dict[tuple[Report, Kind], tuple[str, bytes | None]] = {}

    def begin_round(self) -> None:
        super().begin_round()
        self._months.clear()

    async def fetch(self, file: DayFile, today: date, held: bytes | None) -> bytes | None:
        age = (today - file.day).days
        if age <= _sites.DAILY_FILES_KEPT:
            data = await self._day(f"{file.report}/{file.name}", held)
            if data is not None or age <= 1:
                return data
        path = f"{file.report}/{_sites.month_name(*file)}"
        known, month = self._months.get(file[:2], ("", None))
        if known != path:
            month = await self._get(path)
            self._months[file[:2]] = path, month
        try:
            return month and _member(month, file.name)
        except zips.DAMAGE:
            raise Unavailable(f"{self._host} sends a damaged archive") from None


def _member(month: bytes, name: str) -> bytes | None:
    with zips.opened(month) as archive:
        found = (it for it in archive.infolist() if it.filename.rpartition("/")[2] == name)
        return next((zips.unpack(archive, member) for member in found), None)


def sites_of(client: httpx.AsyncClient, options: FeedOptions) -> list[Site]:
    """Return the sites that are turned on, the preferred one first."""
    given = ((Site, options.postings), (OlderSite, options.archive))
    if sites := [site(client, url, options) for site, url in given if url]:
        return sites
    raise InputError("--postings and --archive are both empty, so there is nowhere to fetch from")
