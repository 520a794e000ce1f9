"""From an analyst's order to the one event that carries it out."""

from collections.abc import Iterator
from datetime import timedelta
from decimal import Decimal
from typing import Any

from gridcredit.errors import InputError
from gridcredit.events import Event
from gridcredit.events.accounts import CreditSupport
from gridcredit.events.icap import UcapPayment
from gridcredit.events.profiles import CustomerProfile
from gridcredit.events.support import CollateralInstrument, CollateralOrder, CollateralRequest
from gridcredit.events.tccs import CongestionPayment
from gridcredit.ledger.holdings import Holding, holdings
from gridcredit.office.dossier import Dossier
from gridcredit.office.plan import Plan, Refused, new_event, whole_cents, with_effect, written
from gridcredit.office.register import STATED, described, waiting_requests
from gridcredit.office.release import check_release
from gridcredit.tariff.money import ZERO
from gridcredit.watch.anomalies._names import folded
from gridcredit.watch.anomalies._wires import same_money, same_reference

_FIELDS = {
    "wire": ("instrument amount", "issuer"),
    "post": ("instrument amount kind", "expires issuer"),
    "amend": ("instrument", "amount expires issuer"),
    "renew": ("instrument expires", ""),
    "substitute": ("replaces instrument amount kind", "expires issuer"),
    "return": ("amount", "instrument"),
}
"""The fields that each action needs, and those that it may have."""
_LATELY = timedelta(days=7)


def plan_order(
    dossier: Dossier, order: CollateralOrder, by: str, request: CollateralRequest | None = None
) -> Plan:
    """Work out an order, or raise `InputError`. `request` is the one that `by` approves."""
    _check_fields(order)
    held = holdings(dossier.customer, dossier.book.inputs)
    signed = {"reason": order.reason, "request": request.id if request else None}
    if order.action == "return":
        event, released, cautions = _return(dossier, order, held, by, signed)
    else:
        event, released, cautions = _statement(dossier, order, held, by, signed)
    cautions += _slips(dossier)
    plan = with_effect(Plan(dossier.customer, described(event), [event], cautions), dossier)
    if not released:
        return plan
    check_release(dossier, plan, is_return=order.action == "return")
    rule = dossier.ledger.market.rules.on(dossier.today).second_approval
    if rule and released > rule.over and request is None:
        asked = {name: getattr(event, name, None) for name in CollateralOrder.model_fields}
        asked["action"] = order.action
        plan.events = [new_event(dossier, "collateral_request", by, [event], **asked)]
        plan.awaits_approval = True
        waiting = map(described, waiting_requests(dossier.ledger, dossier.customer))
        if described(plan.events[0]) in waiting:
            raise Refused("the same request already waits for a second analyst")
    return plan


def plan_approval(dossier: Dossier, request: str, by: str) -> Plan:
    """Judge a waiting request again, on today's figures, for a second analyst."""
    waiting = waiting_requests(dossier.ledger, dossier.book.sums.customer)
    if (asked := next((each for each in waiting if each.id == request), None)) is None:
        raise Refused(f"no request of {dossier.customer} with the id {request!r} is waiting")
    if folded(asked.by) == folded(by):
        raise Refused(f"{asked.by} made this request, so another analyst must approve it")
    if asked.action == "amend":
        now = _find(holdings(asked.customer, dossier.book.inputs), asked.instrument)
        if any(each and each.time > asked.time for each in (now.statement, *now.returns)):
            raise Refused(f"{asked.instrument} has changed since the request; make a new one")
    return plan_order(dossier, asked, by, asked)


def _check_fields(order: CollateralOrder) -> None:
    needed, optional = (names.split() for names in _FIELDS[order.action])
    allowed = {"action", "reason", *needed, *optional}
    if isinstance(order, CollateralRequest):  # It spells out the terms that stay as they are.
        allowed.update(CollateralOrder.model_fields)
    for name in CollateralOrder.model_fields:
        if (value := getattr(order, name)) is None and name in needed:
            raise InputError(f"{name}: is missing")
        if value is not None and name not in allowed:
            raise InputError(f"{name}: does not go with the action {order.action}")
    if order.amount is not None and not whole_cents(order.amount):
        raise InputError("amount: must be more than 0; to end an instrument, return it")


