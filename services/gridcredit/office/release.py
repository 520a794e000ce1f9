"""Whether collateral may be let go of: by a return, a substitution or an amendment."""

from gridcredit.office.dossier import Dossier
from gridcredit.office.plan import Plan, Refused
from gridcredit.tariff.money import dollars


def check_release(dossier: Dossier, plan: Plan, *, is_return: bool) -> None:
    """Raise `Refused`, or add to the plan's cautions. Its effect must have been worked out."""
    assert plan.before is not None
    assert plan.after is not None
    if dossier.doubts:
        raise Refused(
            f"no collateral can leave while the figures are in doubt: {dossier.doubts[0]}"
        )
    days = list(zip(plan.before.days, plan.after.days, strict=True))
    now = plan.before.days[0].totals
    leaving = now.collateral - plan.after.days[0].totals.collateral
    if leaving > now.returnable:
        raise Refused(
            f"{dollars(leaving)} would leave; only {dollars(now.returnable)} is returnable today"
        )
    for before, after in days:
        if after.totals.shortfall > before.totals.shortfall:
            is_first = after is plan.after.first_short
            cause = f" ({plan.after.cause})" if is_first else ""
            spare = (
                f"; only {dollars(plan.before.returnable)} is spare on every day"
                if is_return
                else ""
            )
            raise Refused(
                f"the outlook shows that it is needed: {dossier.customer} would be short by "
                f"{dollars(after.totals.shortfall)} on {after.day}{cause}{spare}"
            )
    if all(after.totals.collateral >= before.totals.collateral for before, after in days):
        return
    if call := dossier.standing.open_call:
        raise Refused(f"the call {call.id} is open, so no collateral can leave until it is cured")
    if now.unpriced or now.incomplete or now.overdue or "held_event" in dossier.standing.alerts:
        plan.cautions.append(
            "Some of the customer's facts are missing, overdue or held, so its true requirement "
            "may be higher."
        )
