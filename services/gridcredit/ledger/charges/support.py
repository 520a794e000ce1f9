"""26.4.1: the unsecured credit and the collateral that cover a customer's requirement."""

from decimal import Decimal
from typing import Any

from gridcredit.events.accounts import CreditSupport
from gridcredit.events.support import AffiliatedGroup, CollateralInstrument, CollateralReturn
from gridcredit.ledger.accounts import Account
from gridcredit.ledger.charge import Charge, Facts, by, whole
from gridcredit.ledger.holdings import Holding, holding
from gridcredit.tariff.money import ZERO
from gridcredit.tariff.support import dated_collateral, unsecured_credit
from gridcredit.tariff.working import Amount, Working, show


def _unsecured(_: str, facts: Facts, work: Working) -> Amount:
    support, customer = facts.one(CreditSupport), facts.customer
    groups = facts.some(AffiliatedGroup, lambda group: customer in group.members)
    parts = {group.group: group.members for group in groups}
    rule = facts.rule(lambda rules: rules.unsecured)
    return unsecured_credit(customer, support.unsecured if support else ZERO, parts, rule, work)


def _left(held: Holding, title: str, work: Working) -> Decimal:
    """Return the dollars that are held, and show any returns."""
    if held.returned > held.stated:
        work.gap("incomplete", f"{show(held.returned)} of {title} was returned, more than is held")
    if held.returns:
        formula = f"max({show(held.stated)} stated − {show(held.returned)} returned, 0)"
        if held.instrument and held.instrument.expires:  # Whether it counts is a step of its own.
            work.step("26.4.1", f"left of {title}", f"{formula} = {show(held.amount)}")
        else:
            work.step("26.4.1", title, formula, held.amount)
    return held.amount


def _collateral(_: str, facts: Facts, work: Working) -> Amount:
    held = holding(None, facts)
    if not held.returns:
        work.step("26.4.1", "collateral", f"{show(held.stated)} as stated", held.stated)
    return _left(held, "collateral", work)


def _instrument(name: str, facts: Facts, work: Working) -> Amount:
    held = holding(name, facts)
    terms = held.instrument
    title = f"{terms.kind.replace('_', ' ') if terms else 'instrument'} {name}"
    if not (amount := _left(held, title, work)) or terms is None:
        return ZERO
    if terms.expires is None:
        if not held.returns:
            work.step("26.4.1", title, f"{show(amount)} as stated", amount)
        return amount
    if (today := facts.today()) is None:
        return ZERO
    rule = facts.rule(lambda rules: rules.instruments)
    return dated_collateral(title, amount, terms.expires, today, rule, work)


_OF_THE_WHOLE: dict[Any, Any] = {
    CreditSupport: whole,
    CollateralReturn: lambda event: [] if event.instrument else [""],
}
_OF_ONE: dict[Any, Any] = {
    CollateralInstrument: by("instrument"),
    CollateralReturn: lambda event: [event.instrument] if event.instrument else [],
}

CHARGES = (
    Charge(Account.UNSECURED, "unsecured credit", {CreditSupport: whole}, _unsecured),
    Charge(Account.COLLATERAL, "collateral", _OF_THE_WHOLE, _collateral),
    Charge(Account.COLLATERAL, "instrument", _OF_ONE, _instrument),
)
