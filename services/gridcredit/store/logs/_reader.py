"""Read logs as they stood at one commit, and put their events back into a ledger."""

from collections import deque
from collections.abc import AsyncIterator, Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from gridcredit.errors import StateError
from gridcredit.events import Event, RejectedEvent, parse_event
from gridcredit.events._decoder import decode_event
from gridcredit.events.corrections import AnyRetraction
from gridcredit.events.shared import parse_shared
from gridcredit.ledger import Ledger
from gridcredit.store.connecting._connection import Database
from gridcredit.store.layout._keys import MARKET_OWNER, Log
from gridcredit.store.layout._records import Chunk

_BYTES_PER_PAGE = 1 << 16
"""What a request aims to take from each log. Chunks differ in size, so their number adapts."""
_GROWTH = 4


class LogReader:
    """A partition's logs as of one commit, while its owner goes on writing."""

    _logs_per_request = 64
    _first_page: int | None = None
    """How many chunks to ask for at first. With `None` each log is read whole, since it could be
    deleted between two pages. Only the partition's owner knows that it will not be."""

    def __init__(self, database: Database, partition: int, commit: int) -> None:
        self._database, self._partition, self._commit = database, partition, commit
        self._keys = database.keys(partition)

    async def pages(self, starts: Mapping[Log, int]) -> AsyncIterator[tuple[Log, list[bytes]]]:
        """Yield each log's packed chunks from its start on. Some may be of later commits."""
        waiting = deque((log, start, self._first_page) for log, start in starts.items())
        while waiting:
            pages = [waiting.popleft() for _ in range(min(len(waiting), self._logs_per_request))]
            asked = (
                ("LRANGE", self._keys.log(log), start, start + count - 1 if count else -1)
                for log, start, count in pages
            )
            for (log, start, count), packed in zip(pages, await self._ask(*asked), strict=True):
                if not packed and not start:
                    key = self._keys.log(log)
                    raise StateError(f"{self._database.name} has lost the key {key}")
                if count and len(packed) == count:
                    fitting = count * _BYTES_PER_PAGE // (sum(map(len, packed)) + 1) + 1
                    waiting.appendleft((log, start + count, min(fitting, count * _GROWTH)))
                yield log, packed

    async def chunks(
        self, logs: Iterable[Log], starts: Mapping[Log, int] | None = None
    ) -> AsyncIterator[tuple[Log, list[Chunk]]]:
        """Yield what each log held at the commit, from its first chunk or the one in `starts`."""
        async for log, packed in self.pages({log: (starts or {}).get(log, 0) for log in logs}):
            yield log, [it for it in map(Chunk.unpack, packed) if it.commit <= self._commit]

    async def load(self, ledger: Ledger, logs: Iterable[Log]) -> None:
        """Put the events of some logs into a ledger."""
        async for page in self.chunks(logs):
            restore(ledger, [page])

    async def _ask(self, *commands: tuple[str | int, ...]) -> list[Any]:
        pipeline = self._database.redis.pipeline(transaction=False)
        for command in commands:
            pipeline.execute_command(*command)
        with self._database.asking():
            return list(await pipeline.execute())


async def read_logs(
    database: Database, partition: int, starts: Mapping[Log, int], commit: int
) -> dict[Log, list[Chunk]]:
    """Return all at once the chunks that each log held at a commit, from its start on."""
    reader = LogReader(database, partition, commit)
    return {log: chunks async for log, chunks in reader.chunks(starts, starts)}


def restore(ledger: Ledger, logs: Iterable[tuple[Log, list[Chunk]]]) -> None:
    """Put stored events back into a ledger. Their order does not matter."""
    for log, chunks in logs:
        decode = parse_shared if log.owner == MARKET_OWNER else decode_event
        with _naming_damage(log):
            for chunk in chunks:
                for message in chunk.messages:
                    ledger.add(decode(message))


def events_in(log: Log, chunk: Chunk) -> list[Event]:
    """Return the events in one of a log's chunks, each as its model."""
    parse = parse_shared if log.owner == MARKET_OWNER else parse_event
    with _naming_damage(log):
        return [parse(message) for message in chunk.messages]


def events_with_ids(
    log: Log, chunks: Iterable[Chunk], ids: Collection[str], *, retractions: bool = False
) -> list[tuple[Event, bytes]]:
    """Return a log's events that have one of some ids, or with none all, and their messages.

    With `retractions`, those that take the ids back are among them.
    Only a message that has an id's bytes, or an escape, is worth parsing.
    """
    signs = [b"\\", *(id.encode(errors="replace") for id in ids)] if ids else [b""]
    messages = (message for chunk in chunks for message in chunk.messages)
    likely = [message for message in messages if any(sign in message for sign in signs)]
    found = zip(events_in(log, Chunk(0, 0, likely)), likely, strict=True)
    return [
        (event, message)
        for event, message in found
        if not ids or event.id in ids or (retractions and isinstance(event, AnyRetraction))
    ]


@contextmanager
def _naming_damage(log: Log) -> Iterator[None]:
    try:
        yield
    except RejectedEvent as error:
        owner = log.owner or "the market"
        raise StateError(f"a stored event of {owner} ({log.name}) is damaged: {error}") from None
