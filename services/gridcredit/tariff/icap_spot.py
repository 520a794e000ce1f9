"""26.4.3(iv): what a customer may have to pay in an ICAP Spot Market Auction."""

from collections.abc import Mapping
from datetime import date, timedelta
from decimal import Decimal
from fractions import Fraction
from typing import Annotated, Literal, NamedTuple

from gridcredit.tariff.money import ZERO
from gridcredit.tariff.table import Days, Factor, Table, one_for_each
from gridcredit.tariff.working import Working, show

Place = Literal["NYC", "G-J", "LI", "NYCA"]
"""A Locality, or the whole control area. What is left of NYCA after netting is Rest of State."""
ByPlace = Mapping[Place, Decimal]

_SECTION = "26.4.3(iv)"
_KW_PER_MW = 1000


class IcapSpotRules(Table):
    """How early the requirement begins, and each location's margin over its monthly price."""

    days_before: Days
    margin_percent: Annotated[dict[Place, Factor], one_for_each(Place)]
    monthly_auction_days: Days = 31
    """The most days from a month's last Monthly Auction to its spot auction."""


class SpotPrices(NamedTuple):
    """What is known of each location for one month."""

    reference: ByPlace
    """UBRP, in $/kW-month."""
    zero_crossing_percent: ByPlace
    monthly: ByPlace
    """MCP, in $/kW-month."""


def is_held(today: date, auction: date, results: date, rule: IcapSpotRules, work: Working) -> bool:
    """Tell whether the requirement applies today."""
    first = auction - timedelta(days=rule.days_before)
    held = first <= today <= results
    formula = f"held from {first} through {results}; today is {today}"
    work.step(_SECTION, f"the auction of {auction}", formula, None if held else ZERO)
    return held


def spot_requirement(
    deficiencies: ByPlace, shares: ByPlace, prices: SpotPrices, rule: IcapSpotRules, work: Working
) -> Fraction:
    """Return the sum over the Localities and Rest of State. The MW come in whole, not netted."""
    total, rqts = Fraction(0), _netted(shares)
    for place, deficiency in _netted(deficiencies).items():
        if not (deficiency or rqts[place]):
            continue
        if place not in prices.reference:
            work.gap("unpriced", f"the ICAP spot auction has no demand curve for {place}")
            continue
        icpm, zcp = _icpm(place, prices, rule, work), prices.zero_crossing_percent[place]
        excess = (Fraction(zcp) / 100 - 1) / 2 * Fraction(rqts[place])
        amount = icpm * _KW_PER_MW * (Fraction(deficiency) + excess)
        formula = (
            f"ICPM {show(icpm)} × {_KW_PER_MW} × (deficiency {show(deficiency)} MW + "
            f"(ZCP {show(zcp)}% − 1) / 2 × RQT {show(rqts[place])} MW)"
        )
        work.step(_SECTION, _name(place), formula, amount)
        total += amount
    return total


def _netted(mw: ByPlace) -> dict[Place, Decimal]:
    """Take out of each location what is already counted in the Localities within it."""
    nyc, li = mw.get("NYC", ZERO), mw.get("LI", ZERO)
    g_j = max(mw.get("G-J", ZERO) - nyc, ZERO)
    rest = max(mw.get("NYCA", ZERO) - nyc - li - g_j, ZERO)
    return {"NYC": nyc, "G-J": g_j, "LI": li, "NYCA": rest}


def _icpm(place: Place, prices: SpotPrices, rule: IcapSpotRules, work: Working) -> Fraction:
    """The lesser of UBRP and LM. Without a monthly price it is UBRP, which it cannot pass."""
    nested: tuple[Place, ...] = (place, "G-J") if place == "NYC" else (place,)
    ubrp, title = Fraction(prices.reference[place]), f"{_name(place)}: ICPM"
    if missing := [each for each in nested if each not in prices.monthly]:
        work.gap("unpriced", f"no Monthly Auction has a price for {' or '.join(missing)}")
        work.step(_SECTION, title, f"UBRP {show(ubrp)}, for want of a monthly price")
        return ubrp
    terms = [(rule.margin_percent[each], prices.monthly[each]) for each in nested]
    lm = max((1 + Fraction(margin) / 100) * Fraction(mcp) for margin, mcp in terms)
    cpms = ", ".join(f"(1 + {show(margin)}%) × MCP {show(mcp)}" for margin, mcp in terms)
    work.step(_SECTION, title, f"min(UBRP {show(ubrp)}, max({cpms})) = {show(min(ubrp, lm))}")
    return min(ubrp, lm)


def _name(place: Place) -> str:
    return "Rest of State" if place == "NYCA" else place