def _return(
    dossier: Dossier, order: CollateralOrder, held: list[Holding], by: str, signed: dict[str, Any]
) -> tuple[Event, Decimal, list[str]]:
    source, amount = _find(held, order.instrument), order.amount or ZERO
    if amount > source.amount:
        raise Refused(f"{source.name or STATED} holds only {written(source.amount)}")
    recent = (each for each in source.returns if dossier.now - each.time <= _LATELY)
    cautions = [
        f"{each.by} has returned the same amount from it already, as {each.id}."
        for each in recent
        if each.amount == amount
    ]
    fields = {"instrument": source.name, "amount": amount, **signed}
    event = new_event(
        dossier, "collateral_return", by, [source.statement, *source.returns], **fields
    )
    return event, amount, cautions


def _statement(
    dossier: Dossier, order: CollateralOrder, held: list[Holding], by: str, signed: dict[str, Any]
) -> tuple[Event, Decimal, list[str]]:
    """Return the instrument as it is to stand, and the dollars that this lets go of."""
    terms = order.model_dump(include=set(CollateralOrder.model_fields), exclude_none=True)
    old, released, cautions = None, ZERO, list[str]()
    if order.expires and order.expires < dossier.today:
        raise InputError(f"expires: {order.expires} is past")
    if order.action in ("amend", "renew"):
        old = _find(held, order.instrument)
        terms, released = _amended(old, terms)
    else:
        terms.setdefault("kind", "cash")
        _check_is_new(dossier, held, terms["instrument"])
        if terms["kind"] == "cash":
            cautions += _twins(dossier, terms["amount"])
    if order.replaces:
        old = _find(held, order.replaces)
        released = old.amount
    earlier = [old.statement, *old.returns] if old else []
    event = new_event(dossier, "collateral_instrument", by, earlier, **terms | signed)
    return event, released, cautions


def _amended(old: Holding, changes: dict[str, Any]) -> tuple[dict[str, Any], Decimal]:
    was = old.instrument
    assert was is not None
    standing = was.model_dump(include={"kind", "expires", "issuer"}) | {"amount": old.amount}
    terms: dict[str, Any] = standing | changes
    is_sooner = terms["expires"] and (was.expires is None or terms["expires"] < was.expires)
    if changes["action"] == "renew" and (is_sooner or terms["expires"] == was.expires):
        when = f"is good through {was.expires} already" if was.expires else "does not expire"
        raise Refused(f"{old.name} {when}")
    if all(terms[name] == value for name, value in standing.items()):
        raise InputError(f"that changes nothing of {old.name}")
    return terms, old.amount if is_sooner else max(old.amount - terms["amount"], ZERO)


def _find(held: list[Holding], name: str | None) -> Holding:
    if found := next((each for each in held if each.name == name and each.amount), None):
        return found
    others = ", ".join(each.name or STATED for each in held if each.amount) or "nothing"
    raise Refused(f"{name or STATED} is not held; the customer holds {others}")


def _check_is_new(dossier: Dossier, held: list[Holding], name: str) -> None:
    for each in held:
        if each.name and each.statement and same_reference(each.name, name):
            raise Refused(f"{each.name} is recorded already, by the event {each.statement.id}")
    own = dossier.book.inputs.own
    paid = {key: fact[1] for it in dossier.book.owed.values() for key, fact in it.payments.items()}
    paid |= {each.reference: each.id for each in own.every(UcapPayment)}
    paid |= {each.reference: each.id for each in own.every(CongestionPayment)}
    for reference, event in paid.items():
        if same_reference(reference, name):
            raise Refused(
                f"{reference} is booked as a payment, by the event {event}. If it is collateral, "
                "retract that event first"
            )


def _slips(dossier: Dossier) -> list[str]:
    """A customer that only a feed has named may be another's misspelling."""
    own = dossier.book.inputs.own
    if own.one(CustomerProfile) or own.one(CreditSupport) or own.every(CollateralInstrument):
        return []
    alike = dossier.alike(dossier.customer)
    return [f"{dossier.customer!r} has no support, and may be a slip for {it!r}." for it in alike]


def _twins(dossier: Dossier, amount: Decimal) -> Iterator[str]:
    """Yield a caution for each sign that the same money has been booked in another way."""
    alike = list(same_money(dossier.book, amount, dossier.now))
    for owed in dossier.book.owed.values():
        for reference, (time, _, paid, _) in owed.payments.items():
            if paid == amount and abs(dossier.now - time) <= _LATELY:
                alike.append(f"the payment {reference}")
    return (f"This may be the same {written(amount)} as {each}." for each in alike)
