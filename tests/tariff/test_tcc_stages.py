"""The first and last day of every stage. No two auctions have the same price."""

import pytest

from gridcredit.events import event_from
from tests.support.events import Story, clock, event
from tests.support.tccs import (
    PATH,
    award,
    final,
    held,
    one_month,
    one_year,
    paid,
    second_year,
    six_month,
)


def auctions():
    not_final = {"term": "one_year", "auction_month": "2025-05", "round": 3}
    return [
        *final("one_year", "2024-05", "2024-03-15", 100),
        *final("one_year", "2024-11", "2024-09-15", 1000),
        *final("two_year", "2025-05", "2025-03-01", 1900),
        event("tcc_round", **not_final, day="2025-03-08", final=False),
        event("tcc_price", **not_final, **PATH, price=7),
        *final("one_year", "2025-05", "2025-03-15", 1100),
        *final("six_month", "2025-05", "2025-04-05", 510),
        *final("one_year", "2025-11", "2025-09-15", 1200),
        *final("one_month", "2025-10", "2025-09-20", 81),
        *final("six_month", "2025-11", "2025-10-05", 520),
        *final("one_year", "2026-05", "2026-03-15", 1300),
        *final("one_month", "2026-04", "2026-03-20", 82),
        *final("six_month", "2026-05", "2026-04-05", 530),
        *final("one_year", "2026-11", "2026-09-15", 1400),
        *final("six_month", "2026-11", "2026-10-05", 540),
        *final("one_month", "2027-04", "2027-03-20", 83),
    ]


def assert_on(days, expected, *events):
    story = Story(*auctions(), paid(), paid("2026-04-10", year=2), *events)
    for day in days:
        assert held(story, clock(day)) == round(expected, 2)
        assert not [gap for gap in story.gaps() if "congestion" not in gap]


@pytest.mark.parametrize(
    ("days", "expected"),
    [
        (("2025-02-10", "2025-02-28"), one_year(1000) + second_year(1800 - 1000)),
        (("2025-03-01", "2025-03-14"), one_year(1000) + second_year(1900 - 1000)),
        (("2025-03-15", "2026-04-09"), one_year(1100) + second_year(1900 - 1100)),
        (("2026-04-10", "2026-04-30"), 2 * one_year(1100)),
        (("2026-05-01", "2026-09-14"), one_year(1300)),
        (("2026-09-15", "2026-10-31"), one_year(1400)),
        (("2026-11-01", "2027-03-31"), six_month(540, summer=0)),
        (("2027-04-01", "2027-04-30"), one_month(83, 4)),
        (("2027-05-01",), 0),
    ],
)
def test_two_year(days, expected):
    assert_on(days, expected, award("two_year", 1800))


@pytest.mark.parametrize(
    ("days", "expected"),
    [
        (("2025-03-02", "2025-03-14"), one_year(900)),
        (("2025-03-15", "2025-10-31"), one_year(1100)),
        (("2025-11-01", "2026-03-31"), six_month(520, summer=0)),
        (("2026-04-01", "2026-04-30"), one_month(82, 4)),
        (("2026-05-01",), 0),
    ],
)
def test_one_year(days, expected):
    assert_on(days, expected, award("one_year", 900))


@pytest.mark.parametrize(
    ("days", "expected"),
    [
        (("2025-03-20", "2025-04-04"), six_month(400, summer=1)),
        (("2025-04-05", "2025-09-30"), six_month(510, summer=1)),
        (("2025-10-01", "2025-10-31"), one_month(81, 10)),
        (("2025-11-01",), 0),
    ],
)
def test_six_month(days, expected):
    assert_on(days, expected, award("six_month", 400))


def test_one_month():
    tcc = award("one_month", 70, "2025-10")
    assert_on(("2025-09-20", "2025-10-31"), one_month(70, 10), tcc)
    assert_on(("2025-11-01",), 0, tcc)


def test_a_tcc_that_begins_after_its_auctions_period_ends_in_a_summer():
    tcc = award("one_year", 900, "2025-11", auction_month="2025-05")
    assert_on(("2025-03-15", "2026-04-30"), one_year(1100), tcc)
    assert_on(("2026-05-01", "2026-09-30"), six_month(530, summer=1), tcc)


def test_a_fixed_price_replaces_every_clearing_price():
    tcc = award("one_year", 250, fixed_price=True, pow="H")
    assert_on(("2025-03-01", "2025-10-31"), one_year(250), tcc)
    assert_on(("2025-11-01",), six_month(250, summer=0), tcc)
    assert_on(("2026-04-01",), one_month(250, 4), tcc)
    tcc = award("two_year", 250, fixed_price=True, pow="H")
    assert_on(("2025-06-01",), one_year(250) + second_year(250), tcc)


