"""How much more requirement a customer's credit support could bear. All in cents."""

from collections.abc import Iterable
from typing import Any

from gridcredit.ledger import Totals
from gridcredit.tariff.money import format_cents

_AUCTIONS = {"tcc": "tcc", "ucap": "icap"}


def headroom(totals: Totals, markets: Iterable[str] = ()) -> int:
    """Return the support that is not in use, or minus the shortfall.

    Where support is allocated, it is no more than is left for each of the `markets`.
    """
    if totals.shortfall:
        return -totals.shortfall
    whole = totals.unsecured + totals.collateral - totals.requirement
    left = {market: cents - _needs(totals, market) for market, cents in totals.allocated.items()}
    unallocated = whole - sum(left.values())
    return min((left.get(market, unallocated) for market in markets), default=whole)


def _needs(totals: Totals, market: str) -> int:
    auction = _AUCTIONS.get(market)
    return totals.components[market] + (totals.bidding[auction] if auction else 0)


def standing_json(totals: Totals, markets: Iterable[str] = ()) -> dict[str, Any]:
    """Return a customer's entry in the report, with its whole requirement and its headroom."""
    more = {"requirement": totals.requirement, "headroom": headroom(totals, markets)}
    return {name: format_cents(cents) for name, cents in more.items()} | totals.to_json()
