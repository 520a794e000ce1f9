"""Price some positions as the ISO might have, to see whether that gives its figure."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from copy import copy
from dataclasses import replace
from datetime import date, timedelta
from decimal import Decimal
from typing import Literal, NamedTuple

from gridcredit.events.market import Rates
from gridcredit.ledger._quote import HourLocationQuote
from gridcredit.ledger.ahead import Projector
from gridcredit.ledger.charge import ChargeInputs, ChargePosition, Facts
from gridcredit.ledger.market import Market
from gridcredit.ledger.position import Position
from gridcredit.ledger.trades import AwaitingBid, Trade
from gridcredit.tariff.calendar import add_months
from gridcredit.tariff.inputs import Rate
from gridcredit.tariff.money import exact, to_cents
from gridcredit.tariff.rules import RuleBook
from gridcredit.tariff.working import Working

Kind = Literal["missing_fact", "rate", "stage", "rule_set", "rounding"]
Repriced = Mapping[Position, int]
"""The cents that some positions would have."""

_DAY = timedelta(days=1)
_TABLES_TRIED = 3


class Trial(NamedTuple):
    """One way in which the ISO's calculation may differ from ours."""

    kind: Kind
    text: str
    cents: Repriced


def trials(market: Market, positions: Sequence[Position]) -> Iterator[Trial]:
    """Yield the positions' amounts in other stages, on other days, and by other rates and rules."""
    trades = trades_in(positions)
    charges = [it for it in positions if isinstance(it, ChargePosition) and not it.retired]
    text = "ours would be theirs before the real-time schedules: the ISO may be a stage behind"
    yield Trial("stage", text, {it: _unscheduled(it, day_ahead=False) for it in trades})
    text = "ours would be theirs in stage 1, before any schedule: the ISO may be a stage behind"
    yield Trial("stage", text, {it: _unscheduled(it, day_ahead=True) for it in trades})
    for table in market.tables[:_TABLES_TRIED]:
        text = f"ours would be theirs by the rates of {table.month}"
        yield Trial("rate", text, _rated(trades, market, market.rules, [table]))
    for start, rules in zip(market.rules.starts, market.rules.rules, strict=True):
        if len(market.rules.rules) > 1:
            book = replace(market.rules, starts=[start], rules=[rules])
            cents: Repriced = {it: _charged(it, replace(it.inputs, rules=book)) for it in charges}
            text = f"ours would be theirs by the rules that hold from {start}"
            yield Trial("rule_set", text, {**cents, **_rated(trades, market, book, market.tables)})
    if today := market.today:
        first = today.replace(day=1)
        for day in dict.fromkeys((today - _DAY, today + _DAY, first - _DAY, add_months(first, 1))):
            text = f"ours would be theirs on {day}: a stage, a window or the date differs"
            yield Trial("stage", text, _on(day, market, charges))


def trades_in(positions: Sequence[Position]) -> list[Trade]:
    """Return the open positions that are made of bids."""
    trades = (it for it in positions if isinstance(it, Trade) and not isinstance(it, AwaitingBid))
    return [it for it in trades if it.scope not in it.terms.settled]


def with_rate(trades: Sequence[Trade], rate: Rate, value: Decimal) -> Repriced:
    """Return the cents of the trades that have a rate, if it had another value."""

    def change(cell: HourLocationQuote) -> None:
        other = rate._replace(value=value)
        cell.selling = other if cell.selling == rate else cell.selling
        cell.buying = other if cell.buying == rate else cell.buying

    return {it: _in_cell(it, change) for it in trades if rate in (it.cell.selling, it.cell.buying)}


def _rated(
    trades: Sequence[Trade], market: Market, rules: RuleBook, tables: Sequence[Rates]
) -> Repriced:
    other = Market(rules, {})
    other.tables, other.places = list(tables), market.places

    def change(cell: HourLocationQuote) -> None:
        rated = other.cell(cell.hour, cell.location)
        cell.selling = cell.selling if rated.selling.value is None else rated.selling
        cell.buying = cell.buying if rated.buying.value is None else rated.buying

    return {it: _in_cell(it, change) for it in trades}


def _in_cell(trade: Trade, change: Callable[[HourLocationQuote], None]) -> int:
    twin = copy(trade)
    twin.cell = copy(trade.cell)
    change(twin.cell)
    return _cents(twin)


def _unscheduled(trade: Trade, *, day_ahead: bool) -> int:
    twin = copy(trade)
    twin.records = [copy(record) for record in trade.records]
    for record in twin.records:
        record.actual_mwh = None
        record.scheduled_mwh = None if day_ahead else record.scheduled_mwh
    return _cents(twin)


def _cents(trade: Trade) -> int:
    with exact():
        return to_cents(trade.value(Working()))


def _on(day: date, market: Market, charges: Sequence[ChargePosition]) -> Repriced:
    projector = Projector(market, day)
    return {it: _charged(it, projector.inputs(it, day)) for it in charges}


def _charged(position: ChargePosition, inputs: ChargeInputs) -> int:
    work = Working()
    with exact():
        facts = Facts(position.sums.customer, inputs, work)
        return to_cents(position.charge.price(position.item, facts, work))
