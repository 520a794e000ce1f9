"""A book's log as the entries of its export, whether it is in Kafka or in a folder."""

import asyncio
import logging
from collections.abc import AsyncGenerator, AsyncIterator, Callable, Collection, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractAsyncContextManager
from contextvars import copy_context
from pathlib import Path

from gridcredit.admission._export import exported_lines
from gridcredit.bus import Bus
from gridcredit.bus.local import open_local
from gridcredit.errors import GridcreditError, InputError
from gridcredit.events import RejectedEvent
from gridcredit.events._exported import read_exported
from gridcredit.files.events.lines import Entry
from gridcredit.runtime.folder import Folder
from gridcredit.settings import Settings

OpenLog = Callable[[], AbstractAsyncContextManager[Bus]]
"""Opens the topics for reading. It is called on a thread and an event loop of their own."""
Export = Callable[[Bus], AsyncIterator[bytes]]

_LINES_AT_ONCE = 2000
_readers_log = logging.getLogger("gridcredit.files")


def folder_entries(path: Path, customers: Collection[str] = ()) -> Iterator[Entry]:
    """Yield the export of the book in a folder. It needs no state, and `serve` may be running."""
    folder = Folder(path)
    if (book := folder.manifest()) is None:
        raise InputError(
            f"{path}: Is a directory with no book.json, so it is no book of `gridcredit serve`; "
            "name the event files in it"
        )
    if book.moved_to:
        _readers_log.warning(
            "%s: this is an old copy: the book has moved to %s", path, book.moved_to
        )
    if folder.state.exists():
        _refuse_short_log(folder)
    return log_entries(
        lambda: open_local(folder), lambda bus: exported_lines(bus, customers), str(path)
    )


def _refuse_short_log(folder: Folder) -> None:
    """Only the state can show that the log lacks its end. One that is damaged stops nothing."""
    from gridcredit.runtime.folder_state import reach_state
    from gridcredit.store._short_log import ShortLog, check_log

    def check() -> None:
        with reach_state(folder) as redis:
            settings = Settings(redis=redis, prefix=folder.book().prefix, data=folder.path)
            asyncio.run(check_log(settings))

    try:
        with ThreadPoolExecutor(1, "log") as thread:  # The caller's may be running an event loop.
            thread.submit(copy_context().run, check).result()
    except ShortLog:
        raise
    except GridcreditError as error:
        cause = str(error).partition("\n")[0]
        _readers_log.warning("%s: the log was not compared with state/: %s", folder.path, cause)


def log_entries(open_log: OpenLog, export: Export, place: str) -> Iterator[Entry]:
    """Yield an entry for each line of an export, numbered as `gridcredit events` prints them."""
    for number, line in enumerate(_lines(open_log, export), 1):
        event, message = read_exported(line) or (RejectedEvent("it cannot be exported"), line)
        yield place, number, event, message


def _lines(open_log: OpenLog, export: Export) -> Iterator[bytes]:
    """The bus gets a thread, since the caller's may be running an event loop, as in a notebook."""
    parts, runner = _parts(open_log, export), asyncio.Runner()

    async def next_part() -> list[bytes] | None:
        return await anext(parts, None)

    async def close() -> None:
        await parts.aclose()

    with ThreadPoolExecutor(1, "log") as thread:
        try:
            while (part := thread.submit(runner.run, next_part()).result()) is not None:
                yield from part
        finally:
            thread.submit(runner.run, close()).result()
            thread.submit(runner.close).result()


async def _parts(open_log: OpenLog, export: Export) -> AsyncGenerator[list[bytes], None]:
    async with open_log() as bus:
        part: list[bytes] = []
        async for line in export(bus):
            part.append(line)
            if len(part) == _LINES_AT_ONCE:
                yield part
                part = []
        yield part
