"""26.4.3(i): the credit for bidding in a TCC auction."""

from collections.abc import Iterable
from decimal import Decimal
from typing import Annotated, NamedTuple

from gridcredit.tariff.money import ZERO
from gridcredit.tariff.table import Factor, Table, one_for_each
from gridcredit.tariff.tcc_terms import Term, term_name
from gridcredit.tariff.working import Working, show

_SECTION = "26.4.3(i)"


class TccBiddingRules(Table):
    """The least credit for a bid to purchase, in $/MW."""

    least_per_mw: Annotated[dict[Term, Factor], one_for_each(Term)]


class Order(NamedTuple):
    """A bid or nomination to purchase, or an offer to sell, in $/MW for the term."""

    name: str
    term: Term
    sells: bool
    mw: Decimal
    price: Decimal


def tcc_bidding_requirement(
    orders: Iterable[Order], authorized: Decimal, rule: TccBiddingRules, work: Working
) -> Decimal:
    """Return the authorization requested, or what the bids and offers need if that is more."""
    needed = ZERO
    for name, term, sells, mw, price in orders:
        least = rule.least_per_mw[term]
        amount = mw * (max(-price, ZERO) if sells else max(price, least))
        if work.shown:
            each = f"|min({show(price)}, 0)|" if sells else f"max({show(price)}, {show(least)})"
            title = f"{name}: {term_name(term)} {'sale' if sells else 'purchase'}"
            work.step(_SECTION, title, f"{show(mw)} MW × {each}", amount)
        needed += amount
    unused = max(authorized - needed, ZERO)
    formula = f"max({show(authorized)} requested − {show(needed)} bid, 0)"
    work.step(_SECTION, "authorization beyond the bids", formula, unused)
    return needed + unused
