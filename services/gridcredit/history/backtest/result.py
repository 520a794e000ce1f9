"""What a backtest counts. Money is in cents, for 1 MW held at each location in each hour."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass, field
from datetime import date, datetime
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple, TypeVar

from gridcredit.history.groups import Key
from gridcredit.tariff.calendar import market_day
from gridcredit.tariff.charts import ChartName

THIN_MONTHS = 6
"""A rate is on thin history if its group has hours in fewer months than this: two winters."""

_By = TypeVar("_By", bound=Hashable)


class Miss(NamedTuple):
    """An hour at a location whose spread was above its rate."""

    hour: datetime
    location: str
    key: Key
    spread: int
    rate: int

    @property
    def uncovered(self) -> int:
        return self.spread - self.rate


class Day(NamedTuple):
    """The misses of one market day."""

    day: date
    exceeded: int
    uncovered: int
    worst: Miss


@dataclass(frozen=True)
class Trial:
    """One group's rate against its hours of one month."""

    month: str
    table: ChartName
    key: Key
    hours: int
    rate: int | None
    expected: Fraction
    """The share of hours that the percentile leaves above the rate."""
    history_months: int
    misses: list[Miss]


@dataclass(frozen=True)
class Tally:
    """Some trials, added up. An hour with no rate is counted in `unrated` and nowhere else."""

    trials: list[Trial] = field(default_factory=list)

    @cached_property
    def _rated(self) -> list[Trial]:
        return [trial for trial in self.trials if trial.rate is not None]

    @cached_property
    def hours(self) -> int:
        return sum(trial.hours for trial in self._rated)

    @property
    def unrated(self) -> int:
        return sum(trial.hours for trial in self.trials) - self.hours

    @cached_property
    def exceeded(self) -> int:
        return sum(len(trial.misses) for trial in self.trials)

    @cached_property
    def uncovered(self) -> int:
        return sum(miss.uncovered for trial in self.trials for miss in trial.misses)

    @property
    def share(self) -> Fraction | None:
        return Fraction(self.exceeded, self.hours) if self.hours else None

    @cached_property
    def expected(self) -> Fraction | None:
        return self._mean(lambda trial: trial.expected)

    @cached_property
    def mean_rate(self) -> Fraction | None:
        """What the cover cost, in cents per MWh."""
        return self._mean(lambda trial: trial.rate or 0)

    @property
    def history_months(self) -> int:
        """The months of history behind the rate that has fewest."""
        return min((trial.history_months for trial in self._rated), default=0)

    @property
    def thin(self) -> bool:
        return 0 < self.history_months < THIN_MONTHS

    @property
    def far_over(self) -> bool:
        """Whether the rate was exceeded over half as often again as it should have been."""
        return 2 * (self.share or 0) > 3 * (self.expected or 0)

    def by(self, key: Callable[[Trial], _By]) -> dict[_By, "Tally"]:
        """Split the trials, keeping their order."""
        parts: dict[_By, list[Trial]] = defaultdict(list)
        for trial in self.trials:
            parts[key(trial)].append(trial)
        return {name: Tally(trials) for name, trials in parts.items()}

    @cached_property
    def worst_days(self) -> list[Day]:
        """The days that left something uncovered, with the most first."""
        days: dict[date, list[Miss]] = defaultdict(list)
        for trial in self.trials:
            for miss in trial.misses:
                days[market_day(miss.hour)].append(miss)
        found = (_day(day, misses) for day, misses in days.items())
        return sorted(found, key=lambda each: (-each.uncovered, each.day))

    def _mean(self, value: Callable[[Trial], Fraction | int]) -> Fraction | None:
        total = sum(value(trial) * trial.hours for trial in self._rated)
        return Fraction(total, self.hours) if self.hours else None


def _day(day: date, misses: list[Miss]) -> Day:
    worst = max(misses, key=lambda miss: miss.uncovered)
    return Day(day, len(misses), sum(miss.uncovered for miss in misses), worst)


@dataclass(frozen=True)
class Result:
    """One rule set's backtest."""

    name: str
    tables: dict[ChartName, Tally]

    @cached_property
    def months(self) -> dict[ChartName, dict[str, Tally]]:
        return {name: tally.by(lambda trial: trial.month) for name, tally in self.tables.items()}

    @cached_property
    def groups(self) -> dict[ChartName, dict[Key, Tally]]:
        return {name: tally.by(lambda trial: trial.key) for name, tally in self.tables.items()}


def side_by_side(parts: Iterable[dict[_By, Tally]]) -> dict[_By, list[Tally]]:
    """Line up the rule sets' tallies. One that lacks a group has an empty tally there."""
    each = list(parts)
    names = dict.fromkeys(name for part in each for name in part)
    return {name: [part.get(name, Tally()) for part in each] for name in names}
