"""Read logs as they stood at one commit, and put their events back into a ledger."""

from collections.abc import Iterable, Mapping

from gridcredit.errors import StateError
from gridcredit.events import Event, RejectedEvent, parse_event
from gridcredit.events.shared import parse_shared
from gridcredit.ledger import Ledger
from gridcredit.ledger.bulk import record_all
from gridcredit.store.connecting._connection import Database
from gridcredit.store.layout._keys import MARKET_OWNER, Log
from gridcredit.store.layout._records import (
    Chunk,
)
from gridcredit.store.trades import read_trades

_LOGS_PER_REQUEST = 64
_MESSAGES_AT_ONCE = 500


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
        messages = [message for chunk in chunks for message in chunk.messages]
        are_trades = log.owner != MARKET_OWNER and log.day is not None
        for first in range(0, len(messages), _MESSAGES_AT_ONCE):
            some = messages[first : first + _MESSAGES_AT_ONCE]
            _record_each(ledger, log, some[:1])  # It opens the book and the day.
            found = read_trades(some[1:]) if are_trades and some[1:] else None
            if not (found and record_all(ledger, found)):
                _record_each(ledger, log, some[1:])


def _record_each(ledger: Ledger, log: Log, messages: list[bytes]) -> None:
    for event in events_in(log, Chunk(0, 0, messages)):
        ledger.record(event)


def events_in(log: Log, chunk: Chunk) -> list[Event]:
    """Return the events in one of a log's chunks."""
    parse = parse_shared if log.owner == MARKET_OWNER else parse_event
    try:
        return [parse(message) for message in chunk.messages]
    except RejectedEvent as error:
        owner = log.owner or "the market"
        raise StateError(f"a stored event of {owner} ({log.name}) is damaged: {error}") from None
