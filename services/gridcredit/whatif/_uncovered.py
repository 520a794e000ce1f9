"""The HAM MWh for which the tariff's own formulas hold no credit. A decision warns of them."""

from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal

from gridcredit.ledger.position import Position
from gridcredit.ledger.trades import Exports, Wheel
from gridcredit.tariff.curves import total_mwh
from gridcredit.tariff.inputs import Transaction
from gridcredit.tariff.money import ZERO, exact
from gridcredit.tariff.working import show


def uncovered_mwh(positions: Iterable[Position]) -> Iterator[str]:
    """Yield a warning for each position whose HAM bids subtract MWh that may not be theirs."""
    for position in positions:
        with exact():
            if isinstance(position, Exports):
                mwh = _of_exports(position.records)
                cause = "26.4.2.2.2(3) subtracts the DAM schedules of other transactions"
            elif isinstance(position, Wheel):
                mwh = _of_wheel(position.records[0])
                cause = "26.4.2.2.3(3) subtracts the DAM MWh that were bid, scheduled or not"
            else:
                continue
        if mwh > ZERO:
            yield f"{position.name}: up to {show(mwh)} HAM MWh hold no credit, since {cause}"


def _of_exports(exports: Sequence[Transaction]) -> Decimal:
    """A DAM bid with no schedule yet may get all its MWh or none, whichever hides more."""
    day_ahead = sum(map(_most_scheduled, exports), ZERO)
    in_blocks = in_cts = ZERO
    for export in exports:
        others = day_ahead - _most_scheduled(export)
        own = export.scheduled_mwh or ZERO
        if export.cts_mw:
            mwh = sum(export.cts_mw, ZERO) / len(export.cts_mw)
            in_cts += min(max(mwh - own, ZERO), others)
        elif export.ham_curve:
            in_blocks += min(max(total_mwh(export.ham_curve) - own, ZERO), others)
    return in_cts + min(in_blocks, day_ahead)


def _most_scheduled(export: Transaction) -> Decimal:
    if export.scheduled_mwh is None:
        return total_mwh(export.dam_curve or ())
    return export.scheduled_mwh


def _of_wheel(wheel: Transaction) -> Decimal:
    subtracted = min(total_mwh(wheel.ham_curve or ()), total_mwh(wheel.dam_curve or ()))
    return subtracted - (wheel.scheduled_mwh or ZERO)
