"""A call's dispute and extension. They follow the facts, so a retraction undoes either."""

from collections.abc import Iterator
from datetime import date
from typing import Any

from gridcredit.events.calls import CallDisputed, CallExtended
from gridcredit.events.outputs import CollateralCall
from gridcredit.tariff.money import format_cents, to_cents


def new_terms(
    call: CollateralCall, dispute: CallDisputed | None, extension: CallExtended | None, today: date
) -> Iterator[dict[str, Any]]:
    """Yield the fields of each revision that would bring a call in line with those facts."""
    if dispute and not to_cents(dispute.amount):
        dispute = None
    disputed: dict[str, Any] = {
        "disputed_amount": dispute and format_cents(to_cents(dispute.amount)),
        "dispute_reason": dispute and dispute.reason,
        "disputed_by": dispute and dispute.by,
    }
    if _differ(call, disputed):
        yield disputed | {"change": "disputed" if dispute else "dispute_ended"}

    first = call.original_due or call.due
    if extension and extension.due <= first:
        extension = None
    due = extension.due if extension else first
    extended: dict[str, Any] = {
        "due": due,
        "original_due": extension and first,
        "extension_reason": extension and extension.reason,
        "extended_by": extension and extension.by,
    }
    if _differ(call, extended):
        change = "extended" if extension else "extension_withdrawn"
        yield extended | {"change": change, "status": "open" if today <= due else call.status}


def _differ(call: CollateralCall, fields: dict[str, Any]) -> bool:
    return any(getattr(call, name) != value for name, value in fields.items())
