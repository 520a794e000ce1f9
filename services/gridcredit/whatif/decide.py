"""The gate's decision on batches of bids, and the events by which accepted ones enter the book."""

import json
from collections.abc import Container, Hashable, Iterator, Mapping, Sequence
from datetime import datetime, timedelta
from typing import Any

from gridcredit.events import Event, parse_event
from gridcredit.events.auctions import EtaConversion
from gridcredit.events.batches import AnyBid, BidBatch
from gridcredit.events.limits import LAST_YEAR
from gridcredit.events.outputs import BidCost, BidDecision, BindingLimit, DecisionReason
from gridcredit.events.transactions import Bid, BidWithdrawn
from gridcredit.ledger import Ledger, Totals
from gridcredit.ledger.book import Book
from gridcredit.ledger.shares import binding_limit, collateral_lacking
from gridcredit.ledger.totals import NO_FIGURES, _counting_reserve
from gridcredit.tariff.money import format_cents
from gridcredit.whatif._changes import MarketHour, Sent, standing_in_auction
from gridcredit.whatif.costs import costliest
from gridcredit.whatif.fit import Reason, check
from gridcredit.whatif.ruling import Ruling
from gridcredit.whatif.standing import headroom

_TICK = timedelta(microseconds=1)
_SKEW = timedelta(seconds=1)
_WARNINGS = 10
_CATCHING_UP = "the monitor is catching up, so its figures may be low; try again under a new name"


def decide(
    ledger: Ledger,
    batches: Sequence[BidBatch],
    now: datetime,
    *,
    catching_up: bool = False,
    appended: Mapping[str, datetime] | None = None,
    postings: Mapping[MarketHour, datetime] | None = None,
) -> list[BidDecision]:
    """Judge one customer's batches as one, and change nothing. A retracted one fails alone.

    `now` only dates the decisions. Each batch goes by the time in `appended` under its name, or
    without that by its own, as in a file. `postings` has the append times of recent prices.
    """
    decisions = []
    for batch in batches:
        if by := ledger.retraction_of(batch):
            text = f"its id {batch.id} is retracted by {by.id}; send it under a new id and name"
            decisions += _unjudged(ledger, [batch], now, "retracted", text)
    if not (batches := [it for it in batches if not ledger.retraction_of(it)]):
        return decisions
    ledger.reprice()
    if (book := ledger.books.get(batches[0].customer)) is not None:
        sent = {
            it.batch: Sent(appended[it.batch], True, postings) if appended else Sent(it.time, False)
            for it in batches
        }
        return decisions + _judged(ledger, book, batches, sent, now, catching_up)
    if catching_up:
        return decisions + _unjudged(ledger, batches, now, "catching_up", _CATCHING_UP)
    text = "no other event names this customer, so it has no credit; letter case counts"
    return decisions + _unjudged(ledger, batches, now, "unknown_customer", text)


def entries_of(batch: BidBatch, decision: BidDecision) -> Iterator[tuple[Event, bytes]]:
    """Yield the plain events that a decision puts in the book, each with its message."""
    unchanged = set(decision.unchanged)
    for number, fields in enumerate(batch.bare_bids() if decision.accepted else (), 1):
        if number in unchanged:
            continue
        time = decision.retimed.get(number, decision.submitted).isoformat()
        stamp = {"type": "", "id": decision.event, "time": time, "customer": batch.customer}
        if fields["type"] == "eta_conversion":
            fields["in_batch"] = True
        message = json.dumps(stamp | fields, separators=(",", ":"), ensure_ascii=False).encode()
        yield parse_event(message), message


def why_refused(batch: BidBatch, digest: str) -> str | None:
    """Say why a batch is refused, given the digest of the first that had its name."""
    if batch.digest() == digest:
        return None
    cause = "was sent before with other bids, or with these in another order"
    return f"batch: {batch.batch!r} {cause}; give this one a new name"


