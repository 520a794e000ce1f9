"""26.4.1 and 26.4.2: the components, and the shortfall against credit support. All in cents."""

from collections.abc import Mapping

from gridcredit.tariff.table import Coefficient, Table

COMPONENTS = {
    "energy": ("26.4.2.1", "Energy and Ancillary Services"),
    "external": ("26.4.2.2", "External Transactions"),
    "ucap": ("26.4.2.3", "UCAP"),
    "tcc": ("26.4.2.4", "TCC"),
    "wtsc": ("26.4.2.5", "WTSC"),
    "virtual": ("26.4.2.6", "Virtual Transactions"),
    "dadrp": ("26.4.2.7", "DADRP"),
    "dsasp": ("26.4.2.8", "DSASP"),
    "true_up": ("26.4.2.9", "Projected True-Up Exposure"),
    "former_rmr": ("26.4.2.10", "Former RMR Generator"),
}
"""Each component of the Operating Requirement, with its section and title."""

SECURED_ONLY = ("tcc", "true_up", "former_rmr")


class TccRules(Table):
    """The least that the TCC Component can be, in dollars."""

    floor: Coefficient


def tcc_component(award: int, mark_to_market: int, floor: int) -> int:
    """Return the greater of the two calculations, each summed over the portfolio (26.4.2.4)."""
    return max(award, mark_to_market, floor)


def secured_requirement(components: Mapping[str, int], tcc_bidding: int) -> int:
    """Return the part of the requirement that only collateral can cover."""
    return sum(components[name] for name in SECURED_ONLY) + tcc_bidding


def shortfall(requirement: int, secured: int, unsecured: int, collateral: int) -> int:
    """Return the collateral that a customer lacks."""
    return max(0, requirement - unsecured - collateral, secured - collateral)
