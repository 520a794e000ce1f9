"""The gate's decision on batches of bids, and the events by which accepted ones enter the book."""

import json
from collections.abc import Hashable, Iterator, Sequence
from datetime import datetime, timedelta
from typing import Any

from gridcredit.events import Event, parse_event
from gridcredit.events.batches import AnyBid, BidBatch
from gridcredit.events.limits import LAST_YEAR
from gridcredit.events.outputs import BidCost, BidDecision, BindingLimit, DecisionReason
from gridcredit.events.transactions import Bid, BidWithdrawn
from gridcredit.ledger import Ledger, Totals
from gridcredit.ledger.book import Book
from gridcredit.ledger.shares import binding_limit, collateral_lacking
from gridcredit.ledger.totals import NO_FIGURES
from gridcredit.tariff.money import format_cents
from gridcredit.whatif.costs import costliest
from gridcredit.whatif.fit import check
from gridcredit.whatif.ruling import Ruling
from gridcredit.whatif.standing import headroom

_TICK = timedelta(microseconds=1)
_WARNINGS = 10
_CATCHING_UP = "the monitor is catching up, so its figures may be low; try again under a new name"


def decide(
    ledger: Ledger, batches: Sequence[BidBatch], now: datetime, *, catching_up: bool = False
) -> list[BidDecision]:
    """Judge one customer's batches as one, and change nothing. A retracted one fails alone."""
    decisions = []
    for batch in batches:
        if by := ledger.retraction_of(batch):
            text = f"its id {batch.id} is retracted by {by.id}; send it under a new id and name"
            decisions += _unjudged(ledger, [batch], now, "retracted", text)
    if not (batches := [it for it in batches if not ledger.retraction_of(it)]):
        return decisions
    ledger.reprice()
    if (book := ledger.books.get(batches[0].customer)) is not None:
        return decisions + _judged(ledger, book, batches, now, catching_up)
    if catching_up:
        return decisions + _unjudged(ledger, batches, now, "catching_up", _CATCHING_UP)
    text = "no other event names this customer, so it has no credit; letter case counts"
    return decisions + _unjudged(ledger, batches, now, "unknown_customer", text)


def entries_of(batch: BidBatch, decision: BidDecision) -> Iterator[tuple[Event, bytes]]:
    """Yield the plain events that a decision puts in the book, each with its message."""
    for number, fields in enumerate(batch.bare_bids() if decision.accepted else (), 1):
        time = decision.retimed.get(number, decision.submitted).isoformat()
        stamp = {"type": "", "id": decision.event, "time": time, "customer": batch.customer}
        message = json.dumps(stamp | fields, separators=(",", ":"), ensure_ascii=False).encode()
        yield parse_event(message), message


def why_refused(batch: BidBatch, digest: str) -> str | None:
    """Say why a batch is refused, given the digest of the first that had its name."""
    if batch.digest() == digest:
        return None
    cause = "was sent before with other bids, or with these in another order"
    return f"batch: {batch.batch!r} {cause}; give this one a new name"


def _judged(
    ledger: Ledger, book: Book, batches: Sequence[BidBatch], now: datetime, catching_up: bool
) -> list[BidDecision]:
    places = [(it.batch, number) for it in batches for number in range(1, len(it.bids) + 1)]
    bids = [bid for batch in batches for bid in batch.bids]
    found = check(ledger, batches[0].customer, bids, [_CATCHING_UP] * catching_up)
    ruling, latest = found.ruling, dict[Hashable, datetime]()
    try:
        retimed = [_retimed(book, it, latest) if ruling.passes else {} for it in batches]
    except OverflowError as error:
        return _unjudged(ledger, batches, now, "closed", str(error))

    def at(place: int | None) -> str:
        batch, number = places[place - 1] if place else ("", 0)
        return f"bid {number}{f' of {batch}' * (len(batches) > 1)}: " if place else ""

    before, after = found.before, found.after
    others = (it for it in found.reasons if it.verdict != "short" and it.text != ruling.text)
    notes = [at(it.bid) + it.text for it in others]
    if len(notes) > _WARNINGS:
        notes[_WARNINGS:] = [f"and {len(notes) - _WARNINGS:,} more"]
    costs = [
        BidCost(
            batch=places[it.bid - 1][0],
            number=places[it.bid - 1][1],
            bid=it.name,
            position=it.position,
            amount=format_cents(it.cents),
        )
        for it in (() if ruling.passes else costliest(ledger.market, bids, found))
    ]
    figures = _figures(before, after, ruling.passes, found.markets)
    figures |= {"costliest": costs, "warnings": notes, "pooled": len(batches)}
    ruling = ruling._replace(text=at(ruling.bid) + ruling.text)
    return [
        _decision(batch, now, ruling, figures | {"retimed": times})
        for batch, times in zip(batches, retimed, strict=True)
    ]


def _unjudged(
    ledger: Ledger, batches: Sequence[BidBatch], now: datetime, reason: DecisionReason, text: str
) -> list[BidDecision]:
    ledger.reprice()
    book = ledger.books.get(batches[0].customer)
    totals = book.totals() if book else NO_FIGURES
    figures = _figures(totals, totals, False, ()) | {"pooled": len(batches)}
    return [_decision(batch, now, Ruling(reason, text), figures) for batch in batches]


def _figures(before: Totals, after: Totals, passes: bool, markets: Sequence[str]) -> dict[str, Any]:
    standing = after if passes else before
    cents = {
        "change": after.requirement - before.requirement,
        "requirement": standing.requirement,
        "headroom": headroom(standing, markets),
        "support_needed": 0 if passes else after.shortfall,
        "collateral_needed": 0 if passes else collateral_lacking(after),
    }
    figures: dict[str, Any] = {name: format_cents(amount) for name, amount in cents.items()}
    return figures | {"binding": BindingLimit(**binding_limit(after).to_json())}


def _decision(batch: BidBatch, now: datetime, ruling: Ruling, more: dict[str, Any]) -> BidDecision:
    return BidDecision(
        id=f"{batch.customer}/{batch.batch}",
        time=now,
        customer=batch.customer,
        batch=batch.batch,
        decision="accepted" if ruling.passes else "rejected",
        reason=ruling.reason,
        summary=ruling.text,
        event=batch.id,
        submitted=batch.time,
        digest=batch.digest(),
        by=batch.by,
        **more,
    )


def _retimed(book: Book, batch: BidBatch, latest: dict[Hashable, datetime]) -> dict[int, datetime]:
    """Of two facts the later wins, so each bid is timed just after any that it must replace."""
    times = {}
    for number, bid in enumerate(batch.bids, 1):
        key = (bid.bid, bid.hour) if isinstance(bid, Bid | BidWithdrawn) else (bid.type, bid.fact())
        standing = latest.get(key) or _standing_time(book, bid)
        latest[key] = batch.time
        if standing is not None and standing >= batch.time:
            latest[key] = times[number] = standing + _TICK
            if latest[key].year > LAST_YEAR:
                raise OverflowError(f"bid {number}: nothing can be later than the bid it replaces")
    return times


def _standing_time(book: Book, bid: AnyBid) -> datetime | None:
    if isinstance(bid, Bid | BidWithdrawn):
        record = book.transaction(bid.bid, bid.hour)
        curves = (record.dam_fact, record.ham_fact) if record else ()
        return max((curve[0] for curve in curves if curve), default=None)
    subject = book.inputs.own.known(type(bid), bid.auction)
    known = subject.facts.get(bid.fact()[1]) if subject else None
    return known.time if known else None
