"""Gather the facts about a customer's call, and issue or revise it."""

from collections.abc import Iterator
from functools import partial

from gridcredit.events.calls import CallAcknowledged, CallDisputed, CallExtended
from gridcredit.events.outputs import Alert, CollateralCall
from gridcredit.ledger import Ledger, Totals
from gridcredit.ledger.book import Book
from gridcredit.tariff.rules import Rules
from gridcredit.watch._state import tag
from gridcredit.watch.alerts._clock import is_set_back, why_date_is_ahead
from gridcredit.watch.alerts._emitter import AlertEmitter
from gridcredit.watch.calls import _lifecycle
from gridcredit.watch.calls._postings import PostingInProgress


def review_call(
    emitter: AlertEmitter,
    ledger: Ledger,
    book: Book,
    totals: Totals,
    rules: Rules,
    postings: PostingInProgress,
    *,
    in_doubt: bool,
) -> Iterator[Alert | CollateralCall]:
    """Yield the revisions that are due. `in_doubt` says that facts are held or overdue."""
    name, standing, policy, now = emitter.name, emitter.standing, emitter.policy, emitter.now
    must_wait, own = partial(postings.delays_call, standing, book, now), book.inputs.own
    if call := standing.open_call:
        market = ledger.market
        is_date_wrong = is_set_back(market, now) or bool(why_date_is_ahead(market, now))
        in_doubt |= is_date_wrong
        context = _lifecycle.CallContext(
            policy,
            in_doubt,
            ledger.confirmation(name, call.id),
            must_wait,
            own.all(CallDisputed).get(call.id),
            own.all(CallExtended).get(call.id),
            is_date_wrong,
        )
        if redated := _lifecycle.redated(call, rules, now):
            yield redated
        seen = own.all(CallAcknowledged)
        yield from _lifecycle.revise(standing, totals, seen, policy.grace, now, context)
    covered = standing.since.get("curing")
    waits = in_doubt and covered is not None and now - covered >= policy.cure_after
    yield from emitter.set_level("cure_waiting", int(waits), partial(_cure_waits, name, waits))
    if _lifecycle.is_call_due(standing, totals, rules, policy.grace, now) and not must_wait():
        its_tag = tag(emitter.prefix, name)
        yield _lifecycle.issue(name, its_tag, standing, totals, rules, now, policy.keep_due_days)


def _cure_waits(name: str, waits: bool) -> str:
    if not waits:
        return f"No call of {name} waits for its cure to be confirmed."
    return (
        f"{name} is no longer short, but its call stays open while facts are held or overdue, or "
        "the date is wrong. Have that mended, or confirm the cure with "
        "`gridcredit confirm-cure`."
    )
