"""What an open position would owe at a scenario's prices.

A price or schedule that is known is used as it is. A quantity that is not yet known is taken to
be the one, within what was bid, that costs the customer most.
"""

from collections.abc import Sequence
from decimal import Decimal

from gridcredit.ledger._quote import HourLocationQuote
from gridcredit.ledger.trades import Exports, Import, Trade, Virtuals, Wheel
from gridcredit.ledger.transaction import TransactionFacts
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

    def __init__(
        self, scenario: Scenario, cell: HourLocationQuote, source: HourLocationQuote | None = None
    ) -> None:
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


def _virtuals(virtuals: Sequence[TransactionFacts], prices: _Prices) -> Loss:
    """The accepted net stands. Of pending bids, the losing side clears and the other does not."""
    net_supply, pending = ZERO, {"virtual_supply": ZERO, "virtual_load": ZERO}
    for virtual in virtuals:
        if virtual.scheduled_mwh is None:
            pending[virtual.kind] += total_mwh(virtual.dam_curve or ())
        elif virtual.kind == "virtual_supply":
            net_supply += virtual.scheduled_mwh
        else:
            net_supply -= virtual.scheduled_mwh
    if not net_supply and not any(pending.values()):
        return _NOTHING
    spread = prices.spread
    net_supply += pending["virtual_supply"] if spread > 0 else -pending["virtual_load"]
    return net_supply * spread, f"{show(net_supply)} MWh net supply × spread {show(spread)}"


def _import(transaction: TransactionFacts, prices: _Prices) -> Loss:
    """What is sold day-ahead and not delivered is bought back in real time."""
    scheduled, actual = transaction.scheduled_mwh, transaction.actual_mwh
    if scheduled is None:
        scheduled = total_mwh(transaction.dam_curve or ())
    if not scheduled:
        return _NOTHING
    spread = prices.spread
    if not actual:
        return scheduled * spread, f"{show(scheduled)} MWh undelivered × spread {show(spread)}"
    dam_lbmp, rt_lbmp = prices.dam, prices.dam + spread
    formula = (
        f"({show(scheduled)} − {show(actual)}) MWh × RT {show(rt_lbmp)}"
        f" − {show(scheduled)} MWh × DAM {show(dam_lbmp)}"
    )
    return (scheduled - actual) * rt_lbmp - scheduled * dam_lbmp, formula


def _purchase(transaction: TransactionFacts, prices: _Prices) -> Loss:
    """An export or a wheel pays for its schedule day-ahead, and for the difference in real time."""
    scheduled, actual = transaction.scheduled_mwh, transaction.actual_mwh
    if scheduled is None:
        blocks = transaction.dam_curve or ()
        scheduled = sum((mwh for bid_price, mwh in blocks if bid_price >= prices.dam), ZERO)
    if actual is None:
        actual = max(scheduled, _hour_ahead(transaction, prices))
    if not scheduled and not actual:
        return _NOTHING
    dam_lbmp, rt_lbmp = prices.dam, prices.dam + prices.spread
    if transaction.actual_mwh is None and rt_lbmp < 0:
        actual = ZERO
    formula = (
        f"{show(scheduled)} MWh × DAM {show(dam_lbmp)}"
        f" + ({show(actual)} − {show(scheduled)}) MWh × RT {show(rt_lbmp)}"
    )
    return scheduled * dam_lbmp + (actual - scheduled) * rt_lbmp, formula


def _hour_ahead(transaction: TransactionFacts, prices: _Prices) -> Decimal:
    """A spike may come after the HAM has cleared, so a block need only meet the lower price."""
    if transaction.cts_mw:
        return sum(transaction.cts_mw, ZERO) / len(transaction.cts_mw)
    if not transaction.ham_curve:
        return ZERO
    lower_price = prices.dam + min(prices.spread, ZERO)
    return sum((mwh for bid_price, mwh in transaction.ham_curve if bid_price >= lower_price), ZERO)


def _added(losses: Sequence[Loss]) -> Loss:
    formulas = sorted(formula for _, formula in losses if formula)
    return sum((owed for owed, _ in losses), ZERO), " + ".join(formulas)
