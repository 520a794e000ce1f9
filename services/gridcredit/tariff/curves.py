"""Sums over Bid curves. A block is an increment, not a running total."""

from collections.abc import Iterable
from decimal import Decimal

from gridcredit.tariff.inputs import Block
from gridcredit.tariff.money import ZERO
from gridcredit.tariff.working import show

_Payment = tuple[Decimal, Decimal, Decimal]
"""Dollars, then the Bid MWh and the Bid Price that give them."""


def total_mwh(blocks: Iterable[Block]) -> Decimal:
    """Return the total quantity of MWh bid."""
    total = ZERO
    for _, mwh in blocks:
        total += mwh
    return total


def maximum_payment(blocks: Iterable[Block], less_mwh: Decimal) -> _Payment:
    """Return the "maximum payment potentially due to the ISO" on a curve. It is never below 0.

    That is the Max, over the Bid Prices N, of Max(Bid MWh − `less_mwh`, 0) × Bid Price.
    """
    greatest = at_mwh = at_price = bid_mwh = ZERO
    # Departure: the tariff sums an export's MWh "at or below each Bid Price". We sum the blocks
    # priced at or above it, which are what the customer would buy at that price. Summing the
    # cheaper blocks would always put the maximum at the highest price, and make the Max pointless.
    for bid_price, block_mwh in sorted(blocks, reverse=True):
        if bid_price <= ZERO:
            break
        bid_mwh += block_mwh
        payment = (bid_mwh - less_mwh) * bid_price
        if payment > greatest:
            greatest, at_mwh, at_price = payment, bid_mwh, bid_price
    return greatest, at_mwh, at_price


def show_payment(maximum: _Payment, less_mwh: Decimal) -> str:
    """Write the result of `maximum_payment` as a formula."""
    payment, bid_mwh, bid_price = maximum
    if not payment:
        return "0 at every bid price"
    mwh = f"({show(bid_mwh)} − {show(less_mwh)})" if less_mwh else show(bid_mwh)
    return f"{mwh} MWh × bid price {show(bid_price)}"
