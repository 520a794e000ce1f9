"""Take the files that are put in a folder, and move each aside with its result.

A file first moves to `taking/`, where it stays until its events are durable. After a crash it is
taken from there again, and its receipt keeps it from counting twice.
"""

import asyncio
import json
import logging
import re
import stat
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from gridcredit.bus import Bus
from gridcredit.desk.context import Desk
from gridcredit.desk.uploads.reading import Upload
from gridcredit.desk.uploads.receipts import Receipt
from gridcredit.errors import InputError, Unavailable
from gridcredit.files.events.options import ReadingOptions
from gridcredit.files.long_lines import read_whole
from gridcredit.files.nyiso.passwords import cautious_copy, safe_copy
from gridcredit.files.terminal import printable
from gridcredit.notifier.waiting import wait_for_event
from gridcredit.runtime.folder import write_whole
from gridcredit.serve.arrivals import Arrivals
from gridcredit.serve.rejections import fault_of, report_fault

log = logging.getLogger(__name__)

LARGEST_FILE = 1 << 30
FINAL = "final"
"""The folder for the TCC auction files that are of a Sub-Auction's last round."""

_LOOK_SECONDS = 0.25
_RETRY_SECONDS = 2
_NAME_BYTES = 180
_CLAIMED = re.compile(r"\d{8}T\d{12}Z(?P<final>-final)?_(?P<name>.+)", re.DOTALL)


class Inbox:
    """`done/` gets the files that were taken whole, and `rejected/` all others."""

    def __init__(self, path: Path, desk: Desk, bus: Bus, arrivals: Arrivals | None = None) -> None:
        self._path, self._desk, self._bus = path, desk, bus
        self._arrivals = arrivals or Arrivals()

    async def run(self, stop: asyncio.Event) -> None:
        """Take files until `stop`. While the disk is full or Kafka is down, they wait."""
        said = ""
        while not stop.is_set():
            try:
                await self.sweep()
                said = ""
            except (Unavailable, OSError) as error:
                if str(error) != said:
                    log.error("the inbox waits: %s", said := str(error))
            await wait_for_event(stop, _RETRY_SECONDS if said else _LOOK_SECONDS)

    async def sweep(self) -> None:
        """Take every file that is fully written."""
        for name in ("taking", "done", "rejected", FINAL):
            (self._path / name).mkdir(parents=True, exist_ok=True)
        for path in sorted((self._path / "taking").iterdir()):
            await self._take(path)
        entries = [*self._path.iterdir(), *(self._path / FINAL).iterdir()]
        for path in self._arrivals.finished(entries):
            await self._take(self._claim(path))

    def _claim(self, path: Path) -> Path:
        stamp = f"{datetime.now(UTC):%Y%m%dT%H%M%S%fZ}"
        if path.parent != self._path:
            stamp += "-final"
        name = printable([path.name.encode(errors="replace").decode()]).strip()
        short = name.encode()[-_NAME_BYTES:].decode(errors="ignore")
        return path.rename(self._path / "taking" / f"{stamp}_{short}")

    async def _take(self, path: Path) -> None:
        if not (claimed := _CLAIMED.fullmatch(path.name)):
            return
        name, uploads, data = claimed["name"], self._desk.uploads, b""
        try:
            data = await asyncio.to_thread(_read, path, name)
            options = ReadingOptions(uploads.buses, final=bool(claimed["final"]))
            upload = Upload(name, data, "inbox", options)
            outcome = await uploads.take(self._bus, upload, self._desk.clock())
        except InputError as error:
            receipt = Receipt(name=name, by="inbox", time=datetime.now(UTC), error=str(error))
            await uploads.note_refusal(self._bus, receipt)
            result, summary = {"name": name, "error": str(error)}, str(error)
            fault: str | None = summary
        else:
            fault = fault_of(outcome)
            result, summary = outcome.model_dump(mode="json"), outcome.summary()
        kept = self._path / ("rejected" if fault else "done") / path.name
        if fault:
            await report_fault(self._bus, fault, f"inbox/rejected/{_result_of(kept).name}")
        copy = await asyncio.to_thread(cautious_copy if fault else safe_copy, data)
        await asyncio.to_thread(_put_aside, path, None if copy == data else copy, kept, result)
        log.log(logging.WARNING if fault else logging.INFO, "%s; see %s", summary, _result_of(kept))


def _read(path: Path, name: str) -> bytes:
    status = path.lstat()
    if not stat.S_ISREG(status.st_mode):
        raise InputError(f"{name}: is a link or a device; put the file itself in the inbox")
    if status.st_size > LARGEST_FILE:
        raise InputError(f"{name}: has over {LARGEST_FILE:,} bytes; use `gridcredit publish`")
    try:
        with path.open("rb") as file:
            return read_whole(file, name)
    except PermissionError as error:
        raise InputError(f"{name}: {error.strerror}") from None


def _put_aside(path: Path, copy: bytes | None, kept: Path, result: dict[str, Any]) -> None:
    write_whole(_result_of(kept), json.dumps(result, indent=1).encode() + b"\n")
    if copy is None:
        path.rename(kept)
    else:
        write_whole(kept, copy)
        path.unlink()


def _result_of(kept: Path) -> Path:
    return kept.with_name(kept.name + ".result.json")
