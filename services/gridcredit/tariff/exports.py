"""26.4.2.2.2: the Export Credit Requirement. Stage 4 is in `flowed`, which wheels share."""

from collections.abc import Sequence
from decimal import Decimal

from gridcredit.tariff.curves import maximum_payment, show_payment, total_mwh
from gridcredit.tariff.external_rules import Cts
from gridcredit.tariff.flowed import completed_hour_requirement, is_hour_complete
from gridcredit.tariff.inputs import Block, Quarters, Quote, Rate, Transaction
from gridcredit.tariff.money import ZERO
from gridcredit.tariff.working import Working, show

ExportParts = tuple[Decimal, Decimal, Sequence[Block], Sequence[Block], Sequence[Transaction]]
"""The amount of (2) and (4), and the MWh scheduled. Then what (1), (3)(i) and (3)(ii) price."""


def export_requirement(
    exports: Sequence[Transaction], bus: Quote, cts: Cts, work: Working
) -> Decimal:
    """Return the requirement of all of a customer's exports at one hour and bus."""
    return pooled_exports(each_export(exports, bus, work), bus, cts, work)


def each_export(exports: Sequence[Transaction], bus: Quote, work: Working) -> ExportParts:
    """Price (2) and (4), where each export stands alone, and gather the rest."""
    dam_lbmp, rt_lbmp = bus.dam, bus.rt
    amount = all_scheduled_mwh = ZERO
    dam_blocks: list[Block] = []
    ham_blocks: list[Block] = []
    cts_bids: list[Transaction] = []
    for export in exports:
        # "The MWhs of Exports scheduled in the DAM in the same hour at the same location."
        if export.scheduled_mwh:
            all_scheduled_mwh += export.scheduled_mwh

        # Departure: the tariff changes stage when the DAM posts and when the hour is complete. We
        # change it when the facts that the next formula reads are known.
        complete = is_hour_complete(export, dam_lbmp, rt_lbmp, work)
        stage_2 = ZERO
        if export.scheduled_mwh is not None and dam_lbmp is not None:
            stage_2 = _stage_2(export.bid, export.scheduled_mwh, bus.epd, dam_lbmp, complete, work)
        elif export.dam_curve:
            dam_blocks += export.dam_curve

        if complete and rt_lbmp is not None:
            amount += completed_hour_requirement(export, stage_2, rt_lbmp, "26.4.2.2.2(4)", work)
            continue
        amount += stage_2
        if export.ham_curve:
            ham_blocks += export.ham_curve
        elif export.cts_mw:
            cts_bids.append(export)
    return amount, all_scheduled_mwh, dam_blocks, ham_blocks, cts_bids


def pooled_exports(parts: ExportParts, bus: Quote, cts: Cts, work: Working) -> Decimal:
    """Add (1) and (3), which read all the Bids "with the same hour/date and location"."""
    amount, all_scheduled_mwh, dam_blocks, ham_blocks, cts_bids = parts
    if dam_blocks:
        amount += _stage_1(dam_blocks, bus.epd, work)
    if ham_blocks:
        amount += _stage_3(ham_blocks, all_scheduled_mwh, work)
    for export in cts_bids:
        bid_mw = export.cts_mw or ()
        amount += _stage_3_cts(export.bid, bid_mw, bus.rtc, all_scheduled_mwh, cts, work)
    return amount


def _stage_1(dam_blocks: Sequence[Block], epd: Rate, work: Working) -> Decimal:
    """(1) Max(Max over N of (Bid MWh × Bid Price), BidMax MWh × EPD)."""
    # Departure: Bid MWh are those bid at or above each Bid Price. `maximum_payment` says why.
    payment, _, _ = maximum = maximum_payment(dam_blocks, ZERO)
    bid_max_mwh = total_mwh(dam_blocks)
    amount = max(payment, bid_max_mwh * epd.of(bid_max_mwh, work))
    if work.shown:
        formula = f"max({show_payment(maximum, ZERO)}, {show(bid_max_mwh)} MWh bid × {epd})"
        work.step("26.4.2.2.2(1)", "DAM bids pooled: export stage 1", formula, amount, stage=1)
    return amount


def _stage_2(
    bid: str, scheduled_mwh: Decimal, epd: Rate, dam_lbmp: Decimal, complete: bool, work: Working
) -> Decimal:
    """(2) SchBid MWh × Max(EPD, DAM LBMP). Once the hour is `complete`, it only feeds (4)."""
    amount = scheduled_mwh * max(epd.of(scheduled_mwh, work), dam_lbmp)
    if work.shown:
        formula = f"{show(scheduled_mwh)} MWh scheduled × max({epd}, DAM {show(dam_lbmp)})"
        if complete:
            work.step("26.4.2.2.2(2)", f"{bid}: day-ahead part", f"{formula} = {show(amount)}")
        else:
            work.step("26.4.2.2.2(2)", f"{bid}: export stage 2", formula, amount, stage=2)
    return amount


def _stage_3(ham_blocks: Sequence[Block], all_scheduled_mwh: Decimal, work: Working) -> Decimal:
    """(3)(i) Max over N of (Max(Bid MWh − MWh scheduled in the DAM, 0) × Bid Price)."""
    # Departure: Bid MWh are read as in (1).
    # Departure: the tariff gives no floor. Ours is 0, as the most that can be due is not negative.
    amount, _, _ = maximum = maximum_payment(ham_blocks, all_scheduled_mwh)
    if work.shown:
        formula = show_payment(maximum, all_scheduled_mwh)
        work.step("26.4.2.2.2(3)(i)", "HAM bids pooled: export stage 3", formula, amount, stage=3)
    return amount


def _stage_3_cts(
    bid: str,
    bid_mw: Quarters,
    rtc_prices: Quarters | None,
    all_scheduled_mwh: Decimal,
    cts: Cts,
    work: Working,
) -> Decimal:
    """(3)(ii) Max(Σ over N of (RTC × (Bid MWh − MWh scheduled in the DAM) × Hourly Weight), 0)."""
    section, title = "26.4.2.2.2(3)(ii)", f"{bid}: export stage 3, CTS"
    if rtc_prices is None:
        work.step(section, title, "nothing before the HAM closes", ZERO, stage=3)
        return ZERO
    # As written, each CTS Interface Bid subtracts all the MWh scheduled, not a share of them.
    intervals = list(zip(rtc_prices, bid_mw, strict=True))
    payment = ZERO
    for rtc, mw in intervals:
        payment += rtc * (mw - all_scheduled_mwh) * cts.hourly_weight
    amount = max(payment, ZERO)
    if work.shown:
        scheduled = show(all_scheduled_mwh)
        terms = (f"RTC {show(rtc)} × ({show(mw)} − {scheduled})" for rtc, mw in intervals)
        formula = f"max(({' + '.join(terms)}) × {show(cts.hourly_weight)}, 0)"
        work.step(section, title, formula, amount, stage=3)
    return amount
