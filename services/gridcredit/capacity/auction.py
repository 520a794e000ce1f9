"""Manual 5.2.5: who buys from whom in the two phases of the Deficiency Procurement Auction."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import groupby
from typing import NamedTuple

from gridcredit.capacity.amounts import ONE, ZERO, Location, Quantity, indexed, total
from gridcredit.capacity.localities import CITY, NYCA, zones_of
from gridcredit.capacity.rules import Localities
from gridcredit.errors import InputError
from gridcredit.tariff.working import Working, show

SECTION = "Manual 5.2.5"


@dataclass(frozen=True)
class Bid:
    """What a deficient LSE or supplier must buy in a location, at its deficiency bid."""

    buyer: str
    location: Location
    ucap_mw: Quantity
    bid: Quantity


@dataclass(frozen=True)
class Offer:
    """UCAP for sale. Mitigated in-city UCAP has a `price_cap`, or if resold the price `paid`."""

    seller: str
    location: Location
    ucap_mw: Quantity
    price: Quantity
    price_cap: Quantity | None = None
    paid: Quantity | None = None

    def __post_init__(self) -> None:
        if self.location != CITY and (self.price_cap, self.paid) != (None, None):
            raise InputError(f"price_cap and paid are only for mitigated UCAP in {CITY}")


class Clearing(NamedTuple):
    """One location's market. `filled` is the part of each of its bids that was met."""

    phase: int
    location: str
    price: Fraction
    filled: Fraction
    bids: list[Bid]
    sold: list[tuple[Offer, Fraction]]


def clear(
    bids: Sequence[Bid], offers: Sequence[Offer], rules: Localities, work: Working
) -> list[Clearing]:
    """Clear New York City by itself, then the other Localities and the NYCA from what is left."""
    indexed(bids, lambda it: (it.buyer, it.location), "bids")
    left = [each.ucap_mw for each in offers]
    wanted = {each.location for each in bids if each.ucap_mw}
    results: list[Clearing] = []
    for location in sorted(wanted, key=lambda it: (it != CITY, len(zones_of(it, rules)), it)):
        city_is_short = any(it.location == CITY and it.filled < 1 for it in results)
        eligible = [
            n
            for n, each in enumerate(offers)
            if zones_of(each.location, rules) <= zones_of(location, rules)
            and not (each.location == CITY and city_is_short)
        ]
        buying = [each for each in bids if each.location == location and each.ucap_mw]
        results.append(_clear(buying, offers, eligible, left, work))
    outer = next((it.price for it in results if it.location == NYCA), ZERO)
    for n, each in enumerate(results):
        if each.phase == 2 and each.price < (price := min(outer, each.bids[0].bid)):
            work.step(
                SECTION,
                f"phase 2, {each.location}: price",
                "raised to the NYCA's, within its bid",
                price,
            )
            results[n] = each._replace(price=price)
    return results


def _clear(
    bids: list[Bid],
    offers: Sequence[Offer],
    eligible: list[int],
    left: list[Fraction],
    work: Working,
) -> Clearing:
    """Take the cheapest offers out of `left`. Equal offers share pro rata."""
    location, limit = bids[0].location, bids[0].bid
    if any(each.bid != limit for each in bids):
        raise InputError(f"the deficiency bids in {location} differ; the ISO sets one for all")
    demand = needed = total(each.ucap_mw for each in bids)
    price, sold = limit, []
    merit = sorted(
        (n for n in eligible if left[n] and offers[n].price <= limit), key=lambda n: offers[n].price
    )
    for asked, group in groupby(merit, key=lambda n: offers[n].price):
        tied = list(group)
        part = min(needed / total(left[n] for n in tied), ONE)
        for n in tied:
            sold.append((offers[n], left[n] * part))
            needed, left[n] = needed - left[n] * part, left[n] * (1 - part)
        if not needed:
            price = asked
            break
    phase = 1 if location == CITY else 2
    why = "the deficiency bid" if needed else "the last offer taken"
    formula = f"{show(demand - needed)} of {show(demand)} MW met, so {why}"
    work.step(SECTION, f"phase {phase}, {location}: price", formula, price)
    return Clearing(phase, location, price, 1 - needed / demand, bids, sold)
