"""How a customer's credit support is divided. With no allocation, all is one share."""

from gridcredit.ledger.totals import Totals
from gridcredit.tariff.allocation import UNALLOCATED, Share, market_needs, shares


def shares_of(totals: Totals) -> dict[str, Share]:
    """Return the share of each allocated market, and the one that the others have together."""
    needs = market_needs(totals.components, totals.bidding)
    return shares(totals.allocated, needs, totals.unsecured, totals.collateral)


def share_for(market: str, totals: Totals) -> Share:
    """Return the share that a market draws on."""
    return shares_of(totals)[market if market in totals.allocated else UNALLOCATED]


def collateral_lacking(totals: Totals) -> int:
    """Return the part of the shortfall that unsecured credit cannot cure."""
    return sum(share.collateral_lacking for share in shares_of(totals).values())
