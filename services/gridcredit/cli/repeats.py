"""Receipts for the files that `publish` times, so that an old one cannot outrank a correction.

A file that has a receipt, from any way in, is sent with the time that it had then. Each of its
events is thus an exact repeat, or the rest of an attempt that was cut short.
"""

import logging
from collections.abc import Iterable
from datetime import UTC, datetime
from pathlib import Path

import click

from gridcredit.bus import Bus
from gridcredit.cli.reading import stated_options
from gridcredit.desk.uploads.reading import Upload, read_upload
from gridcredit.desk.uploads.receipts import Receipt, Receipts
from gridcredit.errors import InputError, StateError
from gridcredit.files.events import may_state_no_time
from gridcredit.files.text import read_bytes
from gridcredit.tariff.calendar import local_text

log = logging.getLogger(__name__)


class Repeats:
    """`begin` before the files are sent, and `finish` once they are acknowledged."""

    def __init__(self, bus: Bus) -> None:
        self.times: dict[Path, datetime] = {}
        """The time for each file's rows that state none."""
        self.repeated: set[datetime] = set()
        """Those of the `times` that are of files which were taken whole before."""
        self._bus, self._receipts = bus, Receipts()
        self._begun: list[Receipt] = []

    async def begin(self, files: Iterable[Path], *, again: bool) -> None:
        """With `again`, each file is a new statement, made now."""
        for path in filter(may_state_no_time, files):
            saved = datetime.fromtimestamp(path.stat().st_mtime, UTC)
            if receipt := _receipt_for(path, datetime.now(UTC) if again else saved):
                self.times[path] = receipt.time
                try:
                    await self._begin(path, receipt, again)
                except StateError as error:  # A producer may have no right to the topic.
                    log.warning("%s gets no receipt, so a repeat is not known: %s", path, error)

    async def finish(self) -> None:
        for receipt in self._begun:
            receipt.sent = receipt.events
            await self._receipts.write(self._bus, receipt)

    async def _begin(self, path: Path, receipt: Receipt, again: bool) -> None:
        digests = receipt.digest or "", receipt.rows or ""
        if not again and (earlier := await self._receipts.latest(self._bus, *digests)):
            if earlier.time != receipt.time:
                click.echo(
                    f"{path}: warning: the same file has come before, so its rows keep their time "
                    f"of {local_text(earlier.time.replace(microsecond=0))} and outrank nothing "
                    "later. To state them anew, give --again",
                    err=True,
                )
            self.times[path] = receipt.time = earlier.time
            if earlier.sent == earlier.events:
                self.repeated.add(earlier.time)
                return
        await self._receipts.write(self._bus, receipt)
        self._begun.append(receipt)


def _receipt_for(path: Path, time: datetime) -> Receipt | None:
    try:
        upload = Upload(str(path), read_bytes(path), options=stated_options())
        contents = read_upload(upload, time)
    except InputError:  # It is said when the file's turn comes.
        return None
    if not contents.takes_our_time:
        return None
    counts = {"events": len(contents.messages), "rejected": len(contents.rejected)}
    digests = {"digest": contents.digest, "rows": contents.rows_digest}
    return Receipt(name=upload.name, by="publish", time=time, **digests, **counts)
