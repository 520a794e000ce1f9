"""The parts of an explanation, and the one place that says which accounts go into each."""

from typing import NamedTuple

from gridcredit.ledger import Totals
from gridcredit.ledger.accounts import PART_OF, Account
from gridcredit.tariff.requirement import COMPONENTS, Component


class Part(NamedTuple):
    """A component, the Bidding Requirement, or a kind of credit support."""

    section: str
    title: str


SUPPORT = {
    "unsecured": Part("26.4.1", "Unsecured credit"),
    "collateral": Part("26.4.1", "Collateral"),
}
PARTS = {
    **{name: Part(*cited) for name, cited in COMPONENTS.items()},
    "bidding": Part("26.4.3", "Bidding Requirement"),
    **SUPPORT,
}

RIVALS: dict[str, dict[str, str]] = {
    Component.TCC: {
        Account.TCC_AWARD: "award calculation",
        Account.TCC_MARK: "mark-to-market",
        Account.TCC_FLOOR: "floor",
    }
}
"""The parts that are the greatest of their accounts and not the sum, with each account's title."""


def part_of(account: str) -> str:
    """Return the part that an account goes into."""
    return PART_OF[account]


def figures(totals: Totals) -> dict[str, int]:
    """Return each part's cents."""
    return {
        **totals.components,
        "bidding": totals.bidding_requirement,
        "unsecured": totals.unsecured,
        "collateral": totals.collateral,
    }
