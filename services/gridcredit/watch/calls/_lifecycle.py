"""The life of a collateral call: issued, amended, acknowledged, overdue, cured."""

from collections.abc import Callable, Iterator, Mapping
from datetime import datetime, timedelta
from typing import Any, NamedTuple

from gridcredit.events.calls import CallAcknowledged, CallDisputed, CallExtended, CureConfirmed
from gridcredit.events.figures import cents_of
from gridcredit.events.outputs import CollateralCall, Figures
from gridcredit.ledger import Totals
from gridcredit.ledger.shares import collateral_lacking, share_for
from gridcredit.tariff.calendar import local_day
from gridcredit.tariff.holidays import add_business_days
from gridcredit.tariff.money import format_cents
from gridcredit.tariff.rules import Rules
from gridcredit.watch._state import AlertAndCallState, requirement_of
from gridcredit.watch.calls._cure import cure, stop_timers
from gridcredit.watch.calls._terms import new_terms
from gridcredit.watch.policy import CLOCK_TOLERANCE, Policy


class CallContext(NamedTuple):
    """What an open call depends on, besides the figures."""

    policy: Policy = Policy()
    in_doubt: bool = False
    """Whether some of the customer's facts are held or overdue."""
    confirmation: CureConfirmed | None = None
    is_in_flux: Callable[[], bool] = lambda: False
    """Tells whether the figures are midway through a posting or a load."""
    dispute: CallDisputed | None = None
    extension: CallExtended | None = None
    is_date_wrong: bool = False
    """Whether the `clock` is wrong, so that a rise in support may be collateral that expired."""


_USUAL = CallContext()


def is_call_due(
    standing: AlertAndCallState, totals: Totals, rules: Rules, grace: timedelta, now: datetime
) -> bool:
    """Tell whether a large enough shortfall, not yet called, has outlasted the grace."""
    has_tccs = totals.components["tcc"] + totals.bidding["tcc"] > 0
    short = has_tccs and share_for("tcc", totals).collateral_lacking > 0
    wanted = rules.collateral_calls.is_callable(totals.shortfall, tccs_are_short=short)
    return standing.has_lasted("callable", wanted and not standing.open_call, grace, now)


def issue(
    customer: str,
    tag: str,
    standing: AlertAndCallState,
    totals: Totals,
    rules: Rules,
    now: datetime,
    keep_due_days: int = Policy.keep_due_days,
) -> CollateralCall:
    """Return a new call. Its id follows from the customer and how many calls it has had."""
    earlier, began = standing.call, standing.since.pop("callable", now)
    number = earlier.number + 1 if earlier else 1
    follows = None
    due = rules.collateral_calls.due_date(local_day(now), rules.holidays)
    if earlier and keep_due_days and earlier.due < due:
        last_day = add_business_days(local_day(earlier.time), keep_due_days, rules.holidays)
        if local_day(began) <= last_day:
            due, follows = earlier.due, earlier.id
    return CollateralCall(
        id=f"CC-{tag}-{number}",
        time=now,
        customer=customer,
        number=number,
        revision=1,
        action="issued",
        status="open",
        issued=now,
        due=due,
        follows=follows,
        **_amounts(totals),
    )


def redated(call: CollateralCall, rules: Rules, now: datetime) -> CollateralCall | None:
    """Return the revision that mends an open call's dates, if a clock that was ahead set them."""
    if call.time <= now + CLOCK_TOLERANCE:
        return None
    changes: dict[str, Any] = {}
    for name in ("issued", "amended_at", "raised_at"):
        if (time := getattr(call, name)) and time > now:
            changes[name] = now
    today, due = local_day(now), call.due
    if "issued" in changes:
        first = rules.collateral_calls.due_date(today, rules.holidays)
        first = min(first, call.original_due or due)
        if call.original_due:
            changes["original_due"] = first
        else:
            changes["due"] = due = first
    if call.status == "overdue" and today <= due:
        changes["status"] = "open"
    if not changes:
        return None
    revision = {"action": "amended", "change": "redated", "revision": call.revision + 1}
    return call.model_copy(update=changes | revision | {"time": now})


