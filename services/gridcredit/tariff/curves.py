"""Sums over bid curves."""

from collections.abc import Iterable
from decimal import Decimal

from gridcredit.tariff.inputs import Block
from gridcredit.tariff.money import ZERO
from gridcredit.tariff.working import show


def total_mwh(blocks: Iterable[Block]) -> Decimal:
    """Return the MWh bid."""
    total = ZERO
    for _, mwh in blocks:
        total += mwh
    return total


def worst(blocks: Iterable[Block], less: Decimal) -> tuple[Decimal, Decimal, Decimal]:
    """Return the most that a buyer could owe on a curve, with the MWh and price that give it.

    At a price p the buyer takes every block priced at p or above; `less` of those MWh are
    covered elsewhere. The result is never below 0.
    """
    most = ZERO, ZERO, ZERO
    bought = ZERO
    for price, mwh in sorted(blocks, reverse=True):
        if price <= ZERO:
            break
        bought += mwh
        owed = (bought - less) * price
        if owed > most[0]:
            most = owed, bought, price
    return most


def show_worst(most: tuple[Decimal, Decimal, Decimal], less: Decimal) -> str:
    """Write the result of `worst` as a formula."""
    owed, bought, price = most
    if not owed:
        return "0 at every bid price"
    mwh = f"({show(bought)} − {show(less)})" if less else show(bought)
    return f"{mwh} MWh × bid price {show(price)}"