def test_a_missing_price_is_unpriced_until_a_proxy_or_a_price_comes():
    story = Story(clock("2025-03-15"), paid(), award("one_year", 900))
    where = "one_year", "2025-05", "2025-03-15"
    assert held(story, *final(*where, 5, pow="H")) == round(one_year(900), 2)
    lack = (
        "unpriced: the one-year auction of 2025-05 has no final-round price or proxy for the path"
    )
    assert lack in story.gaps()
    assert held(story, *final(*where, 950, proxy=True)) == round(one_year(950), 2)
    assert lack not in story.gaps()
    story.then(*final(*where, 0))
    assert held(story, *final(*where, 960, proxy=True)) == 638.25


def test_a_tcc_that_has_begun_with_no_final_round_is_unpriced():
    story = Story(clock("2025-04-30"), award("two_year", 1800))
    lack = "unpriced: the two-year auction of 2025-05 has no final round"
    assert held(story) == 1800
    assert lack not in story.gaps()
    story.then(clock("2025-05-01"))
    assert lack in story.gaps()


def test_a_price_reprices_only_the_tccs_that_read_it():
    story = Story(clock("2025-03-15"), *auctions(), award("one_year", 9))
    story.then(award("one_year", 9, tcc="U", pow="H"))
    story.ledger.apply(event_from(final("one_year", "2025-05", "2025-03-15", 5, pow="H")[1]))
    assert [position.name for position in story.ledger._stale] == ["TCC award U"]


@pytest.mark.parametrize(
    ("term", "today", "sold", "older", "expected"),
    [
        ("two_year", "2026-05-01", "one_year", "2025-11", one_year(50)),
        ("one_year", "2025-11-01", "six_month", "2025-05", six_month(50, summer=0)),
        ("six_month", "2025-10-01", "one_month", "2025-09", one_month(50, 10)),
    ],
)
def test_an_older_auction_does_not_pass_for_the_latest(term, today, sold, older, expected):
    story = Story(clock(today), paid(), award(term, 900))
    assert held(story, *final(sold, older, "2025-04-01", 50)) == round(expected, 2)
    lack = f"unpriced: the {sold.replace('_', '-')} auction of {today[:7]} has no final round"
    assert lack in story.gaps()
    story.then(*final(sold, today[:7], today, 60))
    assert lack not in story.gaps()


def lacks(story):
    return [gap for gap in story.gaps() if "congestion" not in gap]


def balance_of_period(day, prices):
    return [
        each for month, price in prices.items() for each in final("one_month", month, day, price)
    ]


WINTER = {"2025-11": 300, "2025-12": 500, "2026-01": 700, "2026-04": 9}


def test_of_months_sold_on_one_day_the_nearest_gives_the_price():
    story = Story(clock("2025-10-28"), *auctions(), paid(), award("six_month", 400))
    assert held(story, *balance_of_period("2025-10-21", WINTER)) == round(one_month(300, 10), 2)
    assert lacks(story) == []


def test_months_sold_on_one_day_without_the_nearest_are_unpriced():
    later = balance_of_period("2025-10-21", {"2025-12": 500, "2026-01": 700})
    story = Story(clock("2025-10-28"), *auctions(), paid(), award("six_month", 400), *later)
    assert lacks(story) == [
        "unpriced: the one-month auction of 2025-11 has no final round on 2025-10-21"
    ]


def test_a_months_price_from_an_auction_long_before_it_is_used_and_unpriced():
    story = Story(clock("2026-04-02"), paid(), award("one_year", 900))
    assert held(story, *balance_of_period("2025-10-21", WINTER)) == round(one_month(9, 4), 2)
    assert lacks(story) == [
        "unpriced: no one-month auction has a final round since that of 2025-10-21"
    ]


def test_a_price_whose_round_has_not_come_is_unpriced():
    done, price = final("one_year", "2025-05", "2025-03-15", 5)
    story = Story(clock("2025-03-16"), paid(), award("one_year", 900), price)
    assert lacks(story) == ["unpriced: round 4 of the one-year auction of 2025-05 has no tcc_round"]
    story.then(done | {"final": False})
    assert lacks(story) == []


def test_a_final_round_is_due_when_its_period_begins_though_the_tcc_begins_later():
    story = Story(clock("2025-05-01"), award("one_year", 900, "2025-11", auction_month="2025-05"))
    assert lacks(story) == ["unpriced: the one-year auction of 2025-05 has no final round"]
