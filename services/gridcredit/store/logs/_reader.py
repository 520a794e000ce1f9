"""Read logs as they stood at one commit, and put their events back into a ledger."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager

from gridcredit.errors import StateError
from gridcredit.events import Event, RejectedEvent, parse_event
from gridcredit.events._decoder import decode_event
from gridcredit.events.shared import parse_shared
from gridcredit.ledger import Ledger
from gridcredit.store.connecting._connection import Database
from gridcredit.store.layout._keys import MARKET_OWNER, Log
from gridcredit.store.layout._records import (
    Chunk,
)

_LOGS_PER_REQUEST = 64


async def read_logs(
    database: Database, partition: int, starts: Mapping[Log, int], commit: int
) -> dict[Log, list[Chunk]]:
    """Return the chunks that each log held at a commit, from the given index on."""
    keys, logs = database.keys(partition), list(starts)
    chunks: dict[Log, list[Chunk]] = {}
    for first in range(0, len(logs), _LOGS_PER_REQUEST):
        some = logs[first : first + _LOGS_PER_REQUEST]
        pipeline = database.redis.pipeline(transaction=False)
        for log in some:
            pipeline.lrange(keys.log(log), starts[log], -1)
        with database.asking():
            answers = await pipeline.execute()
        for log, packed in zip(some, answers, strict=True):
            if not packed and not starts[log]:
                raise StateError(f"{database.name} has lost the key {keys.log(log)}")
            chunks[log] = [chunk for chunk in map(Chunk.unpack, packed) if chunk.commit <= commit]
    return chunks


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


@contextmanager
def _naming_damage(log: Log) -> Iterator[None]:
    try:
        yield
    except RejectedEvent as error:
        owner = log.owner or "the market"
        raise StateError(f"a stored event of {owner} ({log.name}) is damaged: {error}") from None
