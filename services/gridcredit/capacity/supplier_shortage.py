"""Manual 4.7 and 5.2.5: what a derated supplier lacks of the UCAP it sold, and what that costs."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from fractions import Fraction
from typing import Literal, NamedTuple

from gridcredit.capacity.amounts import KW_PER_MW, ZERO, Location, Month, Quantity, indexed
from gridcredit.capacity.periods import months_between, period_end
from gridcredit.errors import InputError
from gridcredit.tariff.calendar import month_of, period_start
from gridcredit.tariff.money import to_cents
from gridcredit.tariff.working import Working, show

Remedy = Literal["deficiency charge", "auction purchase", "to procure", "none"]


@dataclass(frozen=True)
class Commitment:
    """The UCAP that a supplier sold for a month, and what it has to supply it with."""

    supplier: str
    month: Month
    location: Location
    committed_mw: Quantity
    qualified_mw: Quantity
    procured_mw: Quantity = ZERO
    charge: Quantity | None = None
    price: Quantity | None = None


class Shortage(NamedTuple):
    """A month's shortage. It has no price or amount while the auction's price is unknown."""

    supplier: str
    month: date
    location: str
    shortage_mw: Fraction
    remedy: Remedy
    price: Fraction | None
    amount_cents: int | None


def shortages(month: date, commitments: Sequence[Commitment], work: Working) -> list[Shortage]:
    """Return each row's shortage, as of the certification for `month`.

    An earlier month bears the deficiency charge. For `month` itself the ISO buys at auction, on
    the supplier's account. A later month's shortage is still to be procured.
    """
    indexed(commitments, lambda it: (it.supplier, it.location, month_of(it.month)), "commitments")
    _note_missing(month, commitments, work)
    return [_shortage(each, month, work) for each in commitments]


def _shortage(row: Commitment, month: date, work: Working) -> Shortage:
    title = f"{row.supplier}: {row.location}, {month_of(row.month)}"
    mw = max(row.committed_mw - row.qualified_mw - row.procured_mw, ZERO)
    has = f"qualified {show(row.qualified_mw)} − procured {show(row.procured_mw)}"
    formula = f"max(committed {show(row.committed_mw)} − {has}, 0)"
    work.step("Manual 4.7", f"{title}: shortage", formula, mw)
    short = row.supplier, row.month, row.location, mw
    if not mw:
        return Shortage(*short, "none", None, 0)
    if row.month > month:
        return Shortage(*short, "to procure", None, None)
    remedy: Remedy = "deficiency charge" if row.month < month else "auction purchase"
    price = row.charge if row.month < month else row.price
    if price is None and row.month < month:
        raise InputError(f"{title} was {show(mw)} MW short, so it needs that month's charge")
    if price is None:
        work.gap("unpriced", f"{title} has no price, so {show(mw)} MW are not yet costed")
        return Shortage(*short, remedy, None, None)
    dollars = mw * KW_PER_MW * price
    work.step(
        "Manual 5.2.5", f"{title}: {remedy}", f"{show(mw)} MW × 1,000 × {show(price)}", dollars
    )
    return Shortage(*short, remedy, price, to_cents(dollars))


def _note_missing(month: date, commitments: Sequence[Commitment], work: Working) -> None:
    given: dict[tuple[str, str], set[date]] = defaultdict(set)
    for each in commitments:
        given[each.supplier, each.location].add(each.month)
    for (supplier, location), months in given.items():
        due = months_between(period_start(month), period_end(month))
        if missing := ", ".join(month_of(each) for each in due if each not in months):
            doubt = f"{supplier} has no row for {location} in {missing}"
            work.gap("incomplete", f"{doubt}; write 0 for a month with no commitment")
