"""The version of a preview: a digest of what matters to the change, and of nothing else."""

import hashlib
import json
from collections.abc import Mapping

from gridcredit.events import Event
from gridcredit.ledger import Totals
from gridcredit.ledger.totals import NO_FIGURES


def version_of(*matters: object) -> str:
    return hashlib.sha256(json.dumps(matters, sort_keys=True).encode()).hexdigest()[:16]


def content(event: Event) -> object:
    """Return what an event states, whoever sends it, when and why."""
    return event.model_dump(mode="json", exclude={"id", "time", "by", "reason"})


def moves(changes: Mapping[str, tuple[Totals | None, Totals | None]]) -> object:
    """Return what matters of each customer's figures before and after a change.

    Bids move a requirement all day, so only its difference counts. Credit support that the change
    moves counts in full. So does whether the change begins or ends a shortfall.
    """
    found: dict[str, object] = {}
    for customer, (was, will_be) in changes.items():
        before, after = was or NO_FIGURES, will_be or NO_FIGURES
        if before.requirement != after.requirement:
            found[f"requirement {customer}"] = after.requirement - before.requirement
        if before.unsecured != after.unsecured:
            found[f"unsecured {customer}"] = before.unsecured, after.unsecured
        if before.collateral != after.collateral:
            found[f"collateral {customer}"] = before.collateral, after.collateral
        if bool(before.shortfall) != bool(after.shortfall):
            found[f"short {customer}"] = bool(after.shortfall)
    return found
