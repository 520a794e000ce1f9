"""26.4.2.4.1: the TCC Award Calculation of one TCC."""

from collections.abc import Callable
from datetime import date
from decimal import Decimal
from fractions import Fraction

from gridcredit.tariff.calendar import month_start
from gridcredit.tariff.tcc_formulas import TccFormula, per_mw
from gridcredit.tariff.tcc_stages import FinalRound, Part, Stage, stages_reached
from gridcredit.tariff.tcc_terms import (
    Auctions,
    Tcc,
    Term,
    auction_due,
    sub_auction,
    term_end,
    term_name,
)
from gridcredit.tariff.working import Working, show

Formulas = Callable[[Term], TccFormula]
_Price = tuple[Decimal, str]
"""P, and where it is from."""


def award_requirement(
    tcc: Tcc, auctions: Auctions, formulas: Formulas, today: date, work: Working
) -> Fraction:
    """Return a purchase's requirement, or a sale's with its sign turned. Either may be negative."""
    if today > (end := term_end(tcc.first_month, tcc.term)):
        amount = Fraction(0)
        work.step("26.4.2.4.1", "expired", f"its last day was {end}", amount)
    else:
        amount = _by_stage(tcc, auctions, formulas, today, work)
    if tcc.sold:
        return amount
    obligation = Fraction(tcc.mw * tcc.price)
    if obligation > 0 and work.shown:
        _note_arrears(tcc, today, work)
    if tcc.is_paid(1, today):
        return amount
    more = max(obligation - amount, Fraction(0))
    formula = f"max(payment obligation {show(tcc.mw)} MW × {show(tcc.price)} − {show(amount)}, 0)"
    work.step("26.4.2.4.1", "held until the ISO is paid", formula, more)
    return amount + more


def _note_arrears(tcc: Tcc, today: date, work: Working) -> None:
    if today > term_end(tcc.first_month, tcc.term) and not tcc.is_paid(1, today):
        work.note(
            "This TCC has expired and was never paid for in full, so its payment obligation is "
            "still held. If the ISO has been paid, the tcc_payment is missing."
        )
    if tcc.term == "two_year" and tcc.is_in_last(12, today) and not tcc.is_paid(2, today):
        work.note(
            "Year two has begun, and no tcc_payment shows it paid in full. The tariff holds the "
            "payment obligation only until year one is paid."
        )


def _by_stage(
    tcc: Tcc, auctions: Auctions, formulas: Formulas, today: date, work: Working
) -> Fraction:
    """A TCC whose stage lacks a price is unpriced, and stays at the last stage that has them."""
    stages = stages_reached(tcc, auctions, today)
    current = stages[-1]
    if not tcc.fixed:
        _expect_auctions(current, tcc, auctions, today, work)
    for stage in reversed(stages):
        gaps = work if stage is current else Working()
        prices = [_part_price(part, tcc, auctions, gaps) for part in stage.parts]
        known = [price for price in prices if price is not None]
        if len(known) == len(prices):
            return _stage_amount(stage, known, tcc, formulas, work)
        work.step(_clause(stage, tcc), f"stage {stage.number}", "lacks a price")
    return Fraction(0)


def _stage_amount(
    stage: Stage, prices: list[_Price], tcc: Tcc, formulas: Formulas, work: Working
) -> Fraction:
    total, mw = Fraction(0), -tcc.mw if tcc.sold else tcc.mw
    for part, (price, origin) in zip(stage.parts, prices, strict=True):
        title = f"{term_name(part.formula)} formula, P being {origin}"
        formula, root_only = formulas(part.formula), part.less is not None
        value = per_mw(formula, price, tcc.zones, part.month, title, work, root_only=root_only)
        amount = Fraction(mw) * value
        title = f"{part.title}: {term_name(tcc.term)} TCC stage {stage.number}"
        text = f"{show(mw)} MW × {show(value)}"
        work.step(_clause(stage, tcc), title, text, amount, stage=stage.number)
        total += amount
        if tcc.fixed and part.formula != "one_year":
            work.note(
                f"The fixed price is for a year, and the {term_name(part.formula)} formula "
                "subtracts all of it, as the tariff is written. The result can be far from the "
                "risk that remains, and it offsets the customer's other TCCs."
            )
    return total


def _part_price(part: Part, tcc: Tcc, auctions: Auctions, work: Working) -> _Price | None:
    if tcc.fixed:
        return tcc.price, "its fixed price"
    price = _price(part.price, tcc, auctions, work)
    if part.less is None:
        return price
    less = _price(part.less, tcc, auctions, work)
    if price is None or less is None:
        return None
    return price[0] - less[0], f"{price[1]}, {show(price[0])}, less {less[1]}"


def _expect_auctions(
    stage: Stage, tcc: Tcc, auctions: Auctions, today: date, work: Working
) -> None:
    """Once a month has begun its auction is over, so an older one is only the latest known."""
    if stage.awaits and today >= month_start(min(tcc.auction, tcc.first_month)):
        work.gap("unpriced", f"{sub_auction(stage.awaits, tcc.auction)} has no final round")
    for final in (part.price for part in stage.parts):
        if final and final.auction is None:
            due, latest = auction_due(final.term, today), auctions.latest(final.term)
            if latest is not None and latest < due:
                work.gap("unpriced", f"{sub_auction(final.term, due)} has no final round")


def _price(final: FinalRound | None, tcc: Tcc, auctions: Auctions, work: Working) -> _Price | None:
    if final is None:
        return tcc.price, "the price of its own round"
    auction = final.auction or auctions.latest(final.term)
    if auction is None:
        work.gap("unpriced", f"no {term_name(final.term)} auction has a final round")
        return None
    cleared, where = auctions.final_price(final.term, auction), sub_auction(final.term, auction)
    if cleared is None:
        work.gap("unpriced", f"{where} has no final-round price or proxy for the path")
        return None
    return cleared.price, f"the {'proxy' if cleared.proxy else 'final'} price of {where}"


def _clause(stage: Stage, tcc: Tcc) -> str:
    return stage.section if tcc.term == "one_month" else f"{stage.section}({stage.number})"
