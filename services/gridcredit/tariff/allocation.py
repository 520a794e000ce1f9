"""26.4.1: credit support that a customer has set aside for single markets. All in cents."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Literal, NamedTuple

from gridcredit.tariff.requirement import COMPONENTS, SECURED_ONLY, shortfall

# A component. `tcc` and `ucap` also take their auctions' parts of the Bidding Requirement.
if TYPE_CHECKING:
    Market = str
else:
    Market = Literal[*COMPONENTS]

UNALLOCATED = "unallocated"
"""The markets that are given nothing by name, which share what is left."""


class Allocation(NamedTuple):
    """What each market has, and what each lacks that is short."""

    allocated: dict[str, int]
    shortfalls: dict[str, int]


class Share(NamedTuple):
    """A requirement and the credit support that stands behind it alone."""

    requirement: int
    secured: int
    """The part of the requirement that only collateral can cover."""
    unsecured: int
    collateral: int

    @property
    def support(self) -> int:
        """Its unsecured credit and its collateral."""
        return self.unsecured + self.collateral

    @property
    def collateral_lacking(self) -> int:
        """The part of its shortfall that unsecured credit cannot cure."""
        return max(self.secured - self.collateral, 0)


def market_needs(components: Mapping[str, int], bidding: Mapping[str, int]) -> dict[str, int]:
    """Return each market's requirement. `bidding` is the Bidding Requirement by auction."""
    needs = dict(components)
    needs["tcc"] += bidding["tcc"]
    needs["ucap"] += bidding["icap"]
    return needs


def allocate(
    wanted: Mapping[str, int], needs: Mapping[str, int], unsecured: int, collateral: int
) -> Allocation:
    """Give the secured-only markets collateral, then the others unsecured credit before any more.

    Where more is allocated than the customer has, the allocations are cut in proportion.
    """
    secured = _within({m: cents for m, cents in wanted.items() if m in SECURED_ONLY}, collateral)
    others = {market: cents for market, cents in wanted.items() if market not in SECURED_ONLY}
    others = _within(others, unsecured + collateral - sum(secured.values()))
    allocated = dict(sorted((secured | others).items()))
    found = shares(allocated, needs, unsecured, collateral)
    lacks = {market: shortfall(*share) for market, share in found.items()}
    return Allocation(allocated, {market: cents for market, cents in lacks.items() if cents})


def shares(
    allocated: Mapping[str, int], needs: Mapping[str, int], unsecured: int, collateral: int
) -> dict[str, Share]:
    """Return the share of each market that is `allocated` something, and that of all the rest."""
    found = {}
    for market, cents in allocated.items():
        secured = market in SECURED_ONLY
        lent = 0 if secured else min(cents, unsecured)
        found[market] = Share(needs[market], needs[market] if secured else 0, lent, cents - lent)
        unsecured, collateral = unsecured - lent, collateral - (cents - lent)
    rest = {market: cents for market, cents in needs.items() if market not in allocated}
    rest_secured = sum(cents for market, cents in rest.items() if market in SECURED_ONLY)
    return found | {UNALLOCATED: Share(sum(rest.values()), rest_secured, unsecured, collateral)}


def least_collateral(wanted: Mapping[str, int], needs: Mapping[str, int], unsecured: int) -> int:
    """Return the least collateral with which `allocate` leaves no market short.

    No market may need more than is `wanted` for it.
    """
    secured = {market: cents for market, cents in wanted.items() if market in SECURED_ONLY}
    others = {market: cents for market, cents in wanted.items() if market not in SECURED_ONLY}
    rest = shares(wanted, needs, 0, 0)[UNALLOCATED]
    to_others = sum(others.values())
    # The rest gets nothing until every allocation is whole.
    later = to_others + rest.requirement if rest.requirement > 0 else _least_within(others, needs)
    beyond_secured = max(later - unsecured, 0)
    if rest.secured > 0:
        beyond_secured = max(beyond_secured, max(to_others - unsecured, 0) + rest.secured)
    if beyond_secured:
        return sum(secured.values()) + beyond_secured
    return _least_within(secured, needs)


def _least_within(wanted: Mapping[str, int], needs: Mapping[str, int]) -> int:
    """Return the least that `_within` must have to meet each need. It runs that backwards."""
    least = later = 0
    for market, cents in sorted(wanted.items(), reverse=True):
        total = later + cents
        for_later = (least - 1) * total // later + 1 if least else 0
        for_itself = -(-needs[market] * total // cents) if cents else 0
        least, later = max(for_later, for_itself), total
    return least


def _within(wanted: dict[str, int], available: int) -> dict[str, int]:
    """Cut amounts so that they add up to no more than is available, and lose no cent of it."""
    total, given = sum(wanted.values()), {}
    if total <= available:
        return wanted
    for market, cents in sorted(wanted.items()):
        given[market] = cents and cents * available // total
        total, available = total - cents, available - given[market]
    return given
