"""The parts of an explanation, and the one place that says which accounts go into each."""

from typing import NamedTuple

from gridcredit.ledger import Totals
from gridcredit.tariff.requirement import COMPONENTS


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

_ACCOUNTS = {
    **{name: name for name in PARTS},
    "external_owed": "external",
    "unknown": "external",
    "virtual_owed": "virtual",
    "tcc_award": "tcc",
    "tcc_mark": "tcc",
    "tcc_floor": "tcc",
    "bidding_tcc": "bidding",
    "bidding_icap": "bidding",
}

RIVALS = {
    "tcc": {"tcc_award": "award calculation", "tcc_mark": "mark-to-market", "tcc_floor": "floor"}
}
"""The parts that are the greatest of their accounts and not the sum, with each account's title."""


def part_of(account: str) -> str:
    """Return the part that an account goes into."""
    return _ACCOUNTS[account]


def figures(totals: Totals) -> dict[str, int]:
    """Return each part's cents."""
    return {
        **totals.components,
        "bidding": totals.bidding_requirement,
        "unsecured": totals.unsecured,
        "collateral": totals.collateral,
    }
