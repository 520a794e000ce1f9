"""A folder's backup is the whole book: the state, each receiver's progress, and then the log."""

import shutil
from collections.abc import AsyncIterator, Callable, Iterable
from dataclasses import replace
from itertools import groupby
from typing import IO, Any

from gridcredit.bus import _STATEMENTS, Bus, Copied
from gridcredit.bus._order import own_order
from gridcredit.bus.local import begin_book, open_local
from gridcredit.errors import InputError, StateError
from gridcredit.events.outputs import DeadLetter
from gridcredit.notifier.record import Progress as Delivered
from gridcredit.notifier.record import Record
from gridcredit.recovery.backup import (
    _replace_state,
    back_up,
    checked_head,
    records_in,
    write_state,
)
from gridcredit.recovery.transfer import kept_places
from gridcredit.runtime.folder import Folder, Manifest
from gridcredit.runtime.folder_state import own_state
from gridcredit.settings import Settings
from gridcredit.store.connecting._connection import Database, open_database

_MESSAGES_PER_LINE = 1000
_BYTES_PER_COPY = 8 << 20


async def back_up_folder(folder: Folder, database: Database, file: IO[bytes]) -> None:
    """Write the book, while `serve` goes on running. The log comes last, so it lacks nothing."""
    book = folder.book().model_dump(exclude={"moved_to"})
    async with open_local(folder) as bus:
        await back_up(database, file, book=book, more=_beside_the_state(bus, database))


async def _beside_the_state(bus: Bus, database: Database) -> AsyncIterator[dict[str, Any]]:
    for record in await Record.every(database):
        progress = await record.progress()
        yield {"receiver": record.receiver, "progress": progress.model_dump(mode="json")}
    letters = [(DeadLetter.topic, number) for number in range(bus.partitions)]
    places = [*kept_places(bus.partitions), *letters, _STATEMENTS]
    for place, (_, end) in (await bus.bounds(places)).items():
        for first in range(0, end, _MESSAGES_PER_LINE):
            found = await bus.read(place, first, min(first + _MESSAGES_PER_LINE, end))
            for (appended, order), run in groupby(found, lambda it: (it.timestamp, own_order(it))):
                pairs = [(_text(it.key), _text(it.value)) for it in run]
                line: dict[str, Any] = {"log": place, "appended": appended, "messages": pairs}
                yield line if order is None else line | {"order": order}


async def restore_folder(
    folder: Folder, lines: Callable[[], Iterable[bytes]], place: str, *, replace: bool
) -> bool:
    """Make a folder of a backup, or mend the state of the folder that it was made from.

    A log is never replaced, as it may hold later events. Tell whether the folder is new.
    """
    head = checked_head(lines, place)
    if "book" not in head:
        advice = "restore it to Redis, and then `gridcredit move` can take the book to a folder"
        raise InputError(f"{place}: holds a state whose events are on Kafka; {advice}")
    book = Manifest.model_validate(head["book"])
    with folder.owned():
        if (found := folder.manifest()) is None and not folder.log.exists():
            await _make(folder, book, lines, place)
            return True
        if found is None or found.id != book.id:
            raise StateError(f"{folder.path} holds another book; restore into a new folder")
        with own_state(folder) as server:
            settings = Settings(redis=server.settings, prefix=book.prefix)
            async with open_database(settings) as database:
                await _replace_state(database, records_in(lines(), place), replace=replace)
        return False


async def _make(
    folder: Folder, book: Manifest, lines: Callable[[], Iterable[bytes]], place: str
) -> None:
    """It is made aside, so that half a book is never served."""
    draft = replace(folder, path=folder.path / ".restoring")
    if not draft.path.exists():  # Otherwise the state is that of an attempt that was cut short.
        folder.refuse_if_state_is_foreign()
    shutil.rmtree(draft.path, ignore_errors=True)
    begin_book(draft, book.prefix, book.partitions)
    with own_state(draft) as server:
        settings = Settings(redis=server.settings, prefix=book.prefix)
        async with open_database(settings) as database, open_local(draft) as bus:
            await write_state(database, records_in(lines(), place))
            waiting, size = list[Copied](), 0
            for record in records_in(lines(), place):
                if "receiver" in record:
                    progress = Delivered.model_validate(record["progress"])
                    await Record(database, record["receiver"]).take_over(progress)
                for key, value in record.get("messages", ()):
                    at = record["log"][0], record["log"][1]
                    pair = _bytes(key), _bytes(value)
                    waiting.append(Copied(at, record["appended"], *pair, record.get("order")))
                    size += len(value or "")
                if size >= _BYTES_PER_COPY:
                    await bus.copy(waiting)
                    waiting, size = [], 0
            await bus.copy(waiting)
    with folder.using():
        shutil.rmtree(folder.state, ignore_errors=True)
        for made in (draft.state, draft.log, draft.manifest_file):
            made.rename(folder.path / made.name)
        shutil.rmtree(draft.path)


def _text(value: bytes | None) -> str | None:
    return None if value is None else value.decode(errors="surrogateescape")


def _bytes(text: str | None) -> bytes | None:
    return None if text is None else text.encode(errors="surrogateescape")
