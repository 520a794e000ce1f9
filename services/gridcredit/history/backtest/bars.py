"""Lay out a bar chart by month. Its floats are only positions on the page."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import count
from math import ceil

from gridcredit.history.backtest.result import Tally

WIDTH, HEIGHT, LEFT, TOP, BOTTOM = 520, 220, 52, 10, 194
_MOST_LABELS = 7


@dataclass(frozen=True)
class Bar:
    """One rule set's month. It has no height if its hours had no rate."""

    month: str
    rule_set: int
    tally: Tally
    x: float
    width: float
    height: float | None


@dataclass(frozen=True)
class BarChart:
    """Bars, with the positions of the axes' labels."""

    bars: list[Bar]
    ticks: list[tuple[float, int]]
    labels: list[tuple[float, str]]
    top: int

    def y(self, value: Fraction | int) -> float:
        """Return where a value lies."""
        return round(BOTTOM - float(value) / self.top * (BOTTOM - TOP), 1)


def bar_chart(
    months: Mapping[str, Sequence[Tally]], value: Callable[[Tally], Fraction], least: Fraction
) -> BarChart:
    """Return a chart whose axis reaches `least`, or the greatest value."""
    most = max([least, *(value(t) for tallies in months.values() for t in tallies if t.hours)])
    step = next(m * 10**power for power in count() for m in (1, 2, 5) if m * 10**power * 5 >= most)
    chart = BarChart([], [], [], step * max(ceil(most / step), 1))
    chart.ticks.extend((chart.y(tick), tick) for tick in range(0, chart.top + 1, step))
    slot = (WIDTH - LEFT) / len(months)
    every = next(
        n for n in (1, 2, 3, 6, 12, 24, 48, len(months)) if len(months) <= n * _MOST_LABELS
    )
    for number, (month, tallies) in enumerate(months.items()):
        middle, width = LEFT + slot * (number + 0.5), min(slot * 0.8 / len(tallies), 40)
        if number % every == 0:
            chart.labels.append((round(min(middle, WIDTH - 24), 1), month))
        for index, tally in enumerate(tallies):
            x = round(middle + width * (index - len(tallies) / 2), 2)
            height = round(BOTTOM - chart.y(value(tally)), 1) if tally.hours else None
            chart.bars.append(Bar(month, index, tally, x, round(width, 2), height))
    return chart
