"""Figures as polars dataframes, with dollars as exact decimals."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import datetime
from decimal import Decimal
from typing import Any

import polars as pl

from gridcredit.explain import explain
from gridcredit.ledger import Ledger, Totals
from gridcredit.ledger.trades import AwaitingBid, Trade, Wheel
from gridcredit.tariff.money import to_dollars
from gridcredit.whatif import Stressed, headroom
from gridcredit.whatif.standing import standing_json

DOLLARS = pl.Decimal(38, 2)

_POSITIONS: dict[str, Any] = {
    "customer": pl.String,
    "component": pl.String,
    "position": pl.String,
    "day": pl.Date,
    "hour": pl.Datetime("us", "America/New_York"),
    "location": pl.String,
    "stage": pl.String,
    "amount": DOLLARS,
    "gaps": pl.String,
    "notes": pl.String,
}
_STRESSED: dict[str, Any] = {
    "customer": pl.String,
    "requirement": DOLLARS,
    "stressed_requirement": DOLLARS,
    "shortfall": DOLLARS,
    "stressed_shortfall": DOLLARS,
    "stressed_headroom": DOLLARS,
    "unstressed": pl.Int64,
    "unpriced": pl.Int64,
    "incomplete": pl.Int64,
    "already_owed": DOLLARS,
    "caused": DOLLARS,
}


def customers_frame(ledger: Ledger) -> pl.DataFrame:
    """Return the report's entries as rows. The columns follow from the entries."""
    rows = [_customer_row(name, totals) for name, totals in sorted(ledger.totals().items())]
    blank = _customer_row("", Ledger(ledger.market.rules).book("").totals())
    kinds = {str: pl.String(), int: pl.Int64(), Decimal: DOLLARS}
    schema = {name: kinds[type(value)] for row in (blank, *rows) for name, value in row.items()}
    return pl.DataFrame(rows, schema)


def _customer_row(customer: str, totals: Totals) -> dict[str, object]:
    row: dict[str, object] = {"customer": customer}
    for name, value in standing_json(totals).items():
        if name == "limits":
            continue
        if name == "binding":
            row |= {"binding": value["name"], "binding_left": Decimal(value["left"])}
        elif isinstance(value, Mapping):
            prefix = "" if name == "components" else f"{name}_"
            row |= {prefix + part: Decimal(amount) for part, amount in value.items()}
        else:
            row[name] = Decimal(value) if isinstance(value, str) else value
    return row


def positions_frame(ledger: Ledger, customers: Iterable[str]) -> pl.DataFrame:
    """Return what an explanation lists, so that the rows of a component add up to it."""
    rows = [row for customer in customers for row in _position_rows(ledger, customer)]
    return pl.DataFrame(rows, _POSITIONS)


def _position_rows(ledger: Ledger, customer: str) -> Iterator[dict[str, object]]:
    trades = {it.name: it for it in ledger.priced(customer).positions() if isinstance(it, Trade)}
    for part in explain(ledger, customer).requirement:
        whose = {"customer": customer, "component": part.key}
        for position in part.positions:
            trade = trades.get(position.name)
            at_one_place = trade and not isinstance(trade, Wheel | AwaitingBid)
            yield whose | {
                "position": position.name,
                "day": position.day,
                "hour": _hour_of(trade) if trade else None,
                "location": trade.cell.location if trade and at_one_place else None,
                "stage": position.stage or None,
                "amount": to_dollars(position.cents),
                "gaps": "; ".join(f"{gap.kind}: {gap.detail}" for gap in position.gaps) or None,
                "notes": " ".join(position.notes) or None,
            }
        for label, cents in part.others:
            yield whose | {"position": label, "amount": to_dollars(cents)}


def _hour_of(trade: Trade) -> datetime:
    return trade.hour if isinstance(trade, AwaitingBid) else trade.cell.hour


def stress_frame(results: Sequence[Stressed]) -> pl.DataFrame:
    """Return each customer's figures before and under a stress."""
    rows = []
    for it in results:
        before, after = it.before, it.after
        cents = before.requirement, after.requirement, before.shortfall, after.shortfall
        counts = len(it.unstressed), before.unpriced, before.incomplete
        parts = to_dollars(it.already_owed), to_dollars(it.caused)
        rows.append((it.customer, *map(to_dollars, (*cents, headroom(after))), *counts, *parts))
    return pl.DataFrame(rows, _STRESSED, orient="row")
