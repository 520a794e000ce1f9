"""Send a file's events once, however often the file comes and wherever a crash falls.

A receipt goes first, with the time that the rows were given. If the sending is cut short, the next
attempt gives them that time again, so what was sent already is an exact repeat.
"""

import asyncio
import logging
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta
from pathlib import Path

from gridcredit.bus import Bus
from gridcredit.bus.publisher import Publisher
from gridcredit.desk.uploads._rows import judge_rows
from gridcredit.desk.uploads._uncounted import MOST_CHECKED, note_uncounted
from gridcredit.desk.uploads.outcome import Outcome
from gridcredit.desk.uploads.reading import Contents, Upload, read_upload
from gridcredit.desk.uploads.receipts import Receipt, Receipts
from gridcredit.errors import GridcreditError, InputError, Unavailable
from gridcredit.library.notices import Notice
from gridcredit.office._look_up import look_up
from gridcredit.office._office import Office

log = logging.getLogger(__name__)

_MOST_BYTES_HELD = 400 << 20
_MOST_CUSTOMERS_NAMED = 2000


class Uploads:
    """One process's way in for files. Use it from one event loop."""

    def __init__(self) -> None:
        self.buses: Path | bytes | None = None
        """The table of buses for the MIS's files."""
        self.inbox: Path | None = None
        self.office: Office | None = None
        """Reads the events that a file retracts, and the books that it is compared with."""
        self._receipts = Receipts()
        self._turn = asyncio.Lock()
        self._stamped = datetime.fromtimestamp(0, UTC)
        self._held = 0

    @contextmanager
    def room(self, size: int) -> Iterator[None]:
        """Bound the memory that requests can take."""
        if self._held + size > _MOST_BYTES_HELD:
            raise Unavailable("the desk is reading too many files at once")
        self._held += size
        try:
            yield
        finally:
            self._held -= size

    async def read(self, upload: Upload, now: float) -> Contents:
        """Read a file, and time it after every earlier one."""
        time = max(datetime.fromtimestamp(now, UTC), self._stamped + timedelta(microseconds=1))
        self._stamped = time
        try:
            contents = await asyncio.to_thread(read_upload, upload, time)
            if self.office and (wanted := contents.to_look_up):
                known = await look_up(self.office, wanted, set().union(*wanted.values()))
                contents = await asyncio.to_thread(read_upload, upload, time, known)
            return contents
        except GridcreditError:
            raise
        except Exception as error:  # In the inbox, such a file would end every start of `serve`.
            log.exception("%s broke its reader", upload.name)
            cause = f"gridcredit failed on it with {type(error).__name__}; its log has more"
            raise InputError(f"{upload.name}: {cause}") from None

    async def taken_before(self, bus: Bus, upload: Upload, contents: Contents) -> Receipt | None:
        """Return the receipt that makes a file a repeat."""
        async with self._turn:
            earlier = await self._earlier(bus, upload, contents)
        return earlier if earlier and earlier.sent == earlier.events else None

    async def take(self, bus: Bus, upload: Upload, now: float) -> Outcome:
        """Return once the file's events are durable. After `Unavailable`, take it again."""
        contents = await self.read(upload, now)
        receipt = Receipt(
            name=upload.name, by=upload.by, time=contents.time, rejected=len(contents.rejected)
        )
        receipt.customers = _customers_in(contents)
        async with self._turn:
            earlier = await self._earlier(bus, upload, contents)
            if earlier and earlier.sent == earlier.events:
                receipt.repeat_of = earlier.time
            elif contents.messages:
                receipt.digest, receipt.events = contents.digest, len(contents.messages)
                receipt.rows = contents.rows_digest
                if earlier:
                    receipt.time = earlier.time
                    receipt.sent = earlier.sent if earlier.digest == contents.digest else 0
                    contents = await asyncio.to_thread(
                        read_upload, upload, earlier.time, contents.known
                    )
                await judge_rows(bus, contents, again=upload.again)
                await self._compare(upload, contents)
                receipt.skipped = len(contents.skipped)
                await self._send(bus, contents, receipt)
            await self._receipts.write(bus, receipt)
        accepted = receipt.sent - receipt.skipped
        return Outcome.of(upload, contents, accepted, receipt.repeat_of)._with_warning()

    async def note_refusal(self, bus: Bus, receipt: Receipt) -> None:
        """Record a file that could not be read, where no sender is there to be told."""
        async with self._turn:
            await self._receipts.write(bus, receipt)

    async def recent(self, bus: Bus) -> list[Receipt]:
        """Return the last files, newest first."""
        if not self._turn.locked():
            async with self._turn:
                await self._receipts.refresh(bus)
        return list(reversed(self._receipts.recent))

    async def _earlier(self, bus: Bus, upload: Upload, contents: Contents) -> Receipt | None:
        if upload.again:
            return None
        return await self._receipts.latest(bus, contents.digest, contents.rows_digest)

    async def _compare(self, upload: Upload, contents: Contents) -> None:
        """Learn what will not count. The file is taken even if that cannot be learnt."""
        if self.office is None:
            return
        doubt = f"it has over {MOST_CHECKED:,} events"
        if len(contents.messages) <= MOST_CHECKED:
            try:
                await self.office.read(lambda database: note_uncounted(database, contents))
                return
            except GridcreditError as error:
                doubt = str(error)
        cause = f"some of its events may be late or outranked, which was not checked: {doubt}"
        contents.warnings.append(Notice("warning", upload.name, cause))

    async def _send(self, bus: Bus, contents: Contents, receipt: Receipt) -> None:
        publisher = Publisher(bus)
        await self._receipts.write(bus, receipt)
        for number in range(receipt.sent, len(contents.messages)):
            if number in contents.skipped:
                continue
            if closing := number in contents.closings:
                # What came before a closing would be late if it were sent again.
                await publisher.flush()
                receipt.sent = number
                await self._receipts.write(bus, receipt)
            await publisher.add_addressed(contents.messages[number], closing=closing)
        await publisher.flush()
        receipt.sent = receipt.events


def _customers_in(contents: Contents) -> list[str] | None:
    keys = {message.key for message in contents.messages}
    names = sorted(key.decode() for key in keys if key)
    return names if len(names) <= _MOST_CUSTOMERS_NAMED else None
