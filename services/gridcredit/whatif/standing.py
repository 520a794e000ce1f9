"""How much more requirement a customer's credit support could bear. All in cents."""

from collections.abc import Iterable
from typing import Annotated, Any

from pydantic import Field

from gridcredit.events._answers import Written
from gridcredit.events.figures import Dollars, Figures
from gridcredit.ledger import Totals
from gridcredit.ledger.shares import Limit, LimitJson, binding_limit, limits_of, share_for
from gridcredit.tariff.money import format_cents
from gridcredit.tariff.requirement import SECURED_ONLY


class Cover(Figures):
    """A customer's entry in the report, with what is left of its credit."""

    requirement: Dollars = Field(description="Operating plus Bidding.")
    headroom: Dollars = Field(description="Credit support not in use, or minus what is lacking.")
    limits: list[LimitJson] = Field([])
    binding: LimitJson | None = Field(None, description="The limit with the greatest share in use.")


def headroom(totals: Totals, markets: Iterable[str] = ()) -> int:
    """Return the support that is not in use, or minus the shortfall.

    Where support is allocated, it is no more than is left for each of the `markets`.
    """
    if totals.shortfall:
        return -totals.shortfall
    markets = tuple(markets)
    whole = totals.unsecured + totals.collateral - totals.requirement
    shares = (share_for(market, totals) for market in markets)
    left = [share.support - share.requirement for share in shares]
    secured = (share_for(market, totals) for market in markets if market in SECURED_ONLY)
    return min([*left, *(share.collateral - share.secured for share in secured)], default=whole)


def standing_json(totals: Totals, markets: Iterable[str] = ()) -> dict[str, Any]:
    """Return the JSON of a customer's `Cover`."""
    return {
        "requirement": format_cents(totals.requirement),
        "headroom": format_cents(headroom(totals, markets)),
        **totals.to_json(),
        "limits": [limit.to_json() for limit in limits_of(totals)],
        "binding": binding_limit(totals).to_json(),
    }


TotalsWithCover = Annotated[Totals, Written(Cover, standing_json)]
ShownLimit = Annotated[Limit, Written(LimitJson, Limit.to_json)]
