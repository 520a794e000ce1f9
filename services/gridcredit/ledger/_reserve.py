"""What CTS bids reserve until the HAM closes. It is ours, and no part of the requirement."""

from collections.abc import Sequence
from decimal import Decimal

from gridcredit.tariff.curves import total_mwh
from gridcredit.tariff.exports import each_export, pooled_exports
from gridcredit.tariff.external_rules import Cts
from gridcredit.tariff.inputs import Quote, Transaction
from gridcredit.tariff.money import ZERO
from gridcredit.tariff.working import Working


def cts_estimate(exports: Sequence[Transaction], bus: Quote, cts: Cts) -> Decimal:
    """Return 26.4.2.2.2(3)(ii) for one hour and bus, with the DAM price for each RTC price."""
    if bus.dam is None or bus.rtc is not None:
        return ZERO
    _, scheduled_mwh, pending_blocks, _, cts_bids = each_export(exports, bus, Working())
    if bus.dam < ZERO:  # A schedule then raises the amount, so those to come count in full.
        scheduled_mwh += total_mwh(pending_blocks)
    at_close = Quote()
    at_close.rtc = (bus.dam,) * 4
    return pooled_exports((ZERO, scheduled_mwh, (), (), cts_bids), at_close, cts, Working())
