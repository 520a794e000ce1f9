"""26.4.2.6: the Virtual Supply (VSCR) and Virtual Load (VLCR) credit requirements."""

from collections.abc import Sequence
from decimal import Decimal

from gridcredit.tariff.curves import total_mwh
from gridcredit.tariff.inputs import Quote, Rate, Transaction
from gridcredit.tariff.money import ZERO
from gridcredit.tariff.working import Working, show

VirtualMwh = tuple[Decimal, Decimal, Decimal, Decimal]
"""Load and supply that are bid and pending, then load and supply that are accepted."""


def virtual_requirement(virtuals: Sequence[Transaction], zone: Quote, work: Working) -> Decimal:
    """Return the requirement of all of a customer's virtuals at one hour and zone."""
    return pooled_virtuals(virtual_mwh(virtuals, work), zone, work)


def virtual_mwh(virtuals: Sequence[Transaction], work: Working) -> VirtualMwh:
    """Add up the MWh of some virtuals."""
    load_bid = supply_bid = load_accepted = supply_accepted = ZERO
    for virtual in virtuals:
        if virtual.scheduled_mwh is not None:
            if virtual.kind == "virtual_load":
                load_accepted += virtual.scheduled_mwh
            else:
                supply_accepted += virtual.scheduled_mwh
        elif virtual.dam_curve is not None:
            if virtual.kind == "virtual_load":
                load_bid += total_mwh(virtual.dam_curve)
            else:
                supply_bid += total_mwh(virtual.dam_curve)
            if virtual.actual_mwh is not None:
                lack = f"{virtual.bid} has a real-time schedule but no DAM schedule"
                work.gap("incomplete", lack)
    return load_bid, supply_bid, load_accepted, supply_accepted


def pooled_virtuals(mwh: VirtualMwh, zone: Quote, work: Working) -> Decimal:
    """Return the requirement of the MWh at one hour and zone."""
    load_bid, supply_bid, load_accepted, supply_accepted = mwh
    # Departure: SCUC evaluates all Bids at once, but their schedules come one by one. A Bid counts
    # as evaluated when its own schedule is known, so while a posting is half in, both stages add.
    # Departure: the tariff gives the VSG and VLG rates no floor. Ours are never below 0.
    amount = ZERO
    if load_bid or supply_bid:
        amount += _stage_1(load_bid, supply_bid, zone.vlg, zone.vsg, work)
    if load_accepted or supply_accepted:
        amount += _stage_2(load_accepted, supply_accepted, zone.vlg, zone.vsg, work)
    return amount


def _stage_1(
    load_mwh: Decimal, supply_mwh: Decimal, vlg: Rate, vsg: Rate, work: Working
) -> Decimal:
    """Until SCUC has evaluated the Bids: the greater of the VLCR and the VSCR."""
    vlcr = load_mwh * vlg.of(load_mwh, work)
    vscr = supply_mwh * vsg.of(supply_mwh, work)
    amount = max(vlcr, vscr)
    if work.shown:
        formula = f"max({show(load_mwh)} MWh load × {vlg}, {show(supply_mwh)} MWh supply × {vsg})"
        work.step("26.4.2.6", "pending bids: virtual stage 1", formula, amount, stage=1)
    return amount


def _stage_2(
    load_mwh: Decimal, supply_mwh: Decimal, vlg: Rate, vsg: Rate, work: Working
) -> Decimal:
    """After SCUC: the requirement for the net position of the accepted Bids."""
    if load_mwh >= supply_mwh:
        net_mwh, rate = load_mwh - supply_mwh, vlg
    else:
        net_mwh, rate = supply_mwh - load_mwh, vsg
    amount = net_mwh * rate.of(net_mwh, work)
    if work.shown:
        formula = f"|{show(load_mwh)} load − {show(supply_mwh)} supply| MWh × {rate}"
        work.step("26.4.2.6", "accepted bids: virtual stage 2", formula, amount, stage=2)
    return amount
