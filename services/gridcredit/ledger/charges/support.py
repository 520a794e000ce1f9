"""26.4.1: the unsecured credit and the collateral that cover a customer's requirement."""

from gridcredit.events.accounts import CreditSupport
from gridcredit.events.support import AffiliatedGroup, CollateralInstrument
from gridcredit.ledger.accounts import Account
from gridcredit.ledger.charge import Charge, Facts, by, whole
from gridcredit.tariff.money import ZERO
from gridcredit.tariff.support import dated_collateral, unsecured_credit
from gridcredit.tariff.working import Amount, Working, show


def _unsecured(_: str, facts: Facts, work: Working) -> Amount:
    support, customer = facts.one(CreditSupport), facts.customer
    groups = facts.some(AffiliatedGroup, lambda group: customer in group.members)
    parts = {group.group: group.members for group in groups}
    rule = facts.rule(lambda rules: rules.unsecured)
    return unsecured_credit(customer, support.unsecured if support else ZERO, parts, rule, work)


def _collateral(_: str, facts: Facts, work: Working) -> Amount:
    support = facts.one(CreditSupport)
    amount = support.collateral if support else ZERO
    work.step("26.4.1", "collateral", f"{show(amount)} as stated", amount)
    return amount


def _instrument(name: str, facts: Facts, work: Working) -> Amount:
    held = facts.one(CollateralInstrument, name)
    if held is None or not held.amount:
        return ZERO
    title = f"{held.kind.replace('_', ' ')} {name}"
    if held.expires is None:
        work.step("26.4.1", title, f"{show(held.amount)} as stated", held.amount)
        return held.amount
    if (today := facts.today()) is None:
        return ZERO
    rule = facts.rule(lambda rules: rules.instruments)
    return dated_collateral(title, held.amount, held.expires, today, rule, work)


CHARGES = (
    Charge(Account.UNSECURED, "unsecured credit", {CreditSupport: whole}, _unsecured),
    Charge(Account.COLLATERAL, "collateral", {CreditSupport: whole}, _collateral),
    Charge(Account.COLLATERAL, "instrument", {CollateralInstrument: by("instrument")}, _instrument),
)
