"""Notes, disputes and extensions of a collateral call, and the file that they make."""

from datetime import date, datetime, timedelta
from decimal import Decimal

from pydantic import BaseModel, Field

from gridcredit.errors import InputError
from gridcredit.events import Event
from gridcredit.events.calls import CallDisputed, CallExtended, CallNote, CallNoticeSent, CallRecord
from gridcredit.events.figures import cents_of
from gridcredit.events.outputs import CollateralCall
from gridcredit.ledger.book import Book
from gridcredit.office.dossier import Dossier
from gridcredit.office.plan import Plan, Refused, new_event, whole_cents, written
from gridcredit.store.queries._board import Board
from gridcredit.tariff.calendar import local_day

_LONG_EXTENSION = timedelta(days=30)


class NoSuchCall(InputError):
    """An id or a customer that has no call."""


class Record(BaseModel):
    """One event of a call's file. Retract `event` to undo it."""

    event: str
    type: str
    call: str
    time: datetime
    by: str
    text: str = Field(description="What was done, or the note itself.")


def latest_call(board: Board, named: str) -> CollateralCall:
    """Return a customer's latest call, by its id or by the customer's name."""
    calls = [standing.call for standing in board.standings.values() if standing.call]
    for call in sorted(calls, key=lambda it: it.id != named):
        if named in (call.id, call.customer):
            return call
    raise NoSuchCall(f"{named!r} is neither a customer with a call, nor the id of its latest")


def records_of(book: Book) -> list[Record]:
    """Return what analysts have added to a customer's calls, newest first."""
    own, found = book.inputs.own, list[Event]()
    for model in (CallDisputed, CallExtended, CallNote, CallNoticeSent):
        for subject in (own.subject(model, name) for name in own.subjects_of(model)):
            found += *subject.facts.values(), *subject.beaten.values()
    return [
        Record(event=it.id, type=it.type, call=it.call, time=it.time, by=it.by, text=_described(it))
        for it in sorted(found, key=Event.rank, reverse=True)
        if isinstance(it, CallRecord)
    ]


def plan_note(dossier: Dossier, call: str, text: str, by: str) -> Plan:
    return _plan(dossier, new_event(dossier, "call_note", by, call=call, text=text))


def plan_dispute(dossier: Dossier, call: str, amount: Decimal, reason: str, by: str) -> Plan:
    """An `amount` of 0 ends the dispute."""
    found, old = _open(dossier, call), dossier.book.inputs.own.all(CallDisputed).get(call)
    if whole_cents(amount) > cents_of(found.amount):
        raise Refused(f"{call} is for only {written(Decimal(found.amount))}")
    if not amount and not (old and old.amount):
        raise Refused(f"{call} is not disputed, so there is no dispute to end")
    event = new_event(dossier, "call_disputed", by, call=call, amount=amount, reason=reason)
    return _plan(dossier, event)


def plan_extension(dossier: Dossier, call: str, due: date, reason: str, by: str) -> Plan:
    found, old = _open(dossier, call), dossier.book.inputs.own.all(CallExtended).get(call)
    standing = max(found.original_due or found.due, old.due if old else date.min)
    if due <= standing:
        raise Refused(f"{call} is due on {standing}; an extension must go past that")
    if due < local_day(dossier.now):
        raise InputError(f"due: {due} is past")
    event = new_event(dossier, "call_extended", by, call=call, due=due, reason=reason)
    plan = _plan(dossier, event)
    if due - standing > _LONG_EXTENSION:
        plan.cautions.append(f"That is {(due - standing).days} days after {standing}.")
    return plan


def _open(dossier: Dossier, call: str) -> CollateralCall:
    if (found := dossier.standing.open_call) is None or found.id != call:
        raise Refused(f"{call} is cured already")
    return found


def _plan(dossier: Dossier, event: Event) -> Plan:
    return Plan(dossier.book.sums.customer, _described(event), [event])


def _described(event: Event) -> str:
    if isinstance(event, CallDisputed):
        lead = f"Dispute of {written(event.amount)}" if event.amount else "End of the dispute"
        return f"{lead}: {event.reason}"
    if isinstance(event, CallExtended):
        return f"Extension to {event.due}: {event.reason}"
    if isinstance(event, CallNoticeSent):
        return f"Notice of revision {event.revision} sent to {event.to}"
    assert isinstance(event, CallNote)
    return event.text
