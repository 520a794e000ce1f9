"""The decisions that hold: a copy of their topic, by customer and batch, and news of each."""

import asyncio
from collections import defaultdict
from collections.abc import AsyncIterator, Collection, Iterator
from contextlib import contextmanager, suppress
from typing import NamedTuple

from gridcredit.errors import GridcreditError
from gridcredit.events.outputs import BidDecision
from gridcredit.store.connecting._connection import Database
from gridcredit.store.layout._batch import Batch, Lease
from gridcredit.store.layout._records import ENTRY_FIELD, decision_field
from gridcredit.store.queries._board import partitions_for

LISTED = 100
"""How many of a customer's last decisions can be listed. Any can be asked for by its batch."""
_NEWS_KEPT = 1000
_NAME_FIELD = b"k"
_LISTEN_MS = 1000


class Recalled(NamedTuple):
    """Some of a partition's decisions by their fields, and how many it has in all."""

    decisions: dict[str, BidDecision]
    stored: int


async def recall(database: Database, lease: Lease, fields: Collection[str]) -> Recalled | None:
    """Read for a partition's owner. Return `None` if Redis is not at the owner's last commit."""
    keys, asked = lease.keys, list(fields)
    together = database.redis.pipeline(transaction=True)
    together.hmget(keys.meta, "owner", "commit").hlen(keys.decisions)
    if asked:
        together.hmget(keys.decisions, asked)
    with database.asking():
        meta, stored, *texts = await together.execute()
    if meta != [lease.token.encode(), b"%d" % lease.commit]:
        return None
    found = zip(asked, *texts, strict=True)
    return Recalled({name: BidDecision.model_validate_json(it) for name, it in found if it}, stored)


def write_decisions(batch: Batch, decisions: Collection[BidDecision]) -> None:
    """Store decisions that have been found to hold, which wakes those who wait for them."""
    keys, by_customer = batch.lease.keys, defaultdict[str, list[str]](list)
    for decision in decisions:
        name, text = decision_field(decision.customer, decision.batch), decision.model_dump_json()
        by_customer[decision.customer].append(name)
        batch.write("HSET", keys.decisions, name, text)
        news = _NAME_FIELD, name, ENTRY_FIELD, text
        batch.write("XADD", keys.decided, "MAXLEN", "~", _NEWS_KEPT, "*", *news)
    for customer, names in by_customer.items():
        batch.write_many("RPUSH", keys.batches(customer), names)
        batch.write("LTRIM", keys.batches(customer), -LISTED, -1)


async def read_decision(
    database: Database, customer: str, batch: str, partition: int | None = None
) -> BidDecision | None:
    """Return a batch's decision, if a monitor has found one to hold."""
    numbers = await partitions_for(database, customer) if partition is None else [partition]
    for keys in map(database.keys, numbers):
        with database.asking():
            if text := await database.redis.hget(keys.decisions, decision_field(customer, batch)):
                return BidDecision.model_validate_json(text)
    return None


async def read_decisions(database: Database, customer: str, limit: int) -> list[BidDecision]:
    """Return a customer's last decisions, newest first."""
    for keys in map(database.keys, await partitions_for(database, customer)):
        with database.asking():
            names = await database.redis.lrange(keys.batches(customer), -limit, -1)
            texts = await database.redis.hmget(keys.decisions, names[::-1]) if names else ()
        return [BidDecision.model_validate_json(text) for text in texts if text]
    return []


async def every_decision(database: Database, customer: str | None) -> AsyncIterator[BidDecision]:
    """Yield all of one customer's decisions, or everyone's, in no order. One may come twice."""
    start = b"" if customer is None else decision_field(customer, "").encode()
    for keys in map(database.keys, await partitions_for(database, customer)):
        with database.asking():
            async for name, text in database.redis.hscan_iter(keys.decisions, count=1000):
                if name.startswith(start):
                    yield BidDecision.model_validate_json(text)


async def pending_batches(database: Database, customer: str) -> list[str]:
    """Return the names of a customer's batches that are read, and have no decision that holds."""
    start, names = decision_field(customer, "").encode(), list[str]()
    for keys in map(database.keys, await partitions_for(database, customer)):
        with database.asking():
            fields = await database.redis.hkeys(keys.pending)
        names += (it.removeprefix(start).decode() for it in fields if it.startswith(start))
    return sorted(names)


class DecisionNews:
    """Any number of callers wait on one blocking read for each partition. Use one event loop."""

    def __init__(self, database: Database) -> None:
        self._database = database
        self._expected: dict[int, dict[str, set[asyncio.Future[BidDecision]]]] = defaultdict(dict)
        self._listeners: dict[int, asyncio.Task[None]] = {}
        self._beginning = asyncio.Lock()

    async def listen(self, partition: int) -> None:
        """Return once no later decision of a partition can go unheard, short of a fault."""
        if self._is_heard(partition):
            return
        async with self._beginning:
            if not self._is_heard(partition):
                stream = self._database.keys(partition).decided
                with self._database.asking():
                    last = await self._database.redis.xrevrange(stream, count=1)
                listener = self._listen(partition, stream, last[0][0] if last else b"0")
                self._listeners[partition] = asyncio.create_task(listener)

    @contextmanager
    def expecting(
        self, partition: int, customer: str, batch: str
    ) -> Iterator[asyncio.Future[BidDecision]]:
        """Yield a future that gets a batch's decision if it comes while we `listen`."""
        name, expected = decision_field(customer, batch), self._expected[partition]
        future: asyncio.Future[BidDecision] = asyncio.get_running_loop().create_future()
        expected.setdefault(name, set()).add(future)
        try:
            yield future
        finally:
            expected[name].discard(future)
            if not expected[name]:
                del expected[name]

    async def aclose(self) -> None:
        """Stop listening."""
        for listener in self._listeners.values():
            listener.cancel()
        await asyncio.gather(*self._listeners.values(), return_exceptions=True)

    def _is_heard(self, partition: int) -> bool:
        return partition in self._listeners and not self._listeners[partition].done()

    async def _listen(self, partition: int, stream: str, after: bytes) -> None:
        """It ends at a fault, or after a quiet second in which nobody waits."""
        expected, redis = self._expected[partition], self._database.redis
        with suppress(GridcreditError), self._database.asking():
            while (found := await redis.xread({stream: after}, block=_LISTEN_MS)) or expected:
                for id, entry in found[0][1] if found else ():
                    after = id
                    for future in expected.get(entry[_NAME_FIELD].decode(), ()):
                        if not future.done():
                            future.set_result(BidDecision.model_validate_json(entry[ENTRY_FIELD]))
