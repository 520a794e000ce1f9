"""26.4.1: how much of a customer's unsecured credit and collateral counts."""

from collections.abc import Mapping
from datetime import date
from decimal import Decimal
from fractions import Fraction

from gridcredit.tariff.money import ZERO
from gridcredit.tariff.table import Days, Factor, Table
from gridcredit.tariff.working import Amount, Working, show

_SECTION = "26.4.1"


class UnsecuredRules(Table):
    """The most unsecured credit, in dollars, that a customer or a group of affiliates may have."""

    cap: Factor


class InstrumentRules(Table):
    """How long before it expires an instrument must be replaced."""

    replace_days_before: Days


class SecondApproval(Table):
    """The most dollars of collateral that one analyst can release alone."""

    over: Factor


def unsecured_credit(
    customer: str,
    stated: Decimal,
    groups: Mapping[str, Mapping[str, Decimal]],
    rule: UnsecuredRules,
    work: Working,
) -> Amount:
    """Return what counts. `groups` has the members' parts of each group that the customer is in."""
    if not groups:
        if stated > rule.cap:
            work.gap("over_cap", f"unsecured credit of {show(stated)} passes {show(rule.cap)}")
        counted = min(stated, rule.cap)
        formula = f"min({show(stated)} stated, cap {show(rule.cap)})"
        work.step(_SECTION, "unsecured credit", formula, counted)
        return counted
    limits = []
    for name, parts in sorted(groups.items()):
        limit, together = Fraction(parts[customer]), sum(parts.values())
        formula = f"{show(limit)} of {show(together)}"
        if together > rule.cap:
            # Rounded down, so that the members' cents cannot add up to more than the cap.
            limit = Fraction(limit * Fraction(rule.cap) * 100 // Fraction(together), 100)
            formula = (
                f"{show(parts[customer])} × cap {show(rule.cap)} / {show(together)} in all, "
                f"rounded down to the cent = {show(limit)}"
            )
            if stated > limit:
                work.gap("over_cap", f"{name} has {show(together)} in all, over {show(rule.cap)}")
            else:
                work.note(f"{name} is over the cap, but this customer is within its reduced part.")
        work.step(_SECTION, f"its part of the group {name}", formula)
        limits.append(limit)
    part = min(limits)
    if stated > part:
        work.gap("over_cap", f"unsecured credit of {show(stated)} passes its part, {show(part)}")
    amount = min(Fraction(stated), part)
    work.step(_SECTION, "unsecured credit", f"min({show(stated)} stated, {show(part)})", amount)
    return amount


def dated_collateral(
    title: str, amount: Decimal, expires: date, today: date, rule: InstrumentRules, work: Working
) -> Decimal:
    """Return what an instrument counts for. It is good through the day on which it expires."""
    if today > expires:
        work.step(_SECTION, title, f"{show(amount)}, but it expired on {expires}", ZERO)
        return ZERO
    if (expires - today).days <= rule.replace_days_before:
        work.gap("expiring", f"{title} for {show(amount)} expires on {expires}")
    work.step(_SECTION, title, f"{show(amount)}, good through {expires}", amount)
    return amount
