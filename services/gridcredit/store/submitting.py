"""Send a batch of bids to the gate and wait for its decision, and suspend or restore bidding."""

import asyncio
import hashlib
from collections.abc import Awaitable, Callable, Iterable, Sequence
from datetime import datetime, timedelta
from typing import cast
from uuid import uuid4

from gridcredit.bus import Bus, addressed, partition_of
from gridcredit.errors import InputError, Unavailable
from gridcredit.events.batches import SUSPENSION_ID, BidBatch, BiddingMarket, BiddingSuspension
from gridcredit.events.limits import MESSAGE_BYTES, NAME_CHARACTERS
from gridcredit.events.outputs import BidDecision
from gridcredit.events.parse import event_from
from gridcredit.ledger.book import Book
from gridcredit.store.actions import Signature
from gridcredit.store.connecting._connection import Database
from gridcredit.store.layout._records import compact_json
from gridcredit.store.queries._decisions import DecisionNews, read_decision
from gridcredit.whatif.decide import why_refused

_TICK = timedelta(microseconds=1)
_LOOK_AGAIN_SECONDS = 1.0
"""News comes at once. This is only for news that a fault of Redis has kept from us."""


class BatchRefused(InputError):
    """A batch under the name of an earlier one, with other bids."""


def batch_of(customer: str, name: str, bids: Sequence[object], now: datetime) -> BidBatch:
    """Return the event, or raise `RejectedEvent`. Its id follows from its name."""
    id = f"batch-{name.strip()}"
    if len(id) > NAME_CHARACTERS:
        id = f"batch-{hashlib.sha256(id.encode(errors='replace')).hexdigest()[:32]}"
    fields = {"id": id, "time": now, "customer": customer, "batch": name, "bids": list(bids)}
    return cast(BidBatch, event_from({"type": "bid_batch", **fields}))


async def submit(
    database: Database,
    news: DecisionNews,
    bus: Callable[[], Awaitable[Bus]],
    batch: BidBatch,
    seconds: float,
) -> BidDecision | None:
    """Return the decision, or `None` if the batch is sent and has none within `seconds`."""
    fields = batch.model_dump(mode="json", exclude={"bids"}) | {"bids": batch.bare_bids()}
    if len(message := compact_json(fields).encode()) > MESSAGE_BYTES:
        raise InputError(f"the batch has {len(message):,} bytes, and may have {MESSAGE_BYTES:,}")

    async def send() -> None:
        await (await bus()).send([addressed(batch, message)])

    decision = await await_decision(database, news, batch.customer, batch.batch, seconds, send)
    if decision and (cause := why_refused(batch, decision.digest)):
        raise BatchRefused(cause)
    return decision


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


def suspensions_in(book: Book) -> list[BiddingSuspension]:
    """Return the last word on each market in which the customer has ever been suspended."""
    return sorted(book.inputs.own.every(BiddingSuspension), key=lambda it: it.market)


def suspension_events(
    book: Book, markets: Iterable[BiddingMarket], signed: Signature, *, suspended: bool
) -> list[BiddingSuspension]:
    """Return the events that suspend or restore. Each is timed after the one that it replaces."""
    if not signed.reason:
        raise InputError("reason: is missing; the customer is told it")
    time = max([signed.time, *(it.time + _TICK for it in suspensions_in(book))])
    return [
        BiddingSuspension(
            type="bidding_suspension",
            id=f"{SUSPENSION_ID}{uuid4()}",
            time=time,
            customer=book.sums.customer,
            market=market,
            suspended=suspended,
            reason=signed.reason,
            by=signed.by,
        )
        for market in dict.fromkeys(markets)
    ]
