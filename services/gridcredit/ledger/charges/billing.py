"""26.4.2.1, 26.4.2.5, 26.4.2.9 and 26.4.2.10: the components that billing's records give."""

from gridcredit.events.billing import (
    EnergyCharge,
    EnergyMonth,
    EnergyTerms,
    MonthlySettlement,
    RmrObligation,
    RmrRepayment,
    TrueUpCaps,
    WtscMonth,
)
from gridcredit.events.market import Clock
from gridcredit.ledger.charge import Amounts, Charge, Facts, by, whole
from gridcredit.tariff.energy import EnergyRecord, Estimate, energy_component
from gridcredit.tariff.former_rmr import former_rmr_requirement
from gridcredit.tariff.money import ZERO
from gridcredit.tariff.periods import months_from
from gridcredit.tariff.requirement import Component
from gridcredit.tariff.true_up import Settlements, true_up_component
from gridcredit.tariff.working import Amount, Working
from gridcredit.tariff.wtsc import wtsc_component


def _energy(_: str, facts: Facts, work: Working) -> Amount:
    terms, today = facts.one(EnergyTerms), facts.today()
    if today is None:
        return ZERO
    new = terms.new_customer if terms else None
    record = EnergyRecord(
        {month: its.amount * its.price_adjustment for month, its in facts.all(EnergyMonth).items()},
        Amounts(facts.all(EnergyCharge)),
        prepays=terms is not None and terms.prepayment,
        estimate=Estimate(new.peak_load, new.average_price) if new else None,
    )
    return energy_component(record, today, facts.rule(lambda rules: rules.energy), work)


def _wtsc(_: str, facts: Facts, work: Working) -> Amount:
    months, today = Amounts(facts.all(WtscMonth)), facts.today()
    if today is None:
        return ZERO
    return wtsc_component(months, today, facts.rule(lambda rules: rules.wtsc), work)


def _true_up(_: str, facts: Facts, work: Working) -> Amount:
    versions = (Amounts(facts.all(MonthlySettlement, name)) for name in Settlements._fields)
    stated, rule = facts.one(TrueUpCaps), facts.rule(lambda rules: rules.true_up)
    caps = (stated.four_month_percent, stated.final_percent) if stated else None
    clock = facts.peek(Clock).get(None)
    return true_up_component(Settlements(*versions), caps, rule, work, clock.day if clock else None)


def _former_rmr(generator: str, facts: Facts, work: Working) -> Amount:
    owed = facts.one(RmrObligation, generator)
    if owed is None:
        work.gap("incomplete", f"{generator} has a repayment but no rmr_obligation")
        return ZERO
    term = months_from(owed.first_month, owed.months)
    repaid = Amounts(facts.all(RmrRepayment, generator))
    rule = facts.rule(lambda rules: rules.former_rmr)
    return former_rmr_requirement(owed.monthly, term, repaid, rule, work)


CHARGES = (
    Charge(
        Component.ENERGY,
        "energy and ancillary services",
        dict.fromkeys((EnergyCharge, EnergyMonth, EnergyTerms), whole),
        _energy,
        stepwise=True,
    ),
    Charge(Component.WTSC, "WTSC", {WtscMonth: whole}, _wtsc, stepwise=True),
    Charge(
        Component.TRUE_UP,
        "projected true-up exposure",
        {MonthlySettlement: whole},
        _true_up,
        stepwise=True,
    ),
    Charge(
        Component.FORMER_RMR,
        "former RMR generator",
        dict.fromkeys((RmrObligation, RmrRepayment), by("generator")),
        _former_rmr,
    ),
)
