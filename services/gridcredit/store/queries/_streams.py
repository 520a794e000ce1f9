"""Read the streams of past figures, alerts and calls, a page at a time."""

from collections.abc import AsyncIterator
from datetime import datetime
from sys import maxsize
from typing import Any, NamedTuple, TypeVar

from gridcredit.events.outputs import Alert, CollateralCall
from gridcredit.store.connecting._connection import Database
from gridcredit.store.layout._records import ENTRY_FIELD, Point
from gridcredit.store.queries._board import partitions_for, read_board

_PAGE = 500
_KEPT_PER_SLICE = 4
_Message = TypeVar("_Message", Alert, CollateralCall)


class Sample(NamedTuple):
    """A customer's figures from one commit on."""

    recorded: int
    """In milliseconds since 1970."""
    point: Point

    @property
    def requirement(self) -> int:
        return sum(self.point.components.values()) + self.point.bidding_requirement

    @property
    def support(self) -> int:
        return self.point.unsecured + self.point.collateral

    @property
    def spare(self) -> int:
        return self.support - self.requirement


async def read_recent(
    database: Database, kind: type[_Message], customer: str | None, limit: int
) -> list[_Message]:
    """Return the latest alerts or revisions of calls, newest first: a customer's, or all."""
    found: list[_Message] = []
    for keys in map(database.keys, await partitions_for(database, customer)):
        stream, enough = keys.alerts if kind is Alert else keys.calls, len(found) + limit
        size = _PAGE if customer else min(limit, _PAGE)
        async for _, value in _entries(database, "xrevrange", stream, "+", "-", size):
            message = kind.model_validate_json(value)
            if customer in (None, message.customer):
                found.append(message)
                if len(found) == enough:
                    break
    return sorted(found, key=lambda message: message.time, reverse=True)[:limit]


async def read_revisions(database: Database, customer: str | None) -> list[CollateralCall]:
    """Return every revision that is kept, and each customer's latest, the newest call first."""
    standings = (await read_board(database, customer)).standings.values()
    every = await read_recent(database, CollateralCall, customer, maxsize)
    every += (standing.call for standing in standings if standing.call)
    each_once = {(call.id, call.revision): call for call in every}.values()
    return sorted(each_once, key=lambda it: (it.issued, it.id, it.revision), reverse=True)


async def read_last_covered(database: Database, customer: str, before: datetime) -> Sample | None:
    """Return the last figures before a time that had no shortfall, if they are still kept."""
    [partition] = await partitions_for(database, customer)
    stream, end = database.keys(partition).history(customer), str(int(before.timestamp() * 1000))
    async for name, value in _entries(database, "xrevrange", stream, end, "-", _PAGE):
        if not (sample := _sample(name, value)).point.shortfall:
            return sample
    return None


async def read_samples(
    database: Database, customer: str, start: int, end: int, most: int
) -> tuple[list[Sample], int]:
    """Return at most `most` samples of a period in milliseconds, and how many there are in all.

    The first is the one in force at `start`. If there are too many, the period is cut into equal
    slices, and each keeps its last sample and its extremes, so that no peak is lost.
    """
    [partition] = await partitions_for(database, customer)
    stream = database.keys(partition).history(customer)
    together = database.redis.pipeline(transaction=True)
    together.xrevrange(stream, start, "-", 1).xrange(stream, start + 1, end, 1)
    together.xrevrange(stream, end, start + 1, 1)
    with database.asking():
        before, first, last = await together.execute()
    opening = [_sample(name, fields[ENTRY_FIELD]) for name, fields in before]
    if not first:
        return opening, len(opening)
    begun = _recorded(first[0][0])
    width = (_recorded(last[0][0]) - begun) // ((most - 2) // _KEPT_PER_SLICE) + 1
    head: list[Sample] = []
    slices: dict[int, list[tuple[int, Sample]]] = {}
    count = 0
    async for name, value in _entries(database, "xrange", stream, first[0][0], last[0][0], _PAGE):
        sample, count = _sample(name, value), count + 1
        if count < most:
            head.append(sample)
        kept = slices.setdefault((sample.recorded - begun) // width, [])
        kept.append((count, sample))
        if len(kept) > _PAGE:
            kept[:] = _extremes(kept)
    if count >= most:
        chosen = {1: head[0]} | dict(each for kept in slices.values() for each in _extremes(kept))
        head = list(chosen.values())
    return opening + head, len(opening) + count


def _extremes(numbered: list[tuple[int, Sample]]) -> list[tuple[int, Sample]]:
    """Keep the highest requirement, the lowest, the worst cover and the last, in their order."""
    chosen = dict(
        [
            max(numbered, key=lambda it: it[1].requirement),
            min(numbered, key=lambda it: it[1].requirement),
            max(numbered, key=lambda it: (it[1].point.shortfall, -it[1].spare)),
            numbered[-1],
        ]
    )
    return [(number, chosen[number]) for number in sorted(chosen)]


def _recorded(name: bytes) -> int:
    return int(name.partition(b"-")[0])


def _sample(name: bytes, value: bytes) -> Sample:
    return Sample(_recorded(name), Point.unpack(value))


async def _entries(
    database: Database, command: str, stream: str, start: str | bytes, end: str | bytes, size: int
) -> AsyncIterator[tuple[bytes, bytes]]:
    async for page in stream_pages(database, stream, start, end, size, command):
        for name, fields in page:
            yield name, fields[ENTRY_FIELD]


async def stream_pages(
    database: Database,
    stream: str,
    start: str | bytes,
    end: str | bytes | int,
    size: int,
    command: str = "xrange",
) -> AsyncIterator[list[tuple[bytes, dict[Any, bytes]]]]:
    """Yield a range of a stream as it is stored, `size` entries at a time."""
    while True:
        with database.asking():
            page = await getattr(database.redis, command)(stream, start, end, size)
        if page:
            yield page
        if len(page) < size:
            return
        start = b"(" + page[-1][0]
