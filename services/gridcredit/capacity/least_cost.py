"""5.11.4(a) to (c): the least-cost Locational Minimum Installed Capacity Requirements.

The solver proposes levels in floats. Here they are checked, and costed, in exact fractions.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise
from math import ceil
from typing import NamedTuple

from gridcredit.capacity import solver
from gridcredit.capacity.amounts import KW_PER_MW, Level, Location, Quantity, indexed, total
from gridcredit.capacity.localities import NYCA, inside, layers
from gridcredit.capacity.rules import CapacityRules
from gridcredit.errors import InputError
from gridcredit.tariff.money import to_cents
from gridcredit.tariff.working import Working, show


@dataclass(frozen=True)
class Area:
    """A Locality with its transmission security limit, or the NYCA, which has none."""

    location: Location
    peak_mw: Quantity
    excess_mw: Quantity
    security_limit: Level | None = None

    def quantity(self, level: Fraction) -> Fraction:
        """Return the MW at a requirement plus the prescribed level of excess."""
        return self.peak_mw * level + self.excess_mw


@dataclass(frozen=True)
class CostPoint:
    """A point of a location's cost curve, in $/kW-year. A lone point makes a flat curve."""

    location: Location
    mw: Quantity
    cost: Quantity


@dataclass(frozen=True)
class ReliabilityCase:
    """A reliability simulation: the Localities' levels, and the days a year of lost load."""

    case: str
    levels: Mapping[str, Fraction]
    lole: Fraction


class ChosenLevel(NamedTuple):
    location: str
    requirement: Fraction
    icap_mw: Fraction
    cost_cents: int


class Solution(NamedTuple):
    lole: Fraction
    cost_cents: int
    requirements: list[ChosenLevel]


def least_cost(
    areas: Sequence[Area],
    margin: Fraction,
    curves: Sequence[CostPoint],
    tested: Sequence[ReliabilityCase],
    rules: CapacityRules,
    work: Working,
) -> Solution:
    """Return the cheapest secure levels that a blend of tested cases shows to be reliable."""
    named = indexed(areas, lambda it: it.location, "rows")
    indexed(curves, lambda it: (it.location, show(it.mw)), "costs")
    indexed(tested, lambda it: it.case, "results")
    if NYCA not in named or len(named) < 2:
        raise InputError("the areas must be the NYCA and at least one Locality")
    limit, step = Fraction(rules.least_cost.most_lole), Fraction(rules.least_cost.step)
    if not any(each.lole <= limit for each in tested):
        raise InputError(f"no tested case has an LOLE of {show(limit)} or less; test higher levels")
    local = [name for name in named if name != NYCA]
    if absent := [name for name in rules.localities.zones if name not in named]:
        work.gap("incomplete", f"no requirement is set for {', '.join(absent)}: not in the areas")
    grids = {name: _grid(named[name], tested, step) for name in local} | {NYCA: [1 + margin]}
    choices = {
        name: solver.Choices(
            grid,
            [named[name].quantity(level) for level in grid],
            [_price(name, named[name].quantity(level), curves) for level in grid],
            inside(name, named, rules.localities),
        )
        for name, grid in grids.items()
    }
    cases = [solver.Case(each.levels, each.lole) for each in tested]
    for levels, weights in solver.proposals(choices, local, cases, limit):
        blend = list(zip(weights, tested, strict=True))
        lole = total(weight * each.lole for weight, each in blend)
        needed = {name: total(w * each.levels[name] for w, each in blend) for name in local}
        if lole <= limit and all(levels[name] >= needed[name] for name in local):
            break
    else:
        raise InputError("the solver found no levels that pass the exact check of the limits")
    terms = " + ".join(f"{show(w)} × {show(it.lole)} ({it.case})" for w, it in blend if w)
    work.step("5.11.4(b)", f"LOLE, at most {show(limit)}", terms, lole)
    for name in local:
        floor = f"security limit {show(named[name].security_limit or 0)}"
        formula = f"at least the blend's {show(needed[name])} and the {floor}"
        work.step("5.11.4(c)", f"{name}: requirement", formula, levels[name])
    chosen = _costed(named, levels, curves, rules, work)
    return Solution(lole, sum(each.cost_cents for each in chosen), chosen)


def _grid(area: Area, tested: Sequence[ReliabilityCase], step: Fraction) -> list[Fraction]:
    """Return the levels on offer: those in the tested range that respect the security limit."""
    name, floor = area.location, area.security_limit
    if floor is None:
        raise InputError(f"{name} needs a security_limit; write 0 if it has none")
    if lacking := [each.case for each in tested if name not in each.levels]:
        raise InputError(f"case {lacking[0]} has no level for {name}")
    levels = [max(each.levels[name], floor) for each in tested]
    return [n * step for n in range(ceil(min(levels) / step), ceil(max(levels) / step) + 1)]


def _price(location: str, mw: Fraction, curves: Sequence[CostPoint]) -> Fraction:
    points = sorted((each.mw, each.cost) for each in curves if each.location == location)
    if len(points) == 1:
        return points[0][1]
    for (low, cost), (high, next_cost) in pairwise(points):
        if low <= mw <= high:
            return cost + (next_cost - cost) * (mw - low) / (high - low)
    raise InputError(f"the cost curve of {location} must reach {show(mw)} MW")


def _costed(
    areas: Mapping[str, Area],
    levels: Mapping[str, Fraction],
    curves: Sequence[CostPoint],
    rules: CapacityRules,
    work: Working,
) -> list[ChosenLevel]:
    quantities = {name: area.quantity(levels[name]) for name, area in areas.items()}
    chosen = []
    for name, mw in layers(quantities, rules.localities).items():
        if mw < 0:
            raise InputError(f"the Localities in {name} need more MW than it does; check the peaks")
        price = _price(name, quantities[name], curves)
        cost = mw * KW_PER_MW * price
        formula = f"{show(mw)} MW with excess, less Localities within, × 1,000 × {show(price)}"
        work.step("5.11.4(a)", f"{name}: yearly cost", formula, cost)
        chosen.append(
            ChosenLevel(name, levels[name], levels[name] * areas[name].peak_mw, to_cents(cost))
        )
    return chosen