def _judged(
    ledger: Ledger,
    book: Book,
    batches: Sequence[BidBatch],
    sent: Mapping[str, Sent],
    now: datetime,
    catching_up: bool,
) -> list[BidDecision]:
    places = [(it.batch, number) for it in batches for number in range(1, len(it.bids) + 1)]
    bids = [bid for batch in batches for bid in batch.bids]
    doubts = [_CATCHING_UP] if catching_up else []
    times = [sent[name] for name, _ in places]
    found = check(ledger, batches[0].customer, bids, doubts, sent=times)
    ruling, latest = found.ruling, dict[Hashable, datetime]()
    unchanged = {places[place - 1] for place in found.unchanged}
    try:
        entering = [
            _entering(book, it, sent[it.batch], unchanged, latest) if ruling.passes else {}
            for it in batches
        ]
    except OverflowError as error:
        return _unjudged(ledger, batches, now, "closed", str(error))

    def at(place: int | None) -> str:
        batch, number = places[place - 1] if place else ("", 0)
        return f"bid {number}{f' of {batch}' * (len(batches) > 1)}: " if place else ""

    def repeats_ruling(reason: Reason) -> bool:
        if reason.text == ruling.text:
            return True
        return reason.bid == ruling.bid and (
            reason.text in ruling.text or ruling.text in reason.text
        )

    before, after = found.before, found.after
    others = (it for it in found.reasons if it.verdict != "short" and not repeats_ruling(it))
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
        _decision(batch, now, ruling, figures | its)
        for batch, its in zip(batches, entering, strict=True)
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
    standing, asked = after if passes else before, _counting_reserve(after)
    cents = {
        "change": after.requirement - before.requirement,
        "requirement": standing.requirement,
        "cts_reserve": standing.cts_reserve,
        "headroom": headroom(_counting_reserve(standing), markets),
        "support_needed": 0 if passes else asked.shortfall,
        "collateral_needed": 0 if passes else collateral_lacking(asked),
    }
    figures: dict[str, Any] = {name: format_cents(amount) for name, amount in cents.items()}
    return figures | {"binding": BindingLimit(**binding_limit(asked).to_json())}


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
        digest=batch.digest(),
        by=batch.by,
        **{"submitted": batch.time} | more,
    )


def _entering(
    book: Book,
    batch: BidBatch,
    sent: Sent,
    unchanged: Container[tuple[str, int]],
    latest: dict[Hashable, datetime],
) -> dict[str, Any]:
    """Return the fields of a decision that say which bids enter the book, and with what times.

    Of two facts the later wins, so each bid is timed just after any that it must replace. A batch
    that is timed ahead would supersede what the ISO states next, so it takes its append time.
    """
    submitted = sent.time if batch.time > sent.time + _SKEW else batch.time
    retimed, passed_over = {}, []
    for number, bid in enumerate(batch.bids, 1):
        if (batch.batch, number) in unchanged:
            passed_over.append(number)
            continue
        key = (bid.bid, bid.hour) if isinstance(bid, Bid | BidWithdrawn) else (bid.type, bid.fact())
        standing = latest.get(key) or _standing_time(book, bid)
        latest[key] = submitted
        if standing is not None and standing >= submitted:
            latest[key] = retimed[number] = standing + _TICK
            if latest[key].year > LAST_YEAR:
                raise OverflowError(f"bid {number}: nothing can be later than the bid it replaces")
    return {"submitted": submitted, "retimed": retimed, "unchanged": passed_over}


def _standing_time(book: Book, bid: AnyBid) -> datetime | None:
    if isinstance(bid, Bid | BidWithdrawn):
        record = book.transaction(bid.bid, bid.hour)
        curves = (record.dam_fact, record.ham_fact) if record else ()
        return max((curve[0] for curve in curves if curve), default=None)
    if isinstance(bid, EtaConversion):  # It must follow both the ISO's and an earlier batch's.
        every = book.inputs.own.every(EtaConversion)
        its = (it for it in every if (it.auction, it.eta) == (bid.auction, bid.eta))
        return max((it.time for it in its), default=None)
    known = standing_in_auction(book, bid)
    return known.time if known else None
