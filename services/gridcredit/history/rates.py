"""A month's table of rates: the price differentials of 26.4.2.2.1(1), 26.4.2.2.2(1), 26.4.2.6."""

import hashlib
import json
import re
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date, datetime
from fractions import Fraction
from typing import Any

import polars as pl

from gridcredit.errors import InputError
from gridcredit.history.coverage import coverage_warnings
from gridcredit.history.groups import Key, keys_of, spreads_by_group, with_slots
from gridcredit.history.prices import PriceHistory
from gridcredit.history.wording import some
from gridcredit.tariff.calendar import add_months, day_start, local_text, month_start
from gridcredit.tariff.charts import Chart, ChartName
from gridcredit.tariff.money import format_cents, to_cents
from gridcredit.tariff.percentile import ranked_percentile
from gridcredit.tariff.rules import RuleBook

# Imports and virtual supply lose when RT is above DAM; exports and virtual load, when below.
_SIGNS: dict[ChartName, int] = {"ipd": 1, "epd": -1, "vsg": 1, "vlg": -1}


@dataclass(frozen=True)
class RateTable:
    """The rates of one month, in cents per MWh."""

    month: str
    cents: Mapping[ChartName, Mapping[Key, int]]
    warnings: list[str]
    """What the history lacks for this table. Those of reading it are the history's own."""

    def event(self, made: datetime) -> dict[str, Any]:
        """Return the `rates` event, ready for JSON. Equal tables have equal ids."""
        if made.utcoffset() is None:
            raise ValueError("the time of an event needs an offset")
        tables: dict[str, dict[str, Any]] = {name: {} for name in self.cents}
        for name, rates in self.cents.items():
            for (bus, group), cents in rates.items():
                table = tables[name].setdefault(bus, {}) if bus else tables[name]
                table[group] = format_cents(cents)
        digest = hashlib.sha256(json.dumps(tables, sort_keys=True).encode()).hexdigest()
        identity = {"type": "rates", "id": f"rates-{self.month}-{digest[:12]}"}
        return identity | {"time": local_text(made), "month": self.month} | tables


def first_day_of(month: str) -> date:
    """Return the first day of the month that a user wrote."""
    if not re.fullmatch(r"(19|20)[0-9]{2}-(0[1-9]|1[0-2])", month):
        raise InputError(f"{month!r} is not a month written as 2025-03")
    return month_start(month)


def rate_table(history: PriceHistory, month: str, rules: RuleBook) -> RateTable:
    """Return the rate of each group of every rule set in force in a month, from earlier hours."""
    first = first_day_of(month)
    days = [first, *(day for day in rules.starts if first < day < add_months(first, 1))]
    charts = [rules.on(day).chart(name) for day in days for name in _SIGNS]
    since = min(window.first_day(first) for chart in charts for window in chart.windows)
    spreads = history.spreads().filter(
        pl.col("hour").is_between(day_start(since), day_start(first), closed="left")
    )
    if spreads.is_empty():
        markets = set(history.frame["market"].unique())
        hints = {"DAM": "no damlbmp prices were read", "RT": "no rtlbmp prices were read"}
        lacking = "".join(f"; {hint}" for market, hint in hints.items() if market not in markets)
        raise InputError(
            f"no rates for {month}: no hour from {since} to the end of the month before "
            f"has both a DAM and an RT price{lacking}"
        )

    tables: dict[ChartName, dict[Key, int | None]] = {name: {} for name in _SIGNS}
    for day in days:
        in_force = rules.on(day)
        slotted = with_slots(spreads, in_force.holidays)
        for name, sign in _SIGNS.items():
            signed = slotted.with_columns(pl.col("spread") * sign)
            for key, rate in _rates(signed, in_force.chart(name), first).items():
                earlier = tables[name].setdefault(key, rate)
                if earlier != rate:
                    raise InputError(
                        f"the rules change on {day} and give {_label(key)} two rates for {month}, "
                        f"{_text(earlier)} and {_text(rate)}; start the new rules on the first "
                        "of a month, or give their groups new names"
                    )

    warnings = coverage_warnings(spreads, since, first)
    for name, rates in tables.items():
        if empty := [_label(key) for key, rate in rates.items() if rate is None]:
            count = f"{len(empty)} of {len(rates)} {name.upper()} rates"
            warnings.append(f"{count} left out, having no hours to look back on: {some(empty)}")
    cents = {
        name: {key: rate for key, rate in rates.items() if rate is not None}
        for name, rates in tables.items()
    }
    return RateTable(month, cents, warnings)


def _rates(spreads: pl.DataFrame, chart: Chart, month: date) -> dict[Key, int | None]:
    """The weighted mean of the windows' percentiles, floored at 0 and then rounded once."""
    weights = [Fraction(window.weight) for window in chart.windows]
    windows = [
        spreads_by_group(spreads.filter(pl.col("hour") >= day_start(each.first_day(month))), chart)
        for each in chart.windows
    ]
    rates: dict[Key, int | None] = dict.fromkeys(keys_of(chart))
    for key in rates:
        if all(key in window for window in windows):
            cents = sum(
                weight * ranked_percentile(len(window[key]), window[key].item, chart.percentile)
                for weight, window in zip(weights, windows, strict=True)
            )
            rates[key] = to_cents(max(Fraction(cents, sum(weights)), Fraction(0)) / 100)
    return rates


def _label(key: Key) -> str:
    return f"{key.group} at {key.bus}" if key.bus else key.group


def _text(rate: int | None) -> str:
    return "none" if rate is None else format_cents(rate)
