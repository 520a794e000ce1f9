"""26.4.2.2.1: the Import Credit Requirement."""

from decimal import Decimal

from gridcredit.tariff.curves import total_mwh
from gridcredit.tariff.flowed import note_missing_facts
from gridcredit.tariff.inputs import Quote, Rate, Transaction
from gridcredit.tariff.money import ZERO
from gridcredit.tariff.working import Working, show

_SECTION = "26.4.2.2.1"


def import_credit_requirement(
    transaction: Transaction, bus: Quote, exempt: bool, work: Working
) -> Decimal:
    """Return the requirement of one import, by the formula of the stage that it has reached."""
    bid, dam_curve = transaction.bid, transaction.dam_curve
    scheduled_mwh, actual_mwh = transaction.scheduled_mwh, transaction.actual_mwh
    dam_lbmp, rt_lbmp = bus.dam, bus.rt

    # The section prices only DAM Import Bids, so an import bid only in the HAM needs no credit.
    if scheduled_mwh is None and dam_curve is None:
        work.step(_SECTION, f"{bid}: import", "no DAM bid or schedule stands", ZERO)
        return ZERO
    if actual_mwh is not None and (scheduled_mwh is None or dam_lbmp is None or rt_lbmp is None):
        note_missing_facts(transaction, dam_lbmp, rt_lbmp, work)
    if exempt:
        work.step(_SECTION, f"{bid}: import", "the customer is exempt this month", ZERO)
        return ZERO

    # Departure: the tariff changes stage when the DAM posts and when the hour is complete. We
    # change it when the facts that the next formula reads are known.
    if scheduled_mwh is None:
        return _stage_1(bid, total_mwh(dam_curve or ()), bus.ipd, work)
    if actual_mwh is None or dam_lbmp is None or rt_lbmp is None:
        return _stage_2(bid, scheduled_mwh, bus.ipd, work)
    return _stage_3(bid, scheduled_mwh, actual_mwh, dam_lbmp, rt_lbmp, work)


def _stage_1(bid: str, bid_mwh: Decimal, ipd: Rate, work: Working) -> Decimal:
    """(1) Bid MWh × Max(IPD, 0). The Max is left out, since a negative rate is rejected."""
    amount = bid_mwh * ipd.of(bid_mwh, work)
    if work.shown:
        formula = f"{show(bid_mwh)} MWh bid × {ipd}"
        work.step(f"{_SECTION}(1)", f"{bid}: import stage 1", formula, amount, stage=1)
    return amount


def _stage_2(bid: str, scheduled_mwh: Decimal, ipd: Rate, work: Working) -> Decimal:
    """(2) SchBid MWh × Max(IPD, 0). The Max is left out, as in (1)."""
    amount = scheduled_mwh * ipd.of(scheduled_mwh, work)
    if work.shown:
        formula = f"{show(scheduled_mwh)} MWh scheduled × {ipd}"
        work.step(f"{_SECTION}(2)", f"{bid}: import stage 2", formula, amount, stage=2)
    return amount


def _stage_3(
    bid: str,
    scheduled_mwh: Decimal,
    actual_mwh: Decimal,
    dam_lbmp: Decimal,
    rt_lbmp: Decimal,
    work: Working,
) -> Decimal:
    """(3) Max(BalPay − DAMPay, 0)."""
    bal_pay = (scheduled_mwh - actual_mwh) * rt_lbmp
    dam_pay = scheduled_mwh * dam_lbmp
    amount = max(bal_pay - dam_pay, ZERO)
    if work.shown:
        formula = (
            f"max(({show(scheduled_mwh)} − {show(actual_mwh)}) MWh × RT {show(rt_lbmp)}"
            f" − {show(scheduled_mwh)} MWh × DAM {show(dam_lbmp)}, 0)"
        )
        work.step(f"{_SECTION}(3)", f"{bid}: import stage 3", formula, amount, stage=3)
    return amount
