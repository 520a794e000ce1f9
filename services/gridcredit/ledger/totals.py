"""From a customer's running sums to its figures, and the report that lists them."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from gridcredit.events.figures import COUNTS as COUNTS
from gridcredit.events.figures import FLAGS
from gridcredit.events.figures import Totals as Totals
from gridcredit.events.support import CreditAllocation
from gridcredit.ledger.accounts import Account, check_accounts
from gridcredit.ledger.position import Sums
from gridcredit.tariff.allocation import allocate, least_collateral, market_needs
from gridcredit.tariff.money import to_cents
from gridcredit.tariff.requirement import COMPONENTS, secured_requirement, shortfall, tcc_component

_GAP_COUNTS = {name: flag.gap for name, flag in FLAGS.items() if flag.gap}


def totals_from(sums: Sums, unsettled_days: int, allocation: CreditAllocation | None) -> Totals:
    """Return the figures that a customer's running sums give."""
    check_accounts(sums.cents)
    cents, gaps = sums.cents.get, sums.gaps.get
    components = {name: cents(name, 0) for name in COMPONENTS}
    components["tcc"] = tcc_component(
        cents(Account.TCC_AWARD, 0), cents(Account.TCC_MARK, 0), cents(Account.TCC_FLOOR, 0)
    )
    owed = {"external": cents(Account.EXTERNAL_OWED, 0), "virtual": cents(Account.VIRTUAL_OWED, 0)}
    for scope, amount in owed.items():
        components[scope] += amount
    by_auction = {"tcc": cents(Account.BIDDING_TCC, 0), "icap": cents(Account.BIDDING_ICAP, 0)}
    bidding = sum(by_auction.values())
    secured = secured_requirement(components, cents(Account.BIDDING_TCC, 0))
    unsecured, collateral = cents(Account.UNSECURED, 0), cents(Account.COLLATERAL, 0)
    markets = allocation.markets if allocation else {}
    wanted: dict[str, int] = {name: to_cents(each) for name, each in markets.items()}
    needs = market_needs(components, by_auction)
    cover = with_reserve = _cover(needs, secured, unsecured, collateral, wanted)
    if sums.reserve:
        needs["external"] += sums.reserve
        with_reserve = _cover(needs, secured, unsecured, collateral, wanted)
    counts: dict[str, Any] = {name: gaps(gap, 0) for name, gap in _GAP_COUNTS.items()}
    return Totals(
        components=components,
        bidding=by_auction,
        bidding_requirement=bidding,
        secured_requirement=secured,
        unsecured=unsecured,
        collateral=collateral,
        shortfall=cover.shortfall,
        returnable=with_reserve.returnable,
        cts_reserve=sums.reserve,
        owed=owed,
        allocated=cover.allocated,
        market_shortfalls=cover.market_shortfalls,
        unsettled_days=unsettled_days,
        **counts,
    )


def _counting_reserve(totals: Totals) -> Totals:
    """Return the figures by which batches and returns are judged: the CTS reserve counts."""
    if not totals.cts_reserve:
        return totals
    components = dict(totals.components)
    components["external"] += totals.cts_reserve
    needs, secured = market_needs(components, totals.bidding), totals.secured_requirement
    cover = _cover(needs, secured, totals.unsecured, totals.collateral, totals.allocated)
    return replace(
        totals,
        components=components,
        shortfall=cover.shortfall,
        market_shortfalls=cover.market_shortfalls,
    )


class _Cover(NamedTuple):
    shortfall: int
    returnable: int
    allocated: dict[str, int]
    market_shortfalls: dict[str, int]


def _cover(
    needs: Mapping[str, int], secured: int, unsecured: int, collateral: int, wanted: dict[str, int]
) -> _Cover:
    """Hold each market's needs against the support, of which some is `wanted` for single ones."""
    requirement = sum(needs.values())
    lacking = shortfall(requirement, secured, unsecured, collateral)
    needed = shortfall(requirement, secured, unsecured, collateral=0)
    allocated: dict[str, int] = {}
    short: dict[str, int] = {}
    if wanted:
        allocated, short = allocate(wanted, needs, unsecured, collateral)
        lacking = max(lacking, sum(short.values()))
        needed = collateral if lacking else max(needed, least_collateral(wanted, needs, unsecured))
    return _Cover(lacking, max(collateral - needed, 0), allocated, short)


NO_FIGURES = totals_from(Sums(""), 0, None)
"""Those of a customer that is gone."""


def differences(found: Totals, stored: Totals) -> Iterator[tuple[str, Any, Any]]:
    """Yield each figure's name, as found and as stored. A column that one lacks is passed over."""
    ours, theirs = found.to_json(), stored.to_json()
    for name in (name for name in ours if name not in stored.absent):
        if isinstance(ours[name], dict):
            for part in ours[name] | theirs[name]:
                if (both := (ours[name].get(part), theirs[name].get(part)))[0] != both[1]:
                    yield f"{name}.{part}", *both
        elif ours[name] != theirs[name]:
            yield name, ours[name], theirs[name]


def unlike_stored(customer: str, found: Totals, stored: Totals) -> list[str]:
    """Return a warning if figures that were worked out again are not those that were stored."""
    unlike = [
        f"{name} is {'absent' if ours is None else ours} here and {theirs} there"
        for name, ours, theirs in differences(found, stored)
    ]
    if not unlike:
        return []
    return [f"the events of {customer} do not give the stored figures: {'; '.join(unlike[:3])}"]


@dataclass(frozen=True)
class Report:
    """Every customer's figures, and how many messages were not applied."""

    customers: Mapping[str, Totals]
    rejected: int = 0
    late: int = 0
    held: int = 0
    """Events that cannot be true, and wait for an analyst. A plain file has none."""

    def to_json(self) -> dict[str, Any]:
        """Return the report as `replay --json` and `status --json` print it."""
        customers = {name: self.customers[name].to_json() for name in sorted(self.customers)}
        counts = {"rejected": self.rejected, "late": self.late, "held": self.held}
        return {"customers": customers, **counts}
