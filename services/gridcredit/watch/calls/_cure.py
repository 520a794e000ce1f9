"""Whether the end of a shortfall cures its call."""

from dataclasses import replace
from datetime import datetime
from typing import Any

from gridcredit.events.calls import CureConfirmed
from gridcredit.events.outputs import CollateralCall, Figures
from gridcredit.ledger import Totals
from gridcredit.tariff.allocation import allocate, market_needs
from gridcredit.tariff.requirement import shortfall
from gridcredit.watch._state import AlertAndCallState, CalledFigures, Covered, requirement_of
from gridcredit.watch.policy import Policy


def cure(
    standing: AlertAndCallState,
    call: CollateralCall,
    totals: Totals,
    confirmation: CureConfirmed | None,
    policy: Policy,
    now: datetime,
    *,
    in_doubt: bool,
    support_in_doubt: bool = False,
) -> dict[str, Any] | None:
    """Return the fields that say how the open call is cured, if it is.

    `in_doubt` says that some of the customer's facts are held or overdue.
    """
    called = _follow_falls(standing, call, totals, policy, now, in_doubt)
    lasted = standing.has_lasted("curing", not totals.shortfall, policy.cure_after, now)
    _note_cover(standing, policy, in_doubt=in_doubt)
    if now - standing.since.get("doubted", now) >= policy.cure_after:
        _end_doubt(standing)
    if confirmation and confirmation.id == standing.spent_confirmation:
        confirmation = None
    if totals.shortfall:
        if confirmation:
            standing.spent_confirmation = confirmation.id
            standing.edits += 1
        return None
    if "rules_changed" in standing.since:  # A higher cap is not support that anybody posted.
        totals = replace(totals, unsecured=min(totals.unsecured, called.unsecured))
    if not support_in_doubt and not _lacking(called, _less(totals, standing.doubted_cents)):
        return {"cured_by": "support"}
    if confirmation:
        return {"cured_by": "analyst", "confirmed_by": confirmation.by}
    if lasted and not in_doubt and "doubted" not in standing.since:
        return {"cured_by": "lower_requirement"}
    return None


def doubt_support(
    standing: AlertAndCallState, before: Totals, after: Totals, now: datetime
) -> None:
    """Have what a doubtful statement adds to the cover wait, before it cures the open call."""
    rise = after.unsecured + after.collateral - before.unsecured - before.collateral
    added = max(rise, before.shortfall - after.shortfall)
    if standing.open_call and added > 0:
        standing.doubted_cents += added
        standing.since["doubted"] = now
        standing.stop("curing")


def note_new_rules(standing: AlertAndCallState, now: datetime) -> None:
    """Start the waits again, since any fall so far was under other rules."""
    standing.stop("curing", "fallen")
    standing.since["rules_changed"] = now


def stop_timers(standing: AlertAndCallState) -> None:
    """Stop the timers of a call that is cured."""
    standing.stop("curing", "fallen", "amendable", "steep", "rules_changed")
    _end_doubt(standing)


def _end_doubt(standing: AlertAndCallState) -> None:
    standing.stop("doubted")
    standing.doubted_cents = 0


def _less(totals: Totals, cents: int) -> Totals:
    """Return some figures with less support, which comes out of the collateral first."""
    taken = min(cents, totals.collateral)
    unsecured = max(totals.unsecured - (cents - taken), 0)
    return replace(totals, collateral=totals.collateral - taken, unsecured=unsecured)


def _note_cover(standing: AlertAndCallState, policy: Policy, *, in_doubt: bool) -> None:
    """Store when the call will be cured, for readers that do not know the policy."""
    covered = None
    if since := standing.since.get("curing"):
        covered = Covered(since=since, cures_at=None if in_doubt else since + policy.cure_after)
    if covered != standing.covered:
        standing.covered = covered
        standing.edits += 1


def _follow_falls(
    standing: AlertAndCallState,
    call: CollateralCall,
    totals: Totals,
    policy: Policy,
    now: datetime,
    in_doubt: bool,
) -> Totals:
    """Return the figures that were called for, less any fall that has lasted since."""
    if now - standing.since.get("rules_changed", now) >= policy.cure_after:
        standing.stop("rules_changed")
    called = standing.called = standing.called or CalledFigures(figures=call.breakdown)
    present = totals.requirement
    fallen = present < requirement_of(called.figures)
    if not fallen or "fallen" not in standing.since:
        called.ceiling = None
    if fallen and (called.ceiling is None or present > requirement_of(called.ceiling)):
        called.ceiling = Figures.model_validate(totals.to_json())
        standing.edits += 1
    lasted = standing.has_lasted("fallen", fallen, policy.cure_after, now)
    # The fall that ends the shortfall is for `cure` to judge.
    if lasted and called.ceiling and not in_doubt and totals.shortfall:
        called.figures, called.ceiling = called.ceiling, None
        del standing.since["fallen"]
    return Totals.from_json(called.figures.model_dump())


def _lacking(needed: Totals, held: Totals) -> int:
    """Return the shortfall of one set of figures' requirement under another's credit support."""
    support = held.unsecured, held.collateral
    lacking = shortfall(needed.requirement, needed.secured_requirement, *support)
    if not held.allocated:
        return lacking
    needs = dict.fromkeys(held.allocated, 0) | market_needs(needed.components, needed.bidding)
    return max(lacking, sum(allocate(held.allocated, needs, *support).shortfalls.values()))
