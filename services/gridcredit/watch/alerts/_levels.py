"""The level of each of a customer's alerts: a percent, a count or 1, and 0 for no alert."""

from collections.abc import Sequence
from datetime import datetime
from fractions import Fraction

from gridcredit.events.outputs import AlertKind
from gridcredit.ledger import Totals
from gridcredit.ledger.shares import binding_limit, limits_of, share_for
from gridcredit.tariff.calls import AmountsOwed
from gridcredit.watch._state import AlertAndCallState
from gridcredit.watch.policy import Policy

OWED: dict[AlertKind, str] = {"owed_external": "external", "owed_virtual": "virtual"}


def utilisation(totals: Totals) -> Fraction | None:
    """Return the share in use of the limit that binds; `None` for a requirement with no support."""
    return binding_limit(totals).use


def credit_for(scope: str, totals: Totals) -> int:
    """Return a market's allocation, or if it has none, the support that no other market has."""
    if not totals.allocated:
        return totals.unsecured + totals.collateral
    return share_for(scope, totals).support


def levels(
    standing: AlertAndCallState, totals: Totals, owed: AmountsOwed, policy: Policy, now: datetime
) -> dict[AlertKind, int]:
    """Return the level of each condition that follows from a customer's figures."""

    def reached(kind: AlertKind, amount: int, of: int, thresholds: Sequence[int]) -> int:
        if not amount:
            return 0
        for threshold in reversed(thresholds):
            slack = policy.hysteresis if threshold <= standing.level(kind) else 0
            if amount * 100 >= of * (threshold - slack):
                return threshold
        return 0

    _, used, limit = binding_limit(totals)
    found: dict[AlertKind, int] = {
        "utilisation": reached("utilisation", used, limit, policy.thresholds),
        "shortfall": _is_short(standing, totals, policy, now),
    }
    for kind, scope in OWED.items():
        found[kind] = 0
        if amount := totals.owed[scope]:
            tests = sorted((owed.demand_percent, owed.cancel_percent))
            found[kind] = reached(kind, amount, credit_for(scope, totals), tests)
    lasted = standing.has_lasted("incomplete", totals.incomplete > 0, policy.incomplete_after, now)
    return found | {
        "expiring_collateral": totals.expiring,
        "unsecured_over_cap": totals.over_cap > 0,
        "unpriced": totals.unpriced > 0,
        "incomplete": lasted,
        "conflicting_curve": totals.conflicts > 0,
        "stale_rates": totals.stale_rates > 0,
        "unsettled_day": totals.unsettled_days > 0,
    }


def _is_short(standing: AlertAndCallState, totals: Totals, policy: Policy, now: datetime) -> bool:
    """A shortfall is over once the cover is clear of every limit, or has lasted the grace."""
    ending = "shortfall" in standing.alerts and not totals.shortfall
    since = standing.held_since("covered", ending, now)
    if since is None:
        return totals.shortfall > 0
    close = any(it.used * 100 > it.limit * (100 - policy.hysteresis) for it in limits_of(totals))
    if close and now - since < policy.grace:
        return True
    del standing.since["covered"]
    return False
