"""26.4.2.6: Virtual Supply and Virtual Load."""

from collections.abc import Sequence
from decimal import Decimal

from gridcredit.tariff.curves import total_mwh
from gridcredit.tariff.inputs import Quote, Transaction
from gridcredit.tariff.money import ZERO
from gridcredit.tariff.working import Working, show


def virtual_requirement(virtuals: Sequence[Transaction], zone: Quote, work: Working) -> Decimal:
    """Return the requirement of all of a customer's virtuals at one hour and zone."""
    load_bid = supply_bid = load_accepted = supply_accepted = ZERO
    for t in virtuals:
        if t.scheduled is not None:
            if t.kind == "virtual_load":
                load_accepted += t.scheduled
            else:
                supply_accepted += t.scheduled
        elif t.dam is not None:
            if t.kind == "virtual_load":
                load_bid += total_mwh(t.dam)
            else:
                supply_bid += total_mwh(t.dam)
            if t.actual is not None:
                work.gap("incomplete", f"{t.bid} has a real-time schedule but no DAM schedule")

    amount = ZERO
    if load_bid or supply_bid:
        amount += _stage_1(load_bid, supply_bid, zone, work)
    if load_accepted or supply_accepted:
        amount += _stage_2(load_accepted, supply_accepted, zone, work)
    return amount


def _stage_1(load: Decimal, supply: Decimal, zone: Quote, work: Working) -> Decimal:
    """Until SCUC has evaluated the bids, only the greater side counts."""
    vlg, vsg = zone.buying, zone.selling
    amount = max(load * vlg.of(load, work), supply * vsg.of(supply, work))
    if work.shown:
        formula = f"max({show(load)} MWh load × {vlg}, {show(supply)} MWh supply × {vsg})"
        work.step("26.4.2.6", "pending bids: virtual stage 1", formula, amount)
    return amount


def _stage_2(load: Decimal, supply: Decimal, zone: Quote, work: Working) -> Decimal:
    """After that, only the net position of the accepted bids counts."""
    net, rate = (load - supply, zone.buying) if load >= supply else (supply - load, zone.selling)
    amount = net * rate.of(net, work)
    if work.shown:
        formula = f"|{show(load)} load − {show(supply)} supply| MWh × {rate}"
        work.step("26.4.2.6", "accepted bids: virtual stage 2", formula, amount)
    return amount
