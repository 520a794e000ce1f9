"""5.11.2: what an LSE still lacks once it has certified its UCAP."""

from collections.abc import Mapping, Sequence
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
    """`to_buy_mw` leaves out what must be bought in the Localities within the location.

    It meets the share of the minimum requirement. `obligation_to_buy_mw` meets the obligation
    instead, once the spot auction has set that.
    """

    lse: str
    location: str
    share_mw: Fraction
    certified_mw: Fraction
    deficiency_mw: Fraction
    to_buy_mw: Fraction
    obligation_mw: Fraction | None = None
    obligation_to_buy_mw: Fraction | None = None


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
        mine = {each.location: each for each in shares if each.lse == lse}
        has = {
            location: total(
                each.ucap_mw
                for each in held
                if zones_of(each.location, rules) <= zones_of(location, rules)
            )
            for location in locations
        }
        minimum = {name: it.share_mw for name, it in mine.items()}
        obliged = {name: mw for name, it in mine.items() if (mw := it.obligation_mw) is not None}
        to_buy = _to_buy(lse, "share", minimum, has, rules, work)
        at_spot = {}
        if obliged:
            at_spot = _to_buy(lse, "obligation", minimum | obliged, has, rules, work)
        for name in (it for it in locations if it in mine):
            lacks = max(minimum[name] - has[name], ZERO)
            spot = (obliged[name], at_spot[name]) if name in obliged else (None, None)
            results.append(
                Deficiency(lse, name, minimum[name], has[name], lacks, to_buy[name], *spot)
            )
    return results


def _to_buy(
    lse: str,
    what: str,
    owed: Mapping[str, Fraction],
    has: Mapping[str, Fraction],
    rules: Localities,
    work: Working,
) -> dict[str, Fraction]:
    """Return what is lacking in each location of `has`, which come innermost first."""
    bought: dict[str, Fraction] = {}
    to_buy = {}
    for location, certified in has.items():
        within = total(bought[each] for each in inside(location, has, rules))
        bought[location] = max(owed.get(location, ZERO) - certified, within)
        if location in owed:
            to_buy[location] = bought[location] - within
            terms = f"{show(owed[location])} − certified {show(certified)} − {show(within)} within"
            title = f"{lse}: to buy in {location}" + ("" if what == "share" else f" for its {what}")
            work.step("5.11.2", title, f"max({what} {terms}, 0)", to_buy[location])
    return to_buy
