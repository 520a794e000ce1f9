"""26.4.2.2.3: the Wheels Through Credit Requirement. Stage 4 is in `flowed`, as for exports."""

from decimal import Decimal

from gridcredit.tariff.curves import maximum_payment, show_payment, total_mwh
from gridcredit.tariff.flowed import completed_hour_requirement, is_hour_complete
from gridcredit.tariff.inputs import Curve, Quote, Transaction
from gridcredit.tariff.money import ZERO
from gridcredit.tariff.working import Working, show


def wheels_through_requirement(
    wheel: Transaction, source: Quote, sink: Quote, work: Working
) -> Decimal:
    """Return the requirement of one wheel, from its POI (`source`) to its POW (`sink`)."""
    # Every formula takes the LBMP at the POW less the LBMP at the POI.
    dam_lbmp = None if sink.dam is None or source.dam is None else sink.dam - source.dam
    rt_lbmp = None if sink.rt is None or source.rt is None else sink.rt - source.rt

    # Departure: the tariff changes stage when the DAM posts and when the hour is complete. We
    # change it when the facts that the next formula reads are known.
    complete = is_hour_complete(wheel, dam_lbmp, rt_lbmp, work)
    amount = ZERO
    if wheel.scheduled_mwh is not None and dam_lbmp is not None:
        amount = _stage_2(wheel.bid, wheel.scheduled_mwh, dam_lbmp, complete, work)
    elif wheel.dam_curve:
        amount = _stage_1(wheel.bid, wheel.dam_curve, work)

    if complete and rt_lbmp is not None:
        return completed_hour_requirement(wheel, amount, rt_lbmp, "26.4.2.2.3(4)", work)
    if wheel.ham_curve:
        amount += _stage_3(wheel.bid, wheel.ham_curve, total_mwh(wheel.dam_curve or ()), work)
    return amount


def _stage_1(bid: str, dam_curve: Curve, work: Working) -> Decimal:
    """(1) Max(Max over N of (BidPt MWh × Bid Price), 0)."""
    # Departure: the MWh "associated with the Bid Price" are all those bid at or above it.
    amount, _, _ = maximum = maximum_payment(dam_curve, ZERO)
    if work.shown:
        formula = show_payment(maximum, ZERO)
        work.step("26.4.2.2.3(1)", f"{bid}: wheel stage 1", formula, amount, stage=1)
    return amount


def _stage_2(
    bid: str, scheduled_mwh: Decimal, dam_lbmp: Decimal, complete: bool, work: Working
) -> Decimal:
    """(2) Max(SchBid MWh × DAM LBMP, 0). Once the hour is `complete`, it only feeds (4)."""
    amount = max(scheduled_mwh * dam_lbmp, ZERO)
    if work.shown:
        price = f"DAM sink less source {show(dam_lbmp)}"
        formula = f"max({show(scheduled_mwh)} MWh scheduled × {price}, 0)"
        if complete:
            work.step("26.4.2.2.3(2)", f"{bid}: day-ahead part", f"{formula} = {show(amount)}")
        else:
            work.step("26.4.2.2.3(2)", f"{bid}: wheel stage 2", formula, amount, stage=2)
    return amount


def _stage_3(bid: str, ham_curve: Curve, dam_bid_mwh: Decimal, work: Working) -> Decimal:
    """(3) Max(Max over N of (Max(BidPt MWh − MWh of the DAM Bid, 0) × Bid Price), 0)."""
    # Departure: BidPt MWh are read as in (1).
    # As written, a wheel subtracts the MWh bid in the DAM, where an export subtracts the scheduled.
    amount, _, _ = maximum = maximum_payment(ham_curve, dam_bid_mwh)
    if work.shown:
        formula = show_payment(maximum, dam_bid_mwh)
        work.step("26.4.2.2.3(3)", f"{bid}: wheel stage 3", formula, amount, stage=3)
    return amount
