"""A month's table of rates: the price differentials of 26.4.2.2.1(1), 26.4.2.2.2(1), 26.4.2.6."""

import hashlib
import json
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date, datetime
from fractions import Fraction
from itertools import product
from typing import Any

import polars as pl

from gridcredit.errors import InputError
from gridcredit.files.prices.frame import PriceHistory
from gridcredit.files.prices.wording import some
from gridcredit.history.coverage import coverage_warnings
from gridcredit.history.groups import SIGNS, Groups, Key, between
from gridcredit.tariff.calendar import add_months, day_start, local_text, market_day, month_start
from gridcredit.tariff.charts import Chart, ChartName
from gridcredit.tariff.money import format_cents, to_cents
from gridcredit.tariff.percentile import ranked_percentile
from gridcredit.tariff.rules import RuleBook


@dataclass(frozen=True)
class RateTable:
    """The rates of one month, in cents per MWh."""

    month: str
    cents: Mapping[ChartName, Mapping[Key, int]]
    warnings: list[str]
    """What the history lacks for this table. Those of reading it are the history's own."""
    last_days: Mapping[str, date] = field(default_factory=dict)
    """The last day with both prices at each location."""
    ptids: Mapping[str, int] = field(default_factory=dict)

    def event(self, made: datetime) -> dict[str, Any]:
        """Return the `rates` event, ready for JSON. Equal tables have equal ids."""
        if made.utcoffset() is None:
            raise ValueError("the time of an event needs an offset")
        tables: dict[str, dict[str, Any]] = {name: {} for name in self.cents}
        for name, rates in self.cents.items():
            for (bus, group), cents in rates.items():
                table = tables[name].setdefault(bus, {}) if bus else tables[name]
                table[group] = format_cents(cents)
        fields = tables | self._provenance()
        digest = hashlib.sha256(json.dumps(fields, sort_keys=True).encode()).hexdigest()
        identity = {"type": "rates", "id": f"rates-{self.month}-{digest[:12]}"}
        return identity | {"time": local_text(made), "month": self.month} | fields

    def _provenance(self) -> dict[str, Any]:
        if not self.last_days:
            return {}
        last = max(self.last_days.values())
        early = {place: str(day) for place, day in sorted(self.last_days.items()) if day < last}
        fields = {"history_through": str(last), "ends_early": early, "ptids": dict(self.ptids)}
        return {name: value for name, value in fields.items() if value}


def first_day_of(month: str) -> date:
    """Return the first day of the month that a user wrote."""
    if not re.fullmatch(r"(19|20)[0-9]{2}-(0[1-9]|1[0-2])", month):
        raise InputError(f"{month!r} is not a month written as 2025-03")
    return month_start(month)


def rate_table(history: PriceHistory, month: str, rules: RuleBook) -> RateTable:
    """Return the rate of each group of every rule set in force in a month, from earlier hours."""
    first = first_day_of(month)
    days = rule_days(first, rules)
    since = first_history_day(first, rules)
    spreads = between(history.spreads, day_start(since), day_start(first))
    if spreads.is_empty():
        raise InputError(
            f"no rates for {month}: no hour from {since} to the end of the month before "
            f"has both a DAM and an RT price{lacking(history)}"
        )

    groups = Groups(spreads)
    tables: dict[ChartName, dict[Key, int | None]] = {name: {} for name in SIGNS}
    for day, name in product(days, SIGNS):
        chart = rules.on(day).chart(name)
        for key, rows in groups.of(name, chart, rules.on(day).holidays).items():
            rate = rate_of(rows, chart, first)
            if (earlier := tables[name].setdefault(key, rate)) != rate:
                raise InputError(
                    f"the rules change on {day} and give {key} two rates for {month}, "
                    f"{_text(earlier)} and {_text(rate)}; start the new rules on the first "
                    "of a month, or give their groups new names"
                )

    warnings = coverage_warnings(spreads, since, first)
    for name, rates in tables.items():
        if empty := [str(key) for key, rate in rates.items() if rate is None]:
            count = f"{len(empty)} of {len(rates)} {name.upper()} rates"
            warnings.append(f"{count} left out, having no hours to look back on: {some(empty)}")
    cents = {
        name: {key: rate for key, rate in rates.items() if rate is not None}
        for name, rates in tables.items()
    }
    ends = spreads.group_by("location").agg(pl.max("hour"))
    last_days = {location: market_day(hour) for location, hour in ends.iter_rows()}
    return RateTable(month, cents, warnings, last_days, history.ptids)


def first_history_day(month: date, rules: RuleBook) -> date:
    """Return the first day that any rate of a month looks back on."""
    charts = [rules.on(day).chart(name) for day in rule_days(month, rules) for name in SIGNS]
    return min(window.first_day(month) for chart in charts for window in chart.windows)


def rule_days(month: date, rules: RuleBook) -> list[date]:
    """Return a month's first day, and each later day of it on which the rules change."""
    return [month, *(day for day in rules.starts if month < day < add_months(month, 1))]


def rate_of(rows: pl.DataFrame, chart: Chart, month: date) -> int | None:
    """Return a group's rate in cents from its hours before a month, if every window has some.

    It is the weighted mean of the windows' percentiles, floored at 0 and then rounded once.
    """
    total = Fraction(0)
    for window in chart.windows:
        spreads = between(rows, day_start(window.first_day(month)), day_start(month))["spread"]
        if spreads.is_empty():
            return None
        cents = ranked_percentile(len(spreads), spreads.sort().item, chart.percentile)
        total += Fraction(window.weight) * cents
    mean = total / sum(Fraction(window.weight) for window in chart.windows)
    return to_cents(max(mean, Fraction(0)) / 100)


def lacking(history: PriceHistory) -> str:
    """Return what to add to an error if a whole market is missing from a history."""
    markets = set(history.frame["market"].unique())
    titles = {"DAM": "day-ahead", "RT": "final real-time"}
    return "".join(
        f"; no {titles[name]} prices were read" for name in titles if name not in markets
    )


def _text(rate: int | None) -> str:
    return "none" if rate is None else format_cents(rate)
