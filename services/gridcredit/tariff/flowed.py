"""The completed hour: stage 4 of exports (26.4.2.2.2) and of wheels (26.4.2.2.3).

The two clauses are the same, but that a wheel's LBMP is its POW's less its POI's.
"""

from decimal import Decimal

from gridcredit.tariff.inputs import Transaction
from gridcredit.tariff.money import ZERO
from gridcredit.tariff.working import Working, show


def is_hour_complete(
    transaction: Transaction, dam_lbmp: Decimal | None, rt_lbmp: Decimal | None, work: Working
) -> bool:
    """Tell whether all that stage 4 needs is known. With only the real-time schedule, say so."""
    if transaction.actual_mwh is None:
        return False
    if transaction.scheduled_mwh is None:
        day_ahead_known = transaction.dam_curve is None  # Bid only in the HAM: none will come.
    else:
        day_ahead_known = dam_lbmp is not None
    if day_ahead_known and rt_lbmp is not None:
        return True
    note_missing_facts(transaction, dam_lbmp, rt_lbmp, work)
    return False


def note_missing_facts(
    transaction: Transaction, dam_lbmp: Decimal | None, rt_lbmp: Decimal | None, work: Working
) -> None:
    """Record what keeps a transaction with a real-time schedule from its last stage."""
    needed = {"real-time price": rt_lbmp}
    if transaction.dam_curve is not None or transaction.scheduled_mwh is not None:
        needed = {"DAM schedule": transaction.scheduled_mwh, "DAM price": dam_lbmp, **needed}
    missing = " and ".join(name for name, fact in needed.items() if fact is None)
    work.gap("incomplete", f"{transaction.bid} has a real-time schedule but no {missing}")


def completed_hour_requirement(
    transaction: Transaction, stage_2: Decimal, rt_lbmp: Decimal, section: str, work: Working
) -> Decimal:
    """(4) Day-Ahead Credit Calculation + Real-Time Credit Calculation."""
    scheduled_mwh, actual_mwh = transaction.scheduled_mwh or ZERO, transaction.actual_mwh or ZERO
    balancing_payment = max(scheduled_mwh - actual_mwh, ZERO) * rt_lbmp
    adjusted_day_ahead_calculation = stage_2 - balancing_payment
    day_ahead_calculation = max(adjusted_day_ahead_calculation, ZERO)
    # Departure: the tariff applies this to HAM Bids. We charge the MWh above the DAM schedule
    # whether or not the HAM Bid has come.
    real_time_calculation = max(max(actual_mwh - scheduled_mwh, ZERO) * rt_lbmp, ZERO)
    amount = day_ahead_calculation + real_time_calculation
    if work.shown:
        scheduled, actual, price = show(scheduled_mwh), show(actual_mwh), show(rt_lbmp)
        formula = (
            f"max({show(stage_2)} − max({scheduled} − {actual}, 0) MWh × RT {price}, 0)"
            f" + max(max({actual} − {scheduled}, 0) MWh × RT {price}, 0)"
        )
        title = f"{transaction.bid}: {transaction.kind} stage 4"
        work.step(section, title, formula, amount, stage=4)
    return amount
