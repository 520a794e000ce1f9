"""Send a batch of bids to the gate. The gate puts batches in order, so they take no lock."""

import hashlib
from collections.abc import Awaitable, Callable, Sequence
from datetime import datetime
from typing import NamedTuple, cast

from gridcredit.bus import Bus, addressed
from gridcredit.errors import InputError
from gridcredit.events.batches import BidBatch
from gridcredit.events.limits import MESSAGE_BYTES, NAME_CHARACTERS
from gridcredit.events.outputs import BidDecision
from gridcredit.events.parse import event_from
from gridcredit.store.connecting._connection import Database
from gridcredit.store.layout._records import compact_json
from gridcredit.store.queries._decisions import DecisionNews
from gridcredit.store.submitting import await_decision
from gridcredit.whatif.decide import why_refused


class BatchRefused(InputError):
    """A batch under the name of an earlier one, with other bids."""


class Submitted(NamedTuple):
    decision: BidDecision | None
    is_old: bool
    """Whether the decision was made before, on a batch of the same name."""


def batch_of(
    customer: str, name: str, bids: Sequence[object], now: datetime, by: str | None = None
) -> BidBatch:
    """Return the event, or raise `RejectedEvent`. Its id follows from its name."""
    id = f"batch-{name.strip()}"
    if len(id) > NAME_CHARACTERS:
        id = f"batch-{hashlib.sha256(id.encode(errors='replace')).hexdigest()[:32]}"
    fields = {"id": id, "time": now, "customer": customer, "batch": name, "bids": list(bids)}
    return cast(BidBatch, event_from({"type": "bid_batch", **fields, "by": by}))


async def submit(
    database: Database,
    news: DecisionNews,
    bus: Callable[[], Awaitable[Bus]],
    batch: BidBatch,
    seconds: float,
) -> BidDecision | None:
    """Return the decision, or `None` if the batch is sent and has none within `seconds`."""
    return (await submit_once(database, news, bus, batch, seconds)).decision


async def submit_once(
    database: Database,
    news: DecisionNews,
    bus: Callable[[], Awaitable[Bus]],
    batch: BidBatch,
    seconds: float,
) -> Submitted:
    """As `submit`. A batch whose name has a decision is not sent again."""
    is_old = True
    fields = batch.model_dump(mode="json", exclude={"bids"}, exclude_none=True) | {
        "bids": batch.bare_bids()
    }
    if len(message := compact_json(fields).encode()) > MESSAGE_BYTES:
        raise InputError(f"the batch has {len(message):,} bytes, and may have {MESSAGE_BYTES:,}")

    async def send() -> None:
        nonlocal is_old
        is_old = False
        await (await bus()).send([addressed(batch, message)])

    decision = await await_decision(database, news, batch.customer, batch.batch, seconds, send)
    if decision and (cause := why_refused(batch, decision.digest)):
        raise BatchRefused(cause)
    return Submitted(decision, is_old)
