"""Acknowledge an open call, or confirm its cure."""

from uuid import uuid4

from pydantic import Field

from gridcredit.errors import InputError
from gridcredit.events import Event
from gridcredit.events.calls import CallAcknowledged, CureConfirmed
from gridcredit.events.figures import cents_of
from gridcredit.events.outputs import CollateralCall
from gridcredit.ledger import Totals
from gridcredit.office._office import Office
from gridcredit.office._requests import OfCall, Signed
from gridcredit.office._sending import Signature
from gridcredit.office.calls import NoSuchCall
from gridcredit.office.plan import Plan, Refused, _in_turn
from gridcredit.store.queries._board import Board, read_board
from gridcredit.tariff.money import dollars


class _OfOpenCall(OfCall):
    def open_call(self, board: Board) -> CollateralCall:
        for standing in board.standings.values():
            if standing.call and standing.call.id == self.call:
                if standing.call.status == "cured":
                    raise Refused(f"{self.call} is cured already")
                return standing.call
        raise NoSuchCall(f"no customer's latest call has the id {self.call!r}")


class _ByCustomerToo(_OfOpenCall):
    def open_call(self, board: Board) -> CollateralCall:
        for standing in board.standings.values():
            if (call := standing.open_call) and self.call in (call.id, call.customer):
                return call
        raise InputError(
            f"no open call has the id or the customer {self.call!r}; letter case counts"
        )


class Acknowledgement(_OfOpenCall):
    """Who has taken note."""

    unsigned = "by: is missing; say who acknowledges the call"

    revision: int | None = Field(
        None, ge=1, description="The one that was seen; by default, the latest."
    )


class Cure(_OfOpenCall, Signed):
    """Who vouches for the cure, and why."""


class TypedAcknowledgement(_ByCustomerToo, Acknowledgement):
    """On the command line, a customer's name will do for its call's id."""


class TypedCure(_ByCustomerToo, Cure):
    """On the command line, a customer's name will do for its call's id."""


async def plan_acknowledgement(office: Office, request: Acknowledgement) -> Plan:
    signed = office.signature(request.signer)
    call = request.open_call(await read_board(office.database))
    seen, amount = request.revision or call.revision, dollars(cents_of(call.amount))
    if seen > call.revision:
        raise InputError(f"revision: {call.id} has only {call.revision}")
    if seen < (call.raised_in or 0):
        raise Refused(f"{call.id} has risen since revision {seen}, and is for {amount}")
    dossier = await office.dossier(call.customer)
    earlier = [
        each.by
        for each in dossier.unread
        if isinstance(each, CallAcknowledged) and each.call == call.id
        if (each.revision or call.revision) >= (call.raised_in or 0)
        if not dossier.ledger.retraction_of(each)
    ]
    if by := call.acknowledged_by or next(iter(earlier), None):
        raise Refused(f"{call.id} was acknowledged by {by} already")
    event = CallAcknowledged(
        type="call_acknowledged",
        id=f"ack-{uuid4()}",
        time=signed.time,
        customer=call.customer,
        call=call.id,
        by=signed.by,
        revision=seen,
    )
    summary = f"Acknowledgement of {call.id}, revision {seen}, which calls for {amount}"
    return Plan(
        call.customer, summary, [_in_turn(dossier, event)], time=signed.time, dossier=dossier
    )


async def plan_cure(office: Office, request: Cure) -> Plan:
    call = request.open_call(await read_board(office.database))
    signed, dossier = (
        office.signature(request.signer, request.reason),
        await office.dossier(call.customer),
    )
    event = cure_confirmation(call, dossier.ledger.totals().get(call.customer), signed)
    earlier = dossier.ledger.confirmation(call.customer, call.id)
    if earlier and earlier in dossier.unread:
        raise Refused(f"{earlier.by} has confirmed the cure of {call.id} already")
    what = f"{call.id}, which called {call.customer} for {dollars(cents_of(call.amount))}"
    done = f"Confirmed the cure of {what}."
    events = [_in_turn(dossier, event)]
    return Plan(
        call.customer, f"Cure of {what}", events, done=done, time=signed.time, dossier=dossier
    )


def cure_confirmation(call: CollateralCall, totals: Totals | None, signed: Signature) -> Event:
    """Return the event that cures an open call, or raise `Refused` if it would not."""
    if totals and totals.shortfall:
        raise Refused(
            f"{call.customer} is still short by {dollars(totals.shortfall)}, so {call.id} cannot "
            "be cured; if an event is wrong, retract it"
        )
    return CureConfirmed(
        type="cure_confirmed",
        id=f"cure-{uuid4()}",
        time=signed.time,
        customer=call.customer,
        call=call.id,
        by=signed.by,
        reason=signed.reason,
    )
