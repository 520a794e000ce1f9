"""The least-cost problem as a mixed-integer program. Floats are used here and nowhere else.

Each location picks one level. Its cost is its MW, less those of the Localities inside it, at its
own price. That product of two choices is made linear by splitting the inner MW among the outer
levels, so the optimum is global whatever the shape of the cost curves.
"""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from fractions import Fraction
from math import inf
from typing import NamedTuple

_SECONDS = 120
_LOLE_ROOM, _LEVEL_ROOM = 1e-4, 1e-8
"""What a second try leaves free under each limit, should the first fail the exact check."""
_DENOMINATOR = 10**9

Terms = dict[Hashable, float]


class Choices(NamedTuple):
    """A location's possible levels, the MW and price of each, and the Localities just in it."""

    levels: Sequence[Fraction]
    mw: Sequence[Fraction]
    prices: Sequence[Fraction]
    inner: Sequence[str]


class Case(NamedTuple):
    levels: Mapping[str, Fraction]
    lole: Fraction


class _Program:
    def __init__(self) -> None:
        self.costs: Terms = {}
        self.whole: set[Hashable] = set()
        self.rows: list[tuple[Terms, float, float]] = []

    def solve(self) -> Terms | None:
        # SciPy takes half a second to import, and only this rule needs it.
        from scipy.optimize import LinearConstraint, milp
        from scipy.sparse import dok_array

        columns = {key: n for n, key in enumerate(self.costs)}
        matrix = dok_array((len(self.rows), len(columns)))
        for n, (terms, _, _) in enumerate(self.rows):
            for key, value in terms.items():
                matrix[n, columns[key]] = value
        _, lows, highs = zip(*self.rows, strict=True)
        result = milp(
            list(self.costs.values()),
            constraints=LinearConstraint(matrix, lows, highs),
            integrality=[key in self.whole for key in columns],
            options={"mip_rel_gap": 0, "time_limit": _SECONDS},
        )
        return dict(zip(columns, map(float, result.x), strict=True)) if result.success else None


def proposals(
    choices: Mapping[str, Choices], local: Sequence[str], cases: Sequence[Case], limit: Fraction
) -> Iterator[tuple[dict[str, Fraction], list[Fraction]]]:
    """Yield levels, cheapest first, each with weights on the cases that should vouch for them."""
    for room in (0, _LOLE_ROOM):
        program = _cheapest(choices)
        _blend(program, cases, 0)
        program.rows.append(
            ({n: float(it.lole / limit) for n, it in enumerate(cases)}, 0, 1 - room)
        )
        for name in local:
            picks: Terms = {(name, k): -float(it) for k, it in enumerate(choices[name].levels)}
            program.rows.append((_levels(cases, name) | picks, -inf, 0))
        if (found := program.solve()) is None:
            continue
        levels = {
            name: max((found[name, k], level) for k, level in enumerate(each.levels))[1]
            for name, each in choices.items()
        }
        for weights in _safest({name: levels[name] for name in local}, cases):
            yield levels, weights


def _safest(levels: Mapping[str, Fraction], cases: Sequence[Case]) -> Iterator[list[Fraction]]:
    """Yield the weights that give the lowest LOLE within these levels. They add up to exactly 1."""
    for room in (0, _LEVEL_ROOM):
        program = _Program()
        _blend(program, cases, 1)
        for name, level in levels.items():
            lowest = min(case.levels[name] for case in cases)
            program.rows.append(
                (_levels(cases, name), -inf, max(float(level) - room, float(lowest)))
            )
        if found := program.solve():
            weights = [
                Fraction(max(it, 0)).limit_denominator(_DENOMINATOR) for it in found.values()
            ]
            yield [weight / sum(weights) for weight in weights]


def _cheapest(choices: Mapping[str, Choices]) -> _Program:
    program = _Program()
    for name, each in choices.items():
        picks = [(name, k) for k in range(len(each.levels))]
        for pick, mw, price in zip(picks, each.mw, each.prices, strict=True):
            program.costs[pick] = float(mw * price)
        program.whole.update(picks)
        program.rows.append((dict.fromkeys(picks, 1), 1, 1))
        for inner in each.inner:
            sizes = [float(mw) for mw in choices[inner].mw]
            balance: Terms = {(inner, k): -size for k, size in enumerate(sizes)}
            for pick, price in zip(picks, each.prices, strict=True):
                part = (pick, inner)
                program.costs[part], balance[part] = -float(price), 1
                program.rows.append(({part: 1, pick: -max(sizes)}, -inf, 0))
                program.rows.append(({part: 1, pick: -min(sizes)}, 0, inf))
            program.rows.append((balance, 0, 0))
    return program


def _blend(program: _Program, cases: Sequence[Case], cost_of_lole: int) -> None:
    for n, case in enumerate(cases):
        program.costs[n] = cost_of_lole * float(case.lole)
    program.rows.append((dict.fromkeys(range(len(cases)), 1), 1, 1))


def _levels(cases: Sequence[Case], name: str) -> Terms:
    return {n: float(case.levels[name]) for n, case in enumerate(cases)}
