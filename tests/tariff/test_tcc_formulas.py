"""26.4.2.4.1.5, and how the TCCs of a portfolio add up."""

import pytest

from tests.support.events import Story, clock, own
from tests.support.tccs import award, final, held, one_month, one_year, paid, six_month


def bought(*events):
    return Story(clock("2024-12-01"), paid(), *events)


@pytest.mark.parametrize(
    ("term", "first_month", "pow", "price", "expected"),
    [
        ("one_year", "2025-05", "G", 0, 638.25),
        ("one_year", "2025-05", "G", 1000, 3375.47),
        ("one_year", "2025-05", "G", -1000, 5375.47),
        ("one_year", "2025-05", "G", 10_000, -744.94),
        ("one_year", "2025-05", "J", 10_000, 2894.76),
        ("six_month", "2025-11", "G", 0, 1121.82),
        ("six_month", "2025-05", "K", 5000, 5037.12),
        ("one_month", "2025-01", "G", 0, 730.05),
        ("one_month", "2025-07", "J", -500, 4861.38),
        ("two_year", "2025-05", "G", 1800, 7445.12),
    ],
)
def test_worked_values(term, first_month, pow, price, expected):
    story = bought(*final("one_year", "2024-11", "2024-09-15", 1000))
    assert held(story, award(term, price, first_month, pow=pow)) == expected


@pytest.mark.parametrize(
    ("poi", "pow", "j", "k"),
    [
        *(("A", "J", 1, 0), ("N.Y.C.", "PJM", 1, 0), ("J", "J", 0, 0)),
        *(("A", "K", 0, 1), ("K", "NPX", 0, 1), ("K", "K", 0, 0)),
        *(("J", "K", 1, 0), ("K", "J", 1, 0)),
    ],
)
def test_the_zone_j_and_zone_k_rules(poi, pow, j, k):
    for term, each in [
        ("one_year", one_year(700, j, k)),
        ("six_month", six_month(700, 1, j, k)),
        ("one_month", one_month(700, 5, j, k)),
    ]:
        assert held(bought(award(term, 700, poi=poi, pow=pow, mw=100))) == round(100 * each, 2)


def test_a_point_takes_the_zone_that_is_given_for_it():
    assert held(bought(award("one_year", 10_000, pow="Riverside 4", pow_zone="J"))) == 2894.76


@pytest.mark.parametrize("month", range(1, 13))
def test_each_month_has_its_adder(month):
    story = bought(award("one_month", 50, f"2025-{month:02}", mw=100))
    assert held(story) == round(100 * one_month(50, month), 2)


def test_sales_are_subtracted_and_the_component_is_never_negative():
    story = bought(award("one_year", 1000, mw=3), award("one_year", 1000, tcc="S", side="sale"))
    assert story.component("tcc") == f"{round(3 * one_year(1000), 2) - 3375.47:.2f}"
    assert story["secured_requirement"] == story.component("tcc")
    story.then(own("congestion_rent", day="2024-11-30", amount="0.01"))
    assert story.component("tcc", award("one_year", 10_000)) == "0.01"
    assert story.component("tcc", own("congestion_payment", reference="a", amount=5)) == "0.00"
    assert held(story) == -4120.41


def test_the_payment_obligation_is_held_until_all_of_it_is_received():
    story = Story(clock("2025-04-09"), award("one_year", 10_000, mw=2))
    assert held(story) == 20_000
    assert held(story, paid("2025-04-01", outstanding="0.01")) == 20_000
    assert held(story, paid("2025-04-10")) == 20_000
    assert held(story, clock("2025-04-10")) == round(2 * one_year(10_000), 2)
    assert held(story, award("one_year", 1000, tcc="U"), award("one_year", 0, mw=0)) == 3375.47


def test_a_payment_without_its_award_is_incomplete():
    assert Story(paid()).gaps() == ["incomplete: T has a payment but no tcc_award"]
