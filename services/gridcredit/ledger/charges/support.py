"""26.4.1: the unsecured credit and the collateral that cover a customer's requirement."""

from decimal import Decimal

from gridcredit.events.accounts import CreditSupport
from gridcredit.ledger.charge import Charge, Facts, whole
from gridcredit.tariff.money import ZERO
from gridcredit.tariff.working import Working


def _unsecured(_: str, facts: Facts, work: Working) -> Decimal:
    support = facts.one(CreditSupport)
    amount = support.unsecured if support else ZERO
    work.step("26.4.1", "unsecured credit", "as stated", amount)
    return amount


def _collateral(_: str, facts: Facts, work: Working) -> Decimal:
    support = facts.one(CreditSupport)
    amount = support.collateral if support else ZERO
    work.step("26.4.1", "collateral", "as stated", amount)
    return amount


CHARGES = (
    Charge("unsecured", "unsecured credit", {CreditSupport: whole}, _unsecured),
    Charge("collateral", "collateral", {CreditSupport: whole}, _collateral),
)
