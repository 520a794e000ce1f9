"""The solver's answer, against trying every level."""

import random
from fractions import Fraction as F
from itertools import product

import pytest

from gridcredit.capacity import least_cost as rule
from gridcredit.capacity import solver
from gridcredit.errors import InputError
from gridcredit.tariff.working import Working
from tests.capacity.support import RULES

LEVELS = [F(n, 1000) for n in range(780, 801)]
LIMIT = F("0.1")


def case(name, city, valley, lole):
    return rule.ReliabilityCase(name, {"NYC": F(city), "G-J": F(valley)}, F(lole))


def solve(cases, city_costs=(150,) * 21, valley_costs=(90,) * 21, floor=F(0)):
    areas = [
        rule.Area("NYCA", F(3000), F(10)),
        rule.Area("G-J", F(2000), F(10), F(0)),
        rule.Area("NYC", F(1000), F(10), floor),
    ]
    curves = [rule.CostPoint("NYCA", F(0), F(60))] + [
        rule.CostPoint(area.location, area.quantity(level), F(cost))
        for area, costs in zip(areas[1:], (valley_costs, city_costs), strict=True)
        for level, cost in zip(LEVELS, costs, strict=True)
    ]
    solution = rule.least_cost(areas, F("0.2"), curves, cases, RULES, Working())
    return solution, {each.location: each.requirement for each in solution.requirements}


@pytest.mark.parametrize("seed", range(8))
def test_the_optimum_is_global_even_on_ragged_cost_curves(seed):
    dice = random.Random(seed)
    city_costs, valley_costs = ([dice.randint(50, 200) for _ in LEVELS] for _ in range(2))
    floor, risk = dice.choice(LEVELS[:8]), F(dice.randint(11, 30), 100)
    cases = [
        case("low", "0.78", "0.78", risk),
        case("city", "0.80", "0.78", "0.07"),
        case("valley", "0.78", "0.80", "0.04"),
    ]
    costs = []
    for (j, city), (g, valley) in product(enumerate(LEVELS), repeat=2):
        on_valley = F(g, 20)  # The safest blend leans on the safest case first.
        on_city = min(F(j, 20), 1 - on_valley)
        lole = on_valley * F("0.04") + on_city * F("0.07") + (1 - on_valley - on_city) * risk
        if lole <= LIMIT and city >= floor:
            inner, middle = 1000 * city + 10, 2000 * valley + 10
            cost = inner * city_costs[j] + (middle - inner) * valley_costs[g] + (3610 - middle) * 60
            costs.append(cost * 1000 * 100)
    solution, levels = solve(cases, city_costs, valley_costs, floor)
    assert solution.cost_cents == min(costs)
    assert solution.lole <= LIMIT
    assert levels["NYC"] >= floor


def test_a_blend_exactly_on_the_limit_is_allowed_and_one_a_hair_over_is_not():
    def city_level(risk):
        return solve([case("a", "0.78", "0.78", risk), case("b", "0.795", "0.78", "0.06")])[1][
            "NYC"
        ]

    assert city_level("0.12") == F("0.785")
    assert city_level("0.120000001") == F("0.786")


def test_a_security_limit_binds_and_is_rounded_up():
    assert solve([case("a", "0.78", "0.78", "0.1")], floor=F("0.7901"))[1]["NYC"] == F("0.791")


def test_a_wrong_answer_from_the_solver_is_not_passed_on(monkeypatch):
    levels = {"NYC": F("0.78"), "G-J": F("0.78"), "NYCA": F("1.2")}
    wrong = [(levels, [F(1), F(0)]), (levels, [F(0), F(1)])]
    monkeypatch.setattr(solver, "proposals", lambda *_: wrong)
    with pytest.raises(InputError, match="exact check"):
        solve([case("a", "0.78", "0.78", "0.2"), case("b", "0.8", "0.8", "0.05")])


def test_nothing_is_extrapolated():
    with pytest.raises(InputError, match="test higher levels"):
        solve([case("a", "0.78", "0.78", "0.2"), case("b", "0.8", "0.8", "0.11")])
    with pytest.raises(InputError, match="cost curve of NYC must reach 811"):
        solve([case("a", "0.801", "0.78", "0.1")])