def revise(
    standing: AlertAndCallState,
    totals: Totals,
    acknowledgements: Mapping[str, CallAcknowledged],
    grace: timedelta,
    now: datetime,
    circumstances: CallContext = _USUAL,
) -> Iterator[CollateralCall]:
    """Yield the revisions that are due to the open call, if there is one."""
    call = standing.open_call
    if call is None:
        return

    def revised(call: CollateralCall, action: str, **changes: Any) -> CollateralCall:
        changes |= {"action": action, "revision": call.revision + 1, "time": now}
        return call.model_copy(update={"change": None} | changes)

    seen = acknowledgements.get(call.id)
    if seen and not _has_seen(seen, call):
        seen = None
    if seen and (seen.by, seen.time) != (call.acknowledged_by, call.acknowledged_at):
        call = revised(call, "acknowledged", acknowledged_by=seen.by, acknowledged_at=seen.time)
        yield call

    for terms in new_terms(call, circumstances.dispute, circumstances.extension, local_day(now)):
        call = revised(call, "amended", **terms)
        yield call

    restated = {"previous_amount": call.amount}
    confirmation, policy = circumstances.confirmation, circumstances.policy
    doubts = {"in_doubt": circumstances.in_doubt, "support_in_doubt": circumstances.is_date_wrong}
    if how := cure(standing, call, totals, confirmation, policy, now, **doubts):
        stop_timers(standing)
        yield revised(call, "cured", status="cured", **how, **restated, **_amounts(totals))
        return

    rise, moved = _move(call, totals, circumstances)
    is_steep = rise * 100 >= max(cents_of(call.amount) * policy.amend_rise_percent, 1)
    has_lasted = standing.has_lasted("amendable", moved, grace, now)
    stays_steep = standing.has_lasted("steep", moved and is_steep, grace, now)
    is_due = stays_steep or (has_lasted and _may_amend(call, totals, policy, now))
    if is_due and not circumstances.is_in_flux():
        standing.stop("amendable", "steep")
        changes = _amounts(totals) | restated | {"amended_at": now}
        if rise > 0:
            changes |= {"raised_at": now, "raised_in": call.revision + 1}
            changes |= {"acknowledged_by": None, "acknowledged_at": None}
        call = revised(call, "amended", **changes)
        yield call

    if totals.shortfall and call.status == "open" and local_day(now) > call.due:
        yield revised(call, "overdue", status="overdue")


def _may_amend(call: CollateralCall, totals: Totals, policy: Policy, now: datetime) -> bool:
    """Amendments are `amend_every` apart, except a first one that follows posted support."""
    if now - (call.amended_at or call.issued) >= policy.amend_every:
        return True
    least = min(policy.amend_dollars * 100, cents_of(call.amount))
    return call.amended_at is None and _posted(call, totals) >= max(least, 1)


def _has_seen(acknowledgement: CallAcknowledged, call: CollateralCall) -> bool:
    """Tell whether an acknowledgement came after the call last rose."""
    if call.raised_at is None or call.raised_in is None:
        return True
    if acknowledgement.revision is None:
        return acknowledgement.time >= call.raised_at
    return acknowledgement.revision >= call.raised_in


def _move(call: CollateralCall, totals: Totals, circumstances: CallContext) -> tuple[int, bool]:
    """Return by how many cents a call should rise, and whether it has moved enough to amend."""
    moves = (
        totals.shortfall - cents_of(call.amount),
        collateral_lacking(totals) - cents_of(call.secured_amount),
    )
    rise, size = max(moves), max(map(abs, moves))
    if not totals.shortfall or not size:
        return rise, False
    posted = 0 if circumstances.is_date_wrong else _posted(call, totals)
    if posted >= cents_of(call.amount):  # The customer met the call, and is still short.
        return rise, True
    least = circumstances.policy.amend_dollars * 100
    rests_on_a_fall = posted <= 0 or requirement_of(call.breakdown) - totals.requirement >= least
    if circumstances.in_doubt and rise <= 0 and rests_on_a_fall:
        return rise, False
    return rise, size >= least


def _posted(call: CollateralCall, totals: Totals) -> int:
    """Return the cents of support that have come since a call's amount was set."""
    stated = cents_of(call.breakdown.unsecured) + cents_of(call.breakdown.collateral)
    return totals.unsecured + totals.collateral - stated


def _amounts(totals: Totals) -> dict[str, Any]:
    return {
        "amount": format_cents(totals.shortfall),
        "secured_amount": format_cents(collateral_lacking(totals)),
        "breakdown": Figures.model_validate(totals.to_json()),
    }
