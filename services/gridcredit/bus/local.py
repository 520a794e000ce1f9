"""The topics in a folder, for running the service durably where there is no broker."""

import asyncio
import math
import time
import uuid
from collections.abc import AsyncIterator, Callable, Iterable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, asynccontextmanager, closing

from gridcredit.bus import (
    LARGEST_MESSAGE,
    MARKET,
    Bounds,
    Copied,
    Outgoing,
    TopicPartition,
    destination,
)
from gridcredit.bus.memory import Message
from gridcredit.bus.sqlite import LogFile, Pair
from gridcredit.errors import StateError
from gridcredit.runtime.folder import FORMAT, Folder, Manifest

_POLLED_BYTES = 3 << 20
"""About the most that a batch takes from one topic, over all of its partitions."""
_PART_BYTES = 512 << 10
_LOOK_SECONDS = 0.01
"""How often a waiting poll looks. Another process may append, and cannot wake this one."""
_EMPTY = Bounds(0, 0)


class LocalBus:
    """A `Bus` on a folder's log. A send is on disk, whole, before it returns."""

    def __init__(
        self, folder: Folder, reader: LogFile, writer: LogFile, thread: ThreadPoolExecutor
    ) -> None:
        book = folder.book()
        self.prefix = book.prefix
        self.partitions = book.partitions
        self.largest_letter = LARGEST_MESSAGE
        self._folder, self._reader, self._writer, self._thread = folder, reader, writer, thread
        self._positions: dict[TopicPartition, int] = {}

    async def send(self, messages: Iterable[Outgoing]) -> None:
        by_place: dict[TopicPartition, list[Pair]] = {}
        for message in messages:
            by_place.setdefault(destination(message, self.partitions), []).append(message[1:3])
        if by_place:
            await self._write(lambda: self._writer.append(by_place))

    async def copy(self, messages: Sequence[Copied]) -> None:
        await self._write(lambda: self._writer.copy(messages))

    async def bounds(self, places: Sequence[TopicPartition]) -> dict[TopicPartition, Bounds]:
        held = self._reader.bounds()
        return {place: held.get(place, _EMPTY) for place in places}

    async def read(self, place: TopicPartition, first: int, end: int) -> Sequence[Message]:
        return self._reader.read(place, first, end, math.inf)

    async def read_part(
        self, place: TopicPartition, first: int, end: int
    ) -> tuple[Sequence[Message], int]:
        found = self._reader.read(place, first, end, _PART_BYTES)
        return found, found[-1].offset + 1 if found else end

    async def follow(self, offsets: Mapping[TopicPartition, int]) -> None:
        self._positions = dict(offsets)

    async def poll(self, seconds: float) -> Mapping[TopicPartition, Sequence[Message]]:
        deadline = time.monotonic() + seconds
        while not (ends := self._unread()) and time.monotonic() < deadline:
            await asyncio.sleep(_LOOK_SECONDS)
        polled, most_bytes = {}, _POLLED_BYTES / self.partitions
        for place in sorted(ends, key=lambda place: place != MARKET):
            found = self._reader.read(place, self._positions[place], ends[place], most_bytes)
            polled[place] = found
            if place == MARKET and found[-1].offset + 1 < ends[place]:
                break
        self._positions |= {place: found[-1].offset + 1 for place, found in polled.items()}
        return polled

    async def positions(self) -> dict[TopicPartition, int]:
        return dict(self._positions)

    def _unread(self) -> dict[TopicPartition, int]:
        held = self._reader.bounds().items()
        return {place: end for place, (_, end) in held if end > self._positions.get(place, end)}

    async def _write(self, write: Callable[[], None]) -> None:
        self._folder.refuse_if_moved()
        await asyncio.get_running_loop().run_in_executor(self._thread, write)


@asynccontextmanager
async def open_local(folder: Folder) -> AsyncIterator[LocalBus]:
    """Yield the bus of a folder that holds a book."""
    folder.book()
    with ExitStack() as stack:
        reader, writer = (stack.enter_context(closing(LogFile(folder.log))) for _ in range(2))
        yield LocalBus(folder, reader, writer, stack.enter_context(ThreadPoolExecutor(1, "log")))


def begin_book(folder: Folder, prefix: str, partitions: int) -> Manifest:
    """Give a folder an empty book, unless it has a book. Return its manifest."""
    with folder.lock("begin", seconds=10):
        if found := folder.manifest():
            return found
        if not folder.log.exists():
            folder.refuse_if_state_is_foreign()
        with folder.using():
            folder.log.touch(0o600)
        with closing(LogFile(folder.log)) as log:
            log.create_tables()
            if log.bounds():
                advice = "put it back, or restore a backup into a new folder"
                raise StateError(f"{folder.manifest_file} is missing; {advice}")
        id = uuid.uuid4().hex
        folder.save(Manifest(format=FORMAT, id=id, prefix=prefix, partitions=partitions))
        return folder.book()
