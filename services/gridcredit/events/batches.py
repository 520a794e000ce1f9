"""Bids that ask to enter the book, and the suspension of a customer's bidding."""

import hashlib
import json
from collections.abc import Hashable, Mapping
from typing import Annotated, Any, Literal, get_args

from pydantic import Field, WithJsonSchema, model_validator

from gridcredit.events.auctions import EtaConversion, IcapAuthorization, TccAuthorization, TccBid
from gridcredit.events.base import Added, CustomerEvent
from gridcredit.events.limits import BATCH_BIDS
from gridcredit.events.names import Name, Sentence
from gridcredit.events.transactions import Bid, BidWithdrawn

AuctionBid = TccBid | TccAuthorization | EtaConversion | IcapAuthorization
AnyBid = Bid | BidWithdrawn | AuctionBid
BID_TYPES = tuple(get_args(it.model_fields["type"].annotation)[0] for it in get_args(AnyBid))

BiddingMarket = Literal["virtual", "external", "tcc", "icap"]
BIDDING_MARKETS: tuple[BiddingMarket, ...] = get_args(BiddingMarket)

_UNSTAMPED = {"id": "proposed", "time": "2000-01-01T00:00:00Z"}
_BIDS = {
    "type": "array",
    "items": {"type": "object"},
    "minItems": 1,
    "maxItems": BATCH_BIDS,
    "description": f"Events of the types {', '.join(BID_TYPES)}. `type` is bid unless given, "
    "`customer` may be left out, and `id` and `time` are ignored.",
}


class BidBatch(CustomerEvent):
    """Bids, revisions and withdrawals that enter the book together if they fit, or not at all."""

    topic = "bids"
    type: Literal["bid_batch"]
    batch: Name = Field(description="The customer's name for it. One name gets one decision.")
    bids: Annotated[
        tuple[Annotated[AnyBid, Field(discriminator="type")], ...],
        Field(min_length=1, max_length=BATCH_BIDS),
        WithJsonSchema(_BIDS),
    ]
    by: Added[Name] = Field(None, description="Who sent it.")

    @model_validator(mode="before")
    @classmethod
    def _complete_bids(cls, fields: Any) -> Any:
        if not isinstance(fields, dict) or not isinstance(fields.get("bids"), list | tuple):
            return fields
        if len(fields["bids"]) > BATCH_BIDS:
            raise ValueError(f"bids: a batch may have up to {BATCH_BIDS}")
        usual = {"type": "bid", "customer": fields.get("customer")}
        bids = (dict(it) if isinstance(it, AnyBid) else it for it in fields["bids"])
        whole = [{**usual, **it, **_UNSTAMPED} if isinstance(it, Mapping) else it for it in bids]
        return fields | {"bids": whole}

    @model_validator(mode="after")
    def _is_of_one_customer(self) -> "BidBatch":
        for place, bid in enumerate(self.bids):
            if bid.customer != self.customer:
                whose = f"the batch is of {self.customer!r}, not {bid.customer!r}"
                raise ValueError(f"bids[{place}].customer: {whose}")
        return self

    def fact(self) -> tuple[Hashable, Hashable]:
        return None, self.batch

    def bare_bids(self) -> list[dict[str, Any]]:
        """Return each bid's own fields, in the one way that each value is written."""
        shared = {"id", "time", "customer"}
        return [it.model_dump(mode="json", exclude=shared, exclude_none=True) for it in self.bids]

    def digest(self) -> str:
        """Return what tells the same bids from others. The event's id and time do not count."""
        return hashlib.sha256(json.dumps(self.bare_bids(), sort_keys=True).encode()).hexdigest()[
            :32
        ]


class BiddingSuspension(CustomerEvent):
    """An analyst stops, or lets go on, a customer's batches in one market. No figure changes."""

    topic = "customers"
    type: Literal["bidding_suspension"]
    market: BiddingMarket
    suspended: bool = Field(strict=True, description="False restores the bidding.")
    reason: Sentence
    by: Name

    def fact(self) -> tuple[Hashable, Hashable]:
        return None, self.market


def market_of(bid: Bid | AuctionBid) -> BiddingMarket:
    """Return the market that a bid is made in."""
    if isinstance(bid, Bid):
        return "virtual" if bid.kind.startswith("virtual") else "external"
    return "icap" if isinstance(bid, IcapAuthorization) else "tcc"


def is_withdrawal(bid: AnyBid) -> bool:
    """Tell whether a bid asks for nothing. In an auction that is 0 MW, or 0 dollars."""
    if isinstance(bid, Bid | BidWithdrawn):
        return isinstance(bid, BidWithdrawn)
    return not (bid.mw if isinstance(bid, TccBid) else bid.amount)
