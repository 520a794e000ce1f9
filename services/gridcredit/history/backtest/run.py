"""Score each month's rates against that month's hours."""

from collections.abc import Callable, Iterator, Sequence
from datetime import date
from fractions import Fraction
from itertools import pairwise

import polars as pl

from gridcredit.errors import InputError
from gridcredit.files.prices.frame import PriceHistory
from gridcredit.history.backtest.result import Miss, Result, Tally, Trial
from gridcredit.history.groups import SIGNS, Groups, Key, between
from gridcredit.history.rates import lacking, rate_of, rule_days
from gridcredit.tariff.calendar import NEW_YORK, add_months, day_start, market_day, month_of
from gridcredit.tariff.charts import ChartName
from gridcredit.tariff.rules import RuleBook


class Backtest:
    """A history, and the months of it to test. Its first month has nothing before it."""

    def __init__(self, history: PriceHistory, first: date | None, last: date | None) -> None:
        spreads = history.spreads
        if spreads.is_empty():
            raise InputError(f"no hour has both a DAM and an RT price{lacking(history)}")
        self._begins, ends = (market_day(spreads["hour"][n]).replace(day=1) for n in (0, -1))
        month = max(add_months(self._begins, 1), first or date.min)
        self.months: list[date] = []
        while month <= min(ends, last or date.max):
            self.months.append(month)
            month = add_months(month, 1)
        if not self.months:
            raise InputError(
                f"no month to test: the history runs from {month_of(self._begins)} to "
                f"{month_of(ends)}, and a month needs an earlier one to make its rates from"
            )
        local = pl.col("hour").dt.convert_time_zone(NEW_YORK.key)
        self._groups = Groups(spreads.with_columns(month=local.dt.date().dt.month_start()))

    def run(self, name: str, rules: RuleBook, advance: Callable[[float], None]) -> Result:
        """Test one rule set, advancing by 1 for each month."""
        trials: dict[ChartName, list[Trial]] = {table: [] for table in SIGNS}
        for month in self.months:
            for table in SIGNS:
                trials[table] += self._trials(rules, table, month)
            advance(1)
        return Result(name, {table: Tally(each) for table, each in trials.items() if each})

    def _trials(self, rules: RuleBook, table: ChartName, month: date) -> Iterator[Trial]:
        days: Sequence[date] = [*rule_days(month, rules), add_months(month, 1)]
        for start, end in pairwise(days):
            expected = 1 - Fraction(rules.on(start).chart(table).percentile) / 100
            for key, rows in self._rows(rules, table, start).items():
                tested = between(rows, day_start(start), day_start(end))
                if tested.is_empty():
                    continue
                rate, history = self._rate(rules, table, key, start)
                misses = []
                if rate is not None:
                    over = tested.filter(tested["spread"] > rate).iter_rows()
                    misses = [Miss(hour, at, key, spread, rate) for hour, at, spread, _ in over]
                yield Trial(
                    month_of(month), table, key, tested.height, rate, expected, history, misses
                )

    def _rows(self, rules: RuleBook, table: ChartName, day: date) -> dict[Key, pl.DataFrame]:
        return self._groups.of(table, rules.on(day).chart(table), rules.on(day).holidays)

    def _rate(
        self, rules: RuleBook, table: ChartName, key: Key, day: date
    ) -> tuple[int | None, int]:
        """Return a rate and its months of history. Like a ledger, fall back to earlier tables."""
        while (month := day.replace(day=1)) > self._begins:
            chart, rows = rules.on(day).chart(table), self._rows(rules, table, day).get(key)
            if rows is not None and (rate := rate_of(rows, chart, month)) is not None:
                since = min(window.first_day(month) for window in chart.windows)
                return rate, between(rows, day_start(since), day_start(month))["month"].n_unique()
            day = add_months(month, -1)
        return None, 0
