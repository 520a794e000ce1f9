"""Which table gives an hour and location its rates."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date, timedelta
from decimal import Decimal
from itertools import product
from typing import Literal

from gridcredit.events.market import Rates
from gridcredit.ledger._quote import HourLocationQuote
from gridcredit.locations import ZONES
from gridcredit.tariff.calendar import market_day, month_of, month_start
from gridcredit.tariff.charts import ChartName
from gridcredit.tariff.inputs import Rate

Side = Literal["selling", "buying"]
_AT_A_ZONE: dict[Side, ChartName] = {"selling": "vsg", "buying": "vlg"}
_AT_A_BUS: dict[Side, ChartName] = {"selling": "ipd", "buying": "epd"}


def rates_of(cell: HourLocationQuote, spellings: Sequence[str]) -> Iterator[tuple[Side, Rate]]:
    """Yield each of a cell's rates from its month's table, else from the latest earlier one."""
    day, slot = market_day(cell.hour), cell.rules.slot(cell.hour)
    month, overdue = month_of(day), day.day >= cell.rules.rate_tables.stale_from_day
    for side, chart in (_AT_A_ZONE if cell.location in ZONES else _AT_A_BUS).items():
        group = cell.rules.chart(chart).group(slot, cell.location)
        rate = Rate(group, None, None, False)
        for name, table in product(spellings, cell.tables):
            value = _rates_at(table, chart, name).get(group)
            if value is not None and table.month <= month:
                ended = _old_history(table, name)
                stale = overdue and (table.month < month or ended is not None)
                rate = Rate(group, value, table.month, stale, ended)
                break
        yield side, rate


def first_changed_month(old: Sequence[Rates], new: Sequence[Rates]) -> str | None:
    """Return the first month whose table differs in anything that `rates_of` reads."""
    before, after = ({table.month: _content(table) for table in each} for each in (old, new))
    return min((it for it in {*before, *after} if before.get(it) != after.get(it)), default=None)


def _content(table: Rates) -> object:
    return table.ipd, table.epd, table.vsg, table.vlg, table.history_through, table.ends_early


def _rates_at(table: Rates, chart: ChartName, location: str) -> Mapping[str, Decimal]:
    if chart == "ipd" or chart == "epd":
        return (table.ipd if chart == "ipd" else table.epd).get(location, {})
    return table.vsg if chart == "vsg" else table.vlg


def _old_history(table: Rates, location: str) -> date | None:
    """Return the last day of a table's history at a location, if it stops short of its month."""
    last = (table.ends_early or {}).get(location, table.history_through)
    return last if last and last < month_start(table.month) - timedelta(days=1) else None
