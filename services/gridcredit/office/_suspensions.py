"""Suspend or restore a customer's bidding."""

from collections.abc import Iterable
from datetime import timedelta
from uuid import uuid4

from pydantic import ConfigDict, Field

from gridcredit.errors import InputError
from gridcredit.events.batches import (
    BIDDING_MARKETS,
    BiddingMarket,
    BiddingSuspension,
)
from gridcredit.events.names import Name
from gridcredit.ledger.book import Book
from gridcredit.office._requests import Signed
from gridcredit.office._sending import Signature
from gridcredit.office.dossier import Dossier
from gridcredit.office.plan import Plan

_TICK = timedelta(microseconds=1)


class Suspension(Signed):
    """Whose bidding, in which markets, and why. The customer is told the reason."""

    model_config = ConfigDict(extra="forbid")

    customer: Name
    markets: list[BiddingMarket] = Field(
        list(BIDDING_MARKETS), min_length=1, description="All of them by default."
    )


def plan_suspension(dossier: Dossier, request: Suspension, by: str, *, suspended: bool) -> Plan:
    signed, customer = Signature(by, dossier.now, request.reason), request.customer
    events = suspension_events(dossier.book, request.markets, signed, suspended=suspended)
    noun, verb = ("Suspension", "Suspended") if suspended else ("Restoration", "Restored")
    what = f"{customer} in {', '.join(request.markets)}"
    return Plan(customer, f"{noun} of {what}", [*events], done=f"{verb} {what}.", time=signed.time)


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
            id=f"suspension-{uuid4()}",
            time=time,
            customer=book.sums.customer,
            market=market,
            suspended=suspended,
            reason=signed.reason,
            by=signed.by,
        )
        for market in dict.fromkeys(markets)
    ]
