"""Wait for the gate's decision on a batch to reach Redis."""

import asyncio
from collections.abc import Awaitable, Callable

from gridcredit.bus import partition_of
from gridcredit.errors import Unavailable
from gridcredit.events.outputs import BidDecision
from gridcredit.store.connecting._connection import Database
from gridcredit.store.queries._decisions import DecisionNews, read_decision

_LOOK_AGAIN_SECONDS = 1.0
"""News comes at once. This is only for news that a fault of Redis has kept from us."""


async def await_decision(
    database: Database,
    news: DecisionNews,
    customer: str,
    batch: str,
    seconds: float,
    send: Callable[[], Awaitable[None]] | None = None,
) -> BidDecision | None:
    """Return a batch's decision. If it has none, `send` it, and wait up to `seconds`."""
    if not (partitions := await database.partitions()):
        raise Unavailable(f"no monitor has stored any figures under {database.prefix!r}")
    partition, loop = partition_of(customer.encode(), partitions), asyncio.get_running_loop()
    deadline = loop.time() + seconds
    with news.expecting(partition, customer, batch) as heard:
        while True:
            await news.listen(partition)
            if decision := await read_decision(database, customer, batch, partition):
                return decision
            if send:
                await send()
                send = None
            left = deadline - loop.time()
            await asyncio.wait([heard], timeout=max(min(left, _LOOK_AGAIN_SECONDS), 0))
            if heard.done():
                return heard.result()
            if left <= _LOOK_AGAIN_SECONDS:
                return None
