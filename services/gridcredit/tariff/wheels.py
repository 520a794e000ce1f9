"""26.4.2.2.3: the Wheels Through Credit Requirement."""

from decimal import Decimal

from gridcredit.tariff.curves import show_worst, total_mwh, worst
from gridcredit.tariff.flowed import has_flowed, stage_4
from gridcredit.tariff.inputs import Curve, Quote, Transaction
from gridcredit.tariff.money import ZERO
from gridcredit.tariff.working import Working, show


def wheel_requirement(t: Transaction, source: Quote, sink: Quote, work: Working) -> Decimal:
    """Return the requirement of one wheel. Its LBMP is the sink's less the source's."""
    dam = None if sink.dam is None or source.dam is None else sink.dam - source.dam
    rt = None if sink.rt is None or source.rt is None else sink.rt - source.rt
    flowed = has_flowed(t, dam, rt, work)

    amount = ZERO
    if t.scheduled is not None and dam is not None:
        amount = _stage_2(t, t.scheduled, dam, flowed, work)
    elif t.dam:
        amount = _bid_stage(t, 1, t.dam, ZERO, work)

    if flowed and rt is not None:
        return stage_4(t, amount, rt, "26.4.2.2.3(4)", work)
    if t.ham:
        amount += _bid_stage(t, 3, t.ham, total_mwh(t.dam or ()), work)
    return amount


def _bid_stage(t: Transaction, stage: int, curve: Curve, less: Decimal, work: Working) -> Decimal:
    most = worst(curve, less)
    if work.shown:
        title = f"{t.bid}: wheel stage {stage}"
        work.step(f"26.4.2.2.3({stage})", title, show_worst(most, less), most[0])
    return most[0]


def _stage_2(t: Transaction, s: Decimal, dam: Decimal, flowed: bool, work: Working) -> Decimal:
    amount = max(s * dam, ZERO)
    if work.shown:
        formula = f"max({show(s)} MWh scheduled × DAM sink less source {show(dam)}, 0)"
        if flowed:
            work.step("26.4.2.2.3(2)", f"{t.bid}: day-ahead part", f"{formula} = {show(amount)}")
        else:
            work.step("26.4.2.2.3(2)", f"{t.bid}: wheel stage 2", formula, amount)
    return amount
