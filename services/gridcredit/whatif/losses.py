"""What an open position would owe at a scenario's prices.

A price or schedule that is known is used as it is. A quantity that is not yet known is taken to
be the one, within what was bid, that costs the customer most.
"""

from collections.abc import Sequence
from decimal import Decimal

from gridcredit.ledger.cell import Cell
from gridcredit.ledger.trades import Exports, Import, Trade, Virtuals, Wheel
from gridcredit.ledger.transaction import Record
from gridcredit.tariff.curves import total_mwh
from gridcredit.tariff.money import ZERO
from gridcredit.tariff.working import show
from gridcredit.whatif.scenarios import HourSpread, Scenario

Loss = tuple[Decimal, str]
"""Dollars owed, negative for a gain, and the formula that gives them."""
_NOTHING: Loss = ZERO, ""


class CannotStress(Exception):
    """A position cannot be stressed. The text says for want of what."""


class _Prices:
    """A location's prices, or a wheel's sink less its source. Asking for a missing one raises."""

    def __init__(self, scenario: Scenario, cell: Cell, source: Cell | None = None) -> None:
        self._ends = [(1, cell), *([(-1, source)] if source else [])]
        self._scenario = scenario

    @property
    def dam(self) -> Decimal:
        return self._sum("dam")

    @property
    def spread(self) -> Decimal:
        return self._sum("spread")

    def _sum(self, price: str) -> Decimal:
        total = ZERO
        for sign, cell in self._ends:
            if cell.rt is None:
                outlook = self._scenario.outlook(cell)
            else:
                outlook = HourSpread(cell.dam, None if cell.dam is None else cell.rt - cell.dam)
            if (value := getattr(outlook, price)) is None:
                lacking = "DAM price" if outlook.dam is None else "spread"
                raise CannotStress(f"no {lacking} for that hour at {cell.location}")
            total += sign * value
        return total


def loss_of(position: Trade, scenario: Scenario) -> Loss:
    """Return what a position would owe, or raise `CannotStress`. Call it under `exact`."""
    records = position.records
    if isinstance(position, Virtuals):
        return _virtuals(records, _Prices(scenario, position.cell))
    if isinstance(position, Import):
        return _import(records[0], _Prices(scenario, position.cell))
    if isinstance(position, Wheel):
        return _purchase(records[0], _Prices(scenario, position.sink, position.cell))
    if isinstance(position, Exports):
        prices = _Prices(scenario, position.cell)
        return _added([_purchase(record, prices) for record in records])
    if position.gaps:
        raise CannotStress("a schedule with no bid, so of no known kind or place")
    return _NOTHING


def _virtuals(records: Sequence[Record], prices: _Prices) -> Loss:
    """The accepted net stands. Of pending bids, the losing side clears and the other does not."""
    net, pending = ZERO, {"virtual_supply": ZERO, "virtual_load": ZERO}
    for t in records:
        if t.scheduled is None:
            pending[t.kind] += total_mwh(t.dam or ())
        else:
            net += t.scheduled if t.kind == "virtual_supply" else -t.scheduled
    if not net and not any(pending.values()):
        return _NOTHING
    spread = prices.spread
    net += pending["virtual_supply"] if spread > 0 else -pending["virtual_load"]
    return net * spread, f"{show(net)} MWh net supply × spread {show(spread)}"


def _import(t: Record, prices: _Prices) -> Loss:
    """What is sold day-ahead and not delivered is bought back in real time."""
    s = total_mwh(t.dam or ()) if t.scheduled is None else t.scheduled
    a = t.actual or ZERO
    if not s:
        return _NOTHING
    spread = prices.spread
    if not a:
        return s * spread, f"{show(s)} MWh undelivered × spread {show(spread)}"
    dam, rt = prices.dam, prices.dam + spread
    formula = f"({show(s)} − {show(a)}) MWh × RT {show(rt)} − {show(s)} MWh × DAM {show(dam)}"
    return (s - a) * rt - s * dam, formula


def _purchase(t: Record, prices: _Prices) -> Loss:
    """An export or a wheel pays for its schedule day-ahead, and for the difference in real time."""
    s, a = t.scheduled, t.actual
    if s is None:
        s = total_mwh(block for block in t.dam or () if block[0] >= prices.dam)
    if a is None:
        a = max(s, _hour_ahead(t, prices))
    if not s and not a:
        return _NOTHING
    dam, rt = prices.dam, prices.dam + prices.spread
    if t.actual is None and rt < 0:
        a = ZERO
    formula = f"{show(s)} MWh × DAM {show(dam)} + ({show(a)} − {show(s)}) MWh × RT {show(rt)}"
    return s * dam + (a - s) * rt, formula


def _hour_ahead(t: Record, prices: _Prices) -> Decimal:
    """A spike may come after the HAM has cleared, so a block need only meet the lower price."""
    if t.cts:
        return sum(t.cts, ZERO) / len(t.cts)
    return total_mwh(
        block for block in t.ham or () if block[0] >= prices.dam + min(prices.spread, ZERO)
    )


def _added(losses: Sequence[Loss]) -> Loss:
    formulas = sorted(formula for _, formula in losses if formula)
    return sum((owed for owed, _ in losses), ZERO), " + ".join(formulas)
