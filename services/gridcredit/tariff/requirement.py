"""26.4.1 and 26.4.2: the components, and the shortfall against credit support. All in cents."""

from collections.abc import Mapping
from enum import StrEnum
from typing import Self

from gridcredit.tariff.table import Coefficient, Table


class Component(StrEnum):
    """The components of the Operating Requirement. Every other list of them comes from this one."""

    ENERGY = "energy", "26.4.2.1", "Energy and Ancillary Services"
    EXTERNAL = "external", "26.4.2.2", "External Transactions"
    UCAP = "ucap", "26.4.2.3", "UCAP"
    TCC = "tcc", "26.4.2.4", "TCC", True
    WTSC = "wtsc", "26.4.2.5", "WTSC"
    VIRTUAL = "virtual", "26.4.2.6", "Virtual Transactions"
    DADRP = "dadrp", "26.4.2.7", "DADRP"
    DSASP = "dsasp", "26.4.2.8", "DSASP"
    TRUE_UP = "true_up", "26.4.2.9", "Projected True-Up Exposure", True
    FORMER_RMR = "former_rmr", "26.4.2.10", "Former RMR Generator", True

    section: str
    heading: str
    secured_only: bool

    def __new__(cls, key: str, section: str, heading: str, secured_only: bool = False) -> Self:
        member = str.__new__(cls, key)
        member._value_ = key
        member.section, member.heading, member.secured_only = section, heading, secured_only
        return member


COMPONENTS = {each.value: (each.section, each.heading) for each in Component}
"""Each component's key in the report, with its section and title."""

SECURED_ONLY = tuple(each.value for each in Component if each.secured_only)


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
