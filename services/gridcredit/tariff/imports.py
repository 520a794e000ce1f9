"""26.4.2.2.1: the Import Credit Requirement."""

from decimal import Decimal

from gridcredit.tariff.curves import total_mwh
from gridcredit.tariff.flowed import await_facts
from gridcredit.tariff.inputs import Quote, Transaction
from gridcredit.tariff.money import ZERO
from gridcredit.tariff.working import Working, show


def import_requirement(t: Transaction, bus: Quote, exempt: bool, work: Working) -> Decimal:
    """Return the requirement of one import. One bid only in the HAM has none."""
    s, a, dam, rt = t.scheduled, t.actual, bus.dam, bus.rt
    if s is None and t.dam is None:
        work.step("26.4.2.2.1", f"{t.bid}: import", "no DAM bid or schedule stands", ZERO)
        return ZERO
    if a is not None and (s is None or dam is None or rt is None):
        await_facts(t, dam, rt, work)
    if exempt:
        work.step("26.4.2.2.1", f"{t.bid}: import", "the customer is exempt this month", ZERO)
        return ZERO

    if s is not None and a is not None and dam is not None and rt is not None:
        amount = max((s - a) * rt - s * dam, ZERO)
        if work.shown:
            balancing = f"({show(s)} − {show(a)}) MWh × RT {show(rt)}"
            formula = f"max({balancing} − {show(s)} MWh × DAM {show(dam)}, 0)"
            work.step("26.4.2.2.1(3)", f"{t.bid}: import stage 3", formula, amount)
        return amount

    mwh = total_mwh(t.dam or ()) if s is None else s
    amount = mwh * bus.selling.of(mwh, work)
    if work.shown:
        stage, known = (1, "bid") if s is None else (2, "scheduled")
        formula = f"{show(mwh)} MWh {known} × {bus.selling}"
        work.step(f"26.4.2.2.1({stage})", f"{t.bid}: import stage {stage}", formula, amount)
    return amount
