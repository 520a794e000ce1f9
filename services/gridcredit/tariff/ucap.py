"""26.4.2.3: the UCAP Component."""

from decimal import Decimal

from gridcredit.tariff.money import ZERO
from gridcredit.tariff.working import Working, show


def ucap_component(billed: Decimal, unbilled: Decimal, paid: Decimal, work: Working) -> Decimal:
    """Return all that is owed for UCAP."""
    amount = max(billed + unbilled - paid, ZERO)
    formula = f"max({show(billed)} billed + {show(unbilled)} unbilled − {show(paid)} paid, 0)"
    work.step("26.4.2.3", "owed for UCAP", formula, amount)
    return amount
