"""26.4.2.2.2: the Export Credit Requirement."""

from collections.abc import Sequence
from decimal import Decimal

from gridcredit.tariff.curves import show_worst, total_mwh, worst
from gridcredit.tariff.external_rules import Cts
from gridcredit.tariff.flowed import has_flowed, stage_4
from gridcredit.tariff.inputs import Block, Quarters, Quote, Rate, Transaction
from gridcredit.tariff.money import ZERO
from gridcredit.tariff.working import Working, show


def export_requirement(
    exports: Sequence[Transaction], bus: Quote, cts: Cts, work: Working
) -> Decimal:
    """Return the requirement of all of a customer's exports at one hour and bus."""
    all_scheduled = ZERO
    for t in exports:
        all_scheduled += t.scheduled or ZERO

    amount = ZERO
    dam_blocks: list[Block] = []
    ham_blocks: list[Block] = []
    for t in exports:
        flowed = has_flowed(t, bus.dam, bus.rt, work)
        day_ahead = ZERO
        if t.scheduled is not None and bus.dam is not None:
            day_ahead = _stage_2(t, t.scheduled, bus.buying, bus.dam, flowed, work)
        elif t.dam:
            dam_blocks += t.dam
        if flowed and bus.rt is not None:
            amount += stage_4(t, day_ahead, bus.rt, "26.4.2.2.2(4)", work)
            continue
        amount += day_ahead
        if t.ham:
            ham_blocks += t.ham
        elif t.cts:
            amount += _stage_3_cts(t, t.cts, bus.rtc, all_scheduled, cts, work)

    if dam_blocks:
        amount += _stage_1(dam_blocks, bus.buying, work)
    if ham_blocks:
        amount += _stage_3(ham_blocks, all_scheduled, work)
    return amount


def _stage_1(blocks: list[Block], epd: Rate, work: Working) -> Decimal:
    most, mwh = worst(blocks, ZERO), total_mwh(blocks)
    amount = max(most[0], mwh * epd.of(mwh, work))
    if work.shown:
        formula = f"max({show_worst(most, ZERO)}, {show(mwh)} MWh bid × {epd})"
        work.step("26.4.2.2.2(1)", "DAM bids pooled: export stage 1", formula, amount)
    return amount


def _stage_2(
    t: Transaction, s: Decimal, epd: Rate, dam: Decimal, flowed: bool, work: Working
) -> Decimal:
    amount = s * max(epd.of(s, work), dam)
    if work.shown:
        formula = f"{show(s)} MWh scheduled × max({epd}, DAM {show(dam)})"
        if flowed:
            work.step("26.4.2.2.2(2)", f"{t.bid}: day-ahead part", f"{formula} = {show(amount)}")
        else:
            work.step("26.4.2.2.2(2)", f"{t.bid}: export stage 2", formula, amount)
    return amount


def _stage_3(blocks: list[Block], all_scheduled: Decimal, work: Working) -> Decimal:
    most = worst(blocks, all_scheduled)
    if work.shown:
        formula = show_worst(most, all_scheduled)
        work.step("26.4.2.2.2(3)(i)", "HAM bids pooled: export stage 3", formula, most[0])
    return most[0]


def _stage_3_cts(
    t: Transaction,
    bid: Quarters,
    rtc: Quarters | None,
    all_scheduled: Decimal,
    cts: Cts,
    work: Working,
) -> Decimal:
    section, title = "26.4.2.2.2(3)(ii)", f"{t.bid}: export stage 3, CTS"
    if rtc is None:
        work.step(section, title, "nothing before the HAM closes", ZERO)
        return ZERO
    intervals = list(zip(rtc, bid, strict=True))
    owed = sum((price * (mw - all_scheduled) * cts.hourly_weight for price, mw in intervals), ZERO)
    amount = max(owed, ZERO)
    if work.shown:
        terms = (f"RTC {show(p)} × ({show(mw)} − {show(all_scheduled)})" for p, mw in intervals)
        formula = f"max(({' + '.join(terms)}) × {show(cts.hourly_weight)}, 0)"
        work.step(section, title, formula, amount)
    return amount
