"""5.11.2: what an LSE still lacks once it has certified its UCAP."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

from gridcredit.capacity.amounts import ZERO, Location, Quantity, total
from gridcredit.capacity.localities import inside, zones_of
from gridcredit.capacity.rules import Localities
from gridcredit.capacity.shares import UNLISTED, Share
from gridcredit.errors import InputError
from gridcredit.tariff.working import Working, show


@dataclass(frozen=True)
class CertifiedUcap:
    """UCAP that an LSE holds, by the innermost location that it lies in. Rows add up."""

    lse: str
    location: Location
    ucap_mw: Quantity


class Deficiency(NamedTuple):
    """`to_buy_mw` leaves out what must be bought in the Localities within the location."""

    lse: str
    location: str
    share_mw: Fraction
    certified_mw: Fraction
    deficiency_mw: Fraction
    to_buy_mw: Fraction


def deficiencies(
    shares: Sequence[Share], certified: Sequence[CertifiedUcap], rules: Localities, work: Working
) -> list[Deficiency]:
    """Return each LSE's deficiency in each location. UCAP counts wherever its Locality lies."""
    lses = dict.fromkeys(each.lse for each in shares if each.lse != UNLISTED)
    if unknown := sorted({each.lse for each in certified} - lses.keys()):
        raise InputError(f"UCAP is certified for {', '.join(unknown)}, which has no load")
    locations = sorted(
        {each.location for each in shares}, key=lambda it: (len(rules.zones[it]), it)
    )
    results = []
    for lse in lses:
        held = [each for each in certified if each.lse == lse]
        if not held:
            work.gap("incomplete", f"{lse} has certified nothing, so it lacks its whole share")
        owed = {each.location: each.share_mw for each in shares if each.lse == lse}
        bought: dict[str, Fraction] = {}
        for location in locations:
            zones, share = zones_of(location, rules), owed.get(location, ZERO)
            has = total(each.ucap_mw for each in held if zones_of(each.location, rules) <= zones)
            within = total(bought[each] for each in inside(location, locations, rules))
            lacks = max(share - has, ZERO)
            bought[location] = max(lacks, within)
            if location in owed:
                to_buy = bought[location] - within
                formula = f"share {show(share)} − certified {show(has)} − {show(within)} within"
                work.step("5.11.2", f"{lse}: to buy in {location}", f"max({formula}, 0)", to_buy)
                results.append(Deficiency(lse, location, share, has, lacks, to_buy))
    return results
