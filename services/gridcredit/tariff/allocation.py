"""26.4.1: credit support that a customer has set aside for single markets. All in cents."""

from collections.abc import Mapping
from typing import Literal, NamedTuple

from gridcredit.tariff.requirement import SECURED_ONLY, shortfall

Market = Literal[
    "energy",
    "external",
    "ucap",
    "tcc",
    "wtsc",
    "virtual",
    "dadrp",
    "dsasp",
    "true_up",
    "former_rmr",
]
"""A component. `tcc` and `ucap` also take their auctions' parts of the Bidding Requirement."""

UNALLOCATED = "unallocated"
"""The markets that are given nothing by name, which share what is left."""


class Allocation(NamedTuple):
    """What each market has, and what each lacks that is short."""

    allocated: dict[str, int]
    shortfalls: dict[str, int]


def allocate(
    wanted: Mapping[str, int], needs: Mapping[str, int], unsecured: int, collateral: int
) -> Allocation:
    """Give the secured-only markets collateral, then the others unsecured credit before any more.

    Where more is allocated than the customer has, the allocations are cut in proportion.
    """
    secured = _within({m: cents for m, cents in wanted.items() if m in SECURED_ONLY}, collateral)
    collateral -= sum(secured.values())
    others = {market: cents for market, cents in wanted.items() if market not in SECURED_ONLY}
    others = _within(others, unsecured + collateral)
    taken = sum(others.values())
    unsecured, collateral = max(unsecured - taken, 0), collateral - max(taken - unsecured, 0)

    allocated = dict(sorted((secured | others).items()))
    lacks = {market: needs[market] - cents for market, cents in allocated.items()}
    rest = {market: cents for market, cents in needs.items() if market not in allocated}
    rest_secured = sum(cents for market, cents in rest.items() if market in SECURED_ONLY)
    lacks[UNALLOCATED] = shortfall(sum(rest.values()), rest_secured, unsecured, collateral)
    return Allocation(allocated, {market: cents for market, cents in lacks.items() if cents > 0})


def _within(wanted: dict[str, int], available: int) -> dict[str, int]:
    """Cut amounts so that they add up to no more than is available, and lose no cent of it."""
    total, given = sum(wanted.values()), {}
    if total <= available:
        return wanted
    for market, cents in sorted(wanted.items()):
        given[market] = cents and cents * available // total
        total, available = total - cents, available - given[market]
    return given
