"""What customers ask to bid in TCC and ICAP auctions, and the end of each auction."""

from collections.abc import Hashable, Mapping
from typing import Literal

from pydantic import Field

from gridcredit.events.base import Added, CustomerEvent, MarketEvent
from gridcredit.events.names import Name
from gridcredit.events.numbers import Number, Quantity
from gridcredit.events.times import Day
from gridcredit.tariff.tcc_terms import Term


class _ForAuction(CustomerEvent):
    topic = "bids"
    auction: Name = Field(description="Any name that its `auction_closed` repeats.")

    def fact(self) -> tuple[Hashable, Hashable]:
        return self.auction, None


class TccAuthorization(_ForAuction):
    """The dollars that a customer has asked to be able to bid or nominate in a TCC auction."""

    type: Literal["tcc_authorization"]
    amount: Quantity


class TccBid(_ForAuction):
    """A bid or nomination to purchase a TCC, or an offer to sell one."""

    type: Literal["tcc_bid"]
    bid: Name
    side: Literal["purchase", "sale"]
    term: Term
    mw: Quantity = Field(description="0 once the customer has withdrawn it.")
    price: Number = Field(description="$/MW for the term.")

    def fact(self) -> tuple[Hashable, Hashable]:
        return self.auction, self.bid


class EtaConversion(_ForAuction):
    """What converting an expired ETA into Historic Fixed Price TCCs may cost after an auction."""

    type: Literal["eta_conversion"]
    eta: Name
    amount: Quantity = Field(description="Dollars, by section 19.2.1 of the OATT's Attachment M.")
    in_batch: Added[bool] = Field(None, description="Set by the gate: a batch stated the amount.")

    def fact(self) -> tuple[Hashable, Hashable]:
        """A batch's amount is a fact of its own, so that it cannot supersede the ISO's."""
        return self.auction, (self.eta, "batch") if self.in_batch else self.eta


def _conversions_that_count(facts: Mapping[Hashable, EtaConversion]) -> dict[str, EtaConversion]:
    """Return an auction's by ETA. A batch's counts only if later and no less than the ISO's."""
    found = {it.eta: it for it in facts.values() if not it.in_batch}
    for asked in (it for it in facts.values() if it.in_batch):
        stated = found.get(asked.eta)
        if stated is None or (asked.time > stated.time and asked.amount >= stated.amount):
            found[asked.eta] = asked
    return found


class IcapAuthorization(_ForAuction):
    """The dollars that a customer has asked to be able to bid in an ICAP auction."""

    type: Literal["icap_authorization"]
    amount: Quantity


class AuctionClosed(MarketEvent):
    """An auction is over after `day`, and its bids and authorizations then need no credit."""

    type: Literal["auction_closed"]
    market: Literal["tcc", "icap"]
    auction: Name
    day: Day = Field(description="The last day on which they need credit.")

    def fact(self) -> tuple[Hashable, Hashable]:
        return (self.market, self.auction), None
