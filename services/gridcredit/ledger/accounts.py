"""The running sums that a position can go into, and the part of the report that each feeds."""

from collections.abc import Iterable
from enum import StrEnum

from gridcredit.tariff.requirement import Component


class Account(StrEnum):
    """The sums that are not simply a component."""

    EXTERNAL_OWED = "external_owed"
    VIRTUAL_OWED = "virtual_owed"
    AWAITING_BID = "unknown"
    TCC_AWARD = "tcc_award"
    TCC_MARK = "tcc_mark"
    TCC_FLOOR = "tcc_floor"
    BIDDING_TCC = "bidding_tcc"
    BIDDING_ICAP = "bidding_icap"
    UNSECURED = "unsecured"
    COLLATERAL = "collateral"


PART_OF: dict[str, str] = {
    # The TCC Component is the greatest of its three accounts, so nothing goes into it directly.
    **{each: each.value for each in Component if each is not Component.TCC},
    Account.EXTERNAL_OWED: Component.EXTERNAL.value,
    Account.VIRTUAL_OWED: Component.VIRTUAL.value,
    Account.AWAITING_BID: Component.EXTERNAL.value,
    Account.TCC_AWARD: Component.TCC.value,
    Account.TCC_MARK: Component.TCC.value,
    Account.TCC_FLOOR: Component.TCC.value,
    Account.BIDDING_TCC: "bidding",
    Account.BIDDING_ICAP: "bidding",
    Account.UNSECURED: "unsecured",
    Account.COLLATERAL: "collateral",
}


def check_accounts(accounts: Iterable[str]) -> None:
    """Refuse an account that no figure reads, since its money would vanish."""
    for account in accounts:
        if account not in PART_OF:
            raise ValueError(f"{account!r} is no account; the accounts are {', '.join(PART_OF)}")
