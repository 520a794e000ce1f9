"""Signs that a wire has been booked as something else, in place of the total, or twice."""

from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta
from decimal import Decimal
from itertools import pairwise

from gridcredit.events import Event
from gridcredit.events._references import reference_key
from gridcredit.events.accounts import CreditSupport, Payment
from gridcredit.events.outputs import CollateralCall
from gridcredit.events.support import CollateralInstrument
from gridcredit.ledger.book import Book
from gridcredit.ledger.holdings import _moved_by, _undone_return, statements
from gridcredit.tariff.money import dollars, to_cents
from gridcredit.watch._state import PendingAlert
from gridcredit.watch.anomalies._names import folded

LATELY = timedelta(days=7)
"""How far apart in time two bookings of one wire are looked for."""


def same_reference(one: str, other: str) -> bool:
    """Tell whether two references differ only in case, spaces, punctuation or leading zeros."""
    return reference_key(folded(one)) == reference_key(folded(other))


def undone_returns(book: Book, events: Sequence[Event]) -> Iterator[PendingAlert]:
    """Yield an alert for each return that a batch's statements undo.

    The return may be the later of the two to come. An analyst's own order undoes none.
    """
    ids = {event.id for event in events}
    for name in dict.fromkeys(name for event in events for name in _moved_by(event)):
        if not (found := _undone_return(book.inputs, name)):
            continue
        statement, undone = found
        is_an_order = getattr(statement, "action", None) and statement.id.startswith("instrument-")
        if ids & {statement.id, undone.id} and not is_an_order:
            summary = (
                f"The {statement.type} {statement.id} of {book.sums.customer} states the "
                f"collateral as it was before a return, so it may undo that return ({undone.id}, "
                f"of {dollars(to_cents(undone.amount))}). If so, retract it."
            )
            yield PendingAlert(kind="odd_wire", summary=summary, event=statement.id)


def same_money(book: Book, amount: Decimal, time: datetime, but: str = "") -> Iterator[str]:
    """Name the wires, and the rises in the stated collateral, of an amount near a time."""
    for held in sorted(book.inputs.own.every(CollateralInstrument), key=Event.rank):
        is_alike = held.kind == "cash" and held.amount == amount and held.id != but
        if is_alike and abs(time - held.time) <= LATELY:
            yield f"the cash {held.instrument}"
    for old, new in pairwise(statements(book.inputs)):
        is_alike = new.collateral - old.collateral == amount and new.id != but
        if is_alike and abs(time - new.time) <= LATELY:
            yield f"the rise in the stated collateral by credit_support {new.id}"


def odd_wire(book: Book, event: Event, call: CollateralCall | None) -> PendingAlert | None:
    """Check an event that is now the current fact. The desk checks its own before sending them."""
    if isinstance(event, Payment):
        sign = _as_payment(book, event, call)
    elif isinstance(event, CreditSupport) and not event.by:
        sign = _as_total(book, event, call)
    elif isinstance(event, CollateralInstrument) and event.kind == "cash" and not event.action:
        sign = _twice(book, event.amount, event)
    else:
        return None
    summary = f"The {event.type} {event.id} of {book.sums.customer} {sign}. If so, retract it."
    return PendingAlert(kind="odd_wire", summary=summary, event=event.id) if sign else None


def _as_payment(book: Book, payment: Payment, call: CollateralCall | None) -> str | None:
    owed = book.owed[payment.scope]
    if alike := owed.counted_with(payment.reference):
        return (
            f"has the amount of {alike[0]} and a reference like it, {payment.reference}, so the "
            'two count once. Send it with "distinct": true if it is a payment of its own. It may '
            "be a repeat"
        )
    if payment.amount <= 0:
        return None
    held = book.inputs.own.every(CollateralInstrument)
    if any(same_reference(each.instrument, payment.reference) for each in held):
        return f"has the reference of collateral, {payment.reference}, so it may count twice"
    if call and owed.paid > owed.settled:
        over = dollars(to_cents(min(owed.paid - owed.settled, payment.amount)))
        return (
            f"is {over} more than is owed, which does nothing for the open call. It may be a wire "
            "of collateral that was booked as a payment"
        )
    return None


def _as_total(book: Book, new: CreditSupport, call: CollateralCall | None) -> str | None:
    # Sorting the history for each statement of a large file would hold the monitor up for hours.
    latest = book.inputs.own.one(CreditSupport)
    if latest is None or latest.id != new.id or not (earlier := statements(book.inputs)[:-1]):
        return None
    old = earlier[-1]
    if new.collateral == old.collateral:
        return None
    is_the_call = call is not None and new.collateral == Decimal(call.amount)
    if call and old.collateral and (new.collateral < old.collateral or is_the_call):
        was, now = (dollars(to_cents(each.collateral)) for each in (old, new))
        return (
            f"takes the stated collateral from {was} to {now} while a call is open. It may be a "
            "wire that has replaced the total"
        )
    return _twice(book, new.collateral - old.collateral, new, only="the cash")


def _twice(book: Book, amount: Decimal, event: Event, only: str = "") -> str | None:
    alike = (it for it in same_money(book, amount, event.time, event.id) if it.startswith(only))
    if amount > 0 and (twin := next(alike, None)):
        return f"adds {dollars(to_cents(amount))}, as {twin} does. One wire may count twice"
    return None
