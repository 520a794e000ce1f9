"""The life of a collateral call: issued, amended, acknowledged, overdue, cured."""

from collections.abc import Iterator, Mapping
from datetime import datetime, timedelta
from typing import Any

from gridcredit.events.calls import CallAcknowledged
from gridcredit.events.outputs import CollateralCall, Figures
from gridcredit.ledger import Totals
from gridcredit.ledger.shares import collateral_lacking, share_for
from gridcredit.tariff.calendar import NEW_YORK
from gridcredit.tariff.money import format_cents
from gridcredit.tariff.rules import Rules
from gridcredit.watch.standing import Standing


def is_call_due(
    standing: Standing, totals: Totals, rules: Rules, grace: timedelta, now: datetime
) -> bool:
    """Tell whether a large enough shortfall, not yet called, has outlasted the grace."""
    has_tccs = totals.components["tcc"] + totals.bidding["tcc"] > 0
    short = has_tccs and share_for("tcc", totals).collateral_lacking > 0
    wanted = rules.collateral_calls.is_callable(totals.shortfall, tccs_are_short=short)
    since = standing.held_since("callable", wanted and not standing.open_call, now)
    return since is not None and now - since >= grace


def issue(
    customer: str, tag: str, standing: Standing, totals: Totals, rules: Rules, now: datetime
) -> CollateralCall:
    """Return a new call. Its id follows from the customer and how many calls it has had."""
    number = standing.call.number + 1 if standing.call else 1
    standing.since.pop("callable", None)
    return CollateralCall(
        id=f"CC-{tag}-{number}",
        time=now,
        customer=customer,
        number=number,
        revision=1,
        action="issued",
        status="open",
        issued=now,
        due=rules.collateral_calls.due_date(now.astimezone(NEW_YORK).date(), rules.holidays),
        **_amounts(totals),
    )


def revise(
    standing: Standing,
    totals: Totals,
    acknowledgements: Mapping[str, CallAcknowledged],
    grace: timedelta,
    now: datetime,
) -> Iterator[CollateralCall]:
    """Yield the revisions that are due to the open call, if there is one."""
    call = standing.open_call
    if call is None:
        return

    def revised(call: CollateralCall, action: str, **changes: Any) -> CollateralCall:
        changes |= {"action": action, "revision": call.revision + 1, "time": now}
        return call.model_copy(update=changes)

    seen = acknowledgements.get(call.id)
    if seen and (seen.by, seen.time) != (call.acknowledged_by, call.acknowledged_at):
        yield (
            call := revised(
                call, "acknowledged", acknowledged_by=seen.by, acknowledged_at=seen.time
            )
        )

    amounts = format_cents(totals.shortfall), format_cents(collateral_lacking(totals))
    differs = totals.shortfall > 0 and amounts != (call.amount, call.secured_amount)
    since = standing.held_since("amendable", differs, now)
    if not totals.shortfall:
        yield revised(call, "cured", status="cured", **_amounts(totals))
        return
    if since is not None and now - since >= grace:
        del standing.since["amendable"]
        yield (call := revised(call, "amended", **_amounts(totals)))
    if call.status == "open" and now.astimezone(NEW_YORK).date() > call.due:
        yield revised(call, "overdue", status="overdue")


def _amounts(totals: Totals) -> dict[str, Any]:
    return {
        "amount": format_cents(totals.shortfall),
        "secured_amount": format_cents(collateral_lacking(totals)),
        "breakdown": Figures.model_validate(totals.to_json()),
    }
