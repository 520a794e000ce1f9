"""A customer's figures, and the report that lists them."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

from gridcredit.events.support import CreditAllocation
from gridcredit.ledger.position import Sums
from gridcredit.tariff.allocation import allocate, market_needs
from gridcredit.tariff.money import format_cents, to_cents
from gridcredit.tariff.requirement import COMPONENTS, secured_requirement, shortfall, tcc_component

_AMOUNTS = ("bidding_requirement", "secured_requirement", "unsecured", "collateral", "shortfall")
_BREAKDOWNS = ("components", "bidding", "owed", "allocated", "market_shortfalls")
COUNTS = (
    "unpriced",
    "incomplete",
    "conflicts",
    "stale_rates",
    "unsettled_days",
    "expiring",
    "over_cap",
)


@dataclass(frozen=True, slots=True)
class Totals:
    """Amounts are in cents."""

    components: dict[str, int]
    bidding: dict[str, int]
    """The Bidding Requirement by auction: `tcc` and `icap`."""
    bidding_requirement: int
    secured_requirement: int
    """The part of the requirement that unsecured credit cannot cover."""
    unsecured: int
    collateral: int
    shortfall: int
    owed: dict[str, int]
    """By scope, the part of its component that is owed for settled transactions."""
    allocated: dict[str, int]
    """The credit support given to each market, if the customer allocates it."""
    market_shortfalls: dict[str, int]
    """What each short market lacks. `unallocated` stands for those that share the rest."""
    unpriced: int
    incomplete: int
    conflicts: int
    stale_rates: int
    unsettled_days: int
    expiring: int
    """Instruments of collateral that are due for replacement."""
    over_cap: int
    """1 if the unsecured credit that is stated passes the cap, or its part of its group's."""

    @property
    def operating_requirement(self) -> int:
        """The sum of the components (26.4.2)."""
        return sum(self.components.values())

    @property
    def requirement(self) -> int:
        """The Operating Requirement plus the Bidding Requirement."""
        return self.operating_requirement + self.bidding_requirement

    def to_json(self) -> dict[str, Any]:
        """Return the customer's entry in the report."""
        entry: dict[str, Any] = {"operating_requirement": format_cents(self.operating_requirement)}
        entry |= {name: format_cents(getattr(self, name)) for name in _AMOUNTS}
        entry |= {name: getattr(self, name) for name in COUNTS}
        for name in _BREAKDOWNS:
            entry[name] = {part: format_cents(cents) for part, cents in getattr(self, name).items()}
        return entry

    @classmethod
    def from_json(cls, entry: Mapping[str, Any]) -> Self:
        """Undo `to_json`."""
        fields: dict[str, Any] = {name: _cents(entry[name]) for name in _AMOUNTS}
        fields |= {name: entry[name] for name in COUNTS}
        for name in _BREAKDOWNS:
            fields[name] = {part: _cents(amount) for part, amount in entry[name].items()}
        return cls(**fields)


def _cents(amount: str) -> int:
    return int(amount.replace(".", ""))


def totals_from(sums: Sums, unsettled_days: int, allocation: CreditAllocation | None) -> Totals:
    """Return the figures that a customer's running sums give."""
    cents, gaps = sums.cents.get, sums.gaps.get
    components = {name: cents(name, 0) for name in COMPONENTS}
    components["tcc"] = tcc_component(
        cents("tcc_award", 0), cents("tcc_mark", 0), cents("tcc_floor", 0)
    )
    owed = {"external": cents("external_owed", 0), "virtual": cents("virtual_owed", 0)}
    for scope, amount in owed.items():
        components[scope] += amount
    by_auction = {"tcc": cents("bidding_tcc", 0), "icap": cents("bidding_icap", 0)}
    bidding = sum(by_auction.values())
    secured = secured_requirement(components, cents("bidding_tcc", 0))
    unsecured, collateral = cents("unsecured", 0), cents("collateral", 0)
    lacking = shortfall(sum(components.values()) + bidding, secured, unsecured, collateral)
    allocated: dict[str, int] = {}
    short: dict[str, int] = {}
    if allocation is not None and allocation.markets:
        needs = market_needs(components, by_auction)
        wanted: dict[str, int] = {name: to_cents(each) for name, each in allocation.markets.items()}
        allocated, short = allocate(wanted, needs, unsecured, collateral)
        lacking = max(lacking, sum(short.values()))
    return Totals(
        components=components,
        bidding=by_auction,
        bidding_requirement=bidding,
        secured_requirement=secured,
        unsecured=unsecured,
        collateral=collateral,
        shortfall=lacking,
        owed=owed,
        allocated=allocated,
        market_shortfalls=short,
        unpriced=gaps("unpriced", 0),
        incomplete=gaps("incomplete", 0),
        conflicts=gaps("conflict", 0),
        stale_rates=gaps("stale_rate", 0),
        unsettled_days=unsettled_days,
        expiring=gaps("expiring", 0),
        over_cap=gaps("over_cap", 0),
    )


def unlike_stored(customer: str, found: Totals, stored: Totals) -> list[str]:
    """Return a warning if figures that were worked out again are not those that were stored."""
    ours, theirs = found.to_json(), stored.to_json()
    differences = [
        f"{name} is {ours[name]} here and {theirs[name]} there"
        for name in ours
        if ours[name] != theirs[name]
    ]
    if not differences:
        return []
    return [
        f"the events of {customer} do not give the stored figures: {'; '.join(differences[:3])}"
    ]


@dataclass(frozen=True)
class Report:
    """Every customer's figures, and how many messages were not applied."""

    customers: Mapping[str, Totals]
    rejected: int = 0
    late: int = 0

    def to_json(self) -> dict[str, Any]:
        """Return the report as `replay --json` and `status --json` print it."""
        customers = {name: self.customers[name].to_json() for name in sorted(self.customers)}
        return {"customers": customers, "rejected": self.rejected, "late": self.late}
