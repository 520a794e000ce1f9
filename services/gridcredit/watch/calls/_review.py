"""Gather what bears on a customer's call, and have it issued or revised."""

from collections.abc import Iterator
from functools import partial

from gridcredit.events.calls import CallAcknowledged, CallDisputed, CallExtended
from gridcredit.events.outputs import Alert, CollateralCall
from gridcredit.ledger import Ledger, Totals
from gridcredit.ledger.book import Book
from gridcredit.tariff.rules import Rules
from gridcredit.watch._state import tag
from gridcredit.watch.alerts._clock import is_set_back
from gridcredit.watch.alerts._emitter import AlertEmitter
from gridcredit.watch.calls import _lifecycle as calls
from gridcredit.watch.calls._postings import PostingInProgress


def of_calls(
    speaker: AlertEmitter,
    ledger: Ledger,
    book: Book,
    totals: Totals,
    rules: Rules,
    flux: PostingInProgress,
    *,
    in_doubt: bool,
) -> Iterator[Alert | CollateralCall]:
    """Yield the revisions that are due. `in_doubt` says that facts are held or overdue."""
    name, standing, policy, now = speaker.name, speaker.standing, speaker.policy, speaker.now
    is_in_flux, own = partial(flux.holds_for, standing, book, now), book.inputs.own
    if call := standing.open_call:
        is_date_wrong = is_set_back(ledger.market, now)
        in_doubt |= is_date_wrong
        circumstances = calls.CallContext(
            policy,
            in_doubt,
            ledger.confirmation(name, call.id),
            is_in_flux,
            own.all(CallDisputed).get(call.id),
            own.all(CallExtended).get(call.id),
            is_date_wrong,
        )
        seen = own.all(CallAcknowledged)
        yield from calls.revise(standing, totals, seen, policy.grace, now, circumstances)
    covered = standing.since.get("curing")
    waits = in_doubt and covered is not None and now - covered >= policy.cure_after
    yield from speaker.of_level("cure_waiting", int(waits), partial(_cure_waits, name, waits))
    if calls.is_call_due(standing, totals, rules, policy.grace, now) and not is_in_flux():
        its = tag(speaker.prefix, name)
        yield calls.issue(name, its, standing, totals, rules, now, policy.keep_due_days)


def _cure_waits(name: str, waits: bool) -> str:
    if not waits:
        return f"No call of {name} waits for its cure to be confirmed."
    return (
        f"{name} is no longer short, but its call stays open while facts are held or overdue, or "
        "the date is set back. Have that mended, or confirm the cure with "
        "`gridcredit confirm-cure`."
    )
