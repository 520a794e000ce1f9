"""The completed hour: stage 4 of exports (26.4.2.2.2) and of wheels (26.4.2.2.3)."""

from decimal import Decimal

from gridcredit.tariff.inputs import Transaction
from gridcredit.tariff.money import ZERO
from gridcredit.tariff.working import Working, show


def has_flowed(t: Transaction, dam: Decimal | None, rt: Decimal | None, work: Working) -> bool:
    """Tell whether all that stage 4 needs is known. With only the real-time schedule, say so."""
    if t.actual is None:
        return False
    day_ahead_known = t.dam is None if t.scheduled is None else dam is not None
    if day_ahead_known and rt is not None:
        return True
    await_facts(t, dam, rt, work)
    return False


def await_facts(t: Transaction, dam: Decimal | None, rt: Decimal | None, work: Working) -> None:
    """Record what keeps a transaction with a real-time schedule from its last stage."""
    needed = {"real-time price": rt}
    if t.dam is not None or t.scheduled is not None:
        needed = {"DAM schedule": t.scheduled, "DAM price": dam, **needed}
    missing = " and ".join(name for name, fact in needed.items() if fact is None)
    work.gap("incomplete", f"{t.bid} has a real-time schedule but no {missing}")


def stage_4(t: Transaction, stage_2: Decimal, rt: Decimal, section: str, work: Working) -> Decimal:
    """Return the Day-Ahead Credit Calculation plus the Real-Time Credit Calculation."""
    s, a = t.scheduled or ZERO, t.actual or ZERO
    balancing_payment = max(s - a, ZERO) * rt
    day_ahead = max(stage_2 - balancing_payment, ZERO)
    real_time = max(max(a - s, ZERO) * rt, ZERO)
    if work.shown:
        formula = (
            f"max({show(stage_2)} − max({show(s)} − {show(a)}, 0) MWh × RT {show(rt)}, 0)"
            f" + max(max({show(a)} − {show(s)}, 0) MWh × RT {show(rt)}, 0)"
        )
        work.step(section, f"{t.bid}: {t.kind} stage 4", formula, day_ahead + real_time)
    return day_ahead + real_time
