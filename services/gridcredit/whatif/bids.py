"""Bids that have not been made, and so have no id and no time."""

from collections.abc import Mapping
from datetime import UTC, datetime, timedelta
from typing import cast

from gridcredit.events import RejectedEvent, event_from
from gridcredit.events.batches import BID_TYPES, AnyBid

Proposal = AnyBid

_AFTER_EVERY_EVENT = datetime(9000, 1, 1, tzinfo=UTC)
_STAMP = {"id": "proposed", "time": "2000-01-01T00:00:00Z"}


def read_bid(fields: object, customer: str) -> Proposal:
    """Return a bid, a withdrawal or an auction's bid, or raise `RejectedEvent`.

    Floats are refused. `type` and `customer` may be left out, and `id` and `time` are ignored.
    """
    if not isinstance(fields, Mapping):
        raise RejectedEvent("a bid must be a JSON object")
    if fields.get("type", "bid") not in BID_TYPES:
        raise RejectedEvent(f"type: only a {', '.join(BID_TYPES[:-1])} or {BID_TYPES[-1]} is a bid")
    bid = cast(Proposal, event_from({"type": "bid", "customer": customer, **fields, **_STAMP}))
    if bid.customer != customer:
        raise RejectedEvent(f"customer: the check is for {customer!r}, not {bid.customer!r}")
    return bid


def as_latest(bid: Proposal, number: int) -> Proposal:
    """Time a bid so that it replaces every known fact, and the lower numbers of its batch."""
    return bid.model_copy(update={"time": _AFTER_EVERY_EVENT + timedelta(seconds=number)})
