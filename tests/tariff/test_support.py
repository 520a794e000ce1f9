"""26.4.1: unsecured credit, collateral, and their allocation to markets."""

from typing import get_args

import pytest
from hypothesis import given
from hypothesis import strategies as st

from gridcredit.tariff.allocation import Market, allocate
from gridcredit.tariff.requirement import COMPONENTS, SECURED_ONLY, shortfall
from tests.support.events import Story, clock, event, own, settlement, support


def group(name="G", **members):
    return event("affiliated_group", group=name, members=members)


@pytest.mark.parametrize(("stated", "over"), [("50000000.00", 0), ("50000000.01", 1)])
def test_a_lone_customers_unsecured_credit_counts_up_to_the_cap(stated, over):
    story = Story(support(stated, 0))
    assert (story["unsecured"], story["over_cap"]) == ("50000000.00", over)


def test_affiliates_share_one_cap():
    story = Story(support(40_000_000, 0), support(40_000_000, 0, "SISTER"))

    def counted(*events):
        story.then(*events)
        entries = story.report()
        return [
            (entries[name]["unsecured"], entries[name]["over_cap"]) for name in ("ACME", "SISTER")
        ]

    parts = group(ACME=45_000_000, SISTER=5_000_000)
    assert counted(parts) == [("40000000.00", 0), ("5000000.00", 1)]
    parts = group(ACME=40_000_000, SISTER=20_000_000)
    assert counted(parts) == [("33333333.33", 1), ("16666666.66", 1)]
    assert counted(group("H", ACME=7, IDLE=1))[0] == ("7.00", 1)
    assert story.report()["IDLE"]["unsecured"] == "0.00"
    assert counted(group(), group("H")) == [("40000000.00", 0)] * 2


@pytest.mark.parametrize(("stated", "over"), [(0, 0), (1_000_000, 0), (1_000_001, 1)])
def test_over_cap_is_about_the_customers_own_credit(stated, over):
    story = Story(support(stated, 0), group(ACME=2_000_000, SISTER=98_000_000))
    assert (story["unsecured"], story["over_cap"]) == (f"{min(stated, 1_000_000)}.00", over)


def test_another_groups_event_is_not_among_a_customers_sources():
    stated, ours = support(5, 0), group(ACME=5)
    book = Story(stated, ours, group("H", OTHER=5)).ledger.books["ACME"]
    [position] = (each for each in book.positions() if each.account == "unsecured")
    assert {source.id for source in position.sources()} == {stated["id"], ours["id"]}


def instrument(name, kind, amount, **fields):
    return own("collateral_instrument", instrument=name, kind=kind, amount=amount, **fields)


@pytest.mark.parametrize(
    ("today", "collateral", "expiring"),
    [("06-10", 1111, 0), ("06-11", 1111, 1), ("07-31", 1111, 1), ("08-01", 111, 0)],
)
def test_an_instrument_is_flagged_for_fifty_days_and_then_counts_nothing(
    today, collateral, expiring
):
    story = Story(clock(f"2025-{today}"), support(0, 1), instrument("C", "cash", 10))
    story.then(instrument("B", "surety_bond", 100))
    story.then(instrument("LC-7", "letter_of_credit", 1000, expires="2025-07-31"))
    assert (story["collateral"], story["expiring"]) == (f"{collateral}.00", expiring)
    detail = "expiring: letter of credit LC-7 for 1,000 expires on 2025-07-31"
    assert story.gaps() == [detail] * expiring


def owing(virtual, external, tcc):
    settled = settlement("virtual", virtual), settlement("external", external)
    return Story(*settled, own("tcc_authorization", auction="A", amount=tcc))


def test_unsecured_credit_cannot_back_tccs():
    story = owing(0, 0, 300)
    story.then(support(1000, 100))
    assert story["shortfall"] == "200.00"


@pytest.mark.parametrize(
    ("markets", "allocated", "short"),
    [
        ({}, {}, {}),
        ({"virtual": 100, "external": 200, "tcc": 300}, None, {}),
        ({"virtual": 40, "external": 900}, None, {"virtual": 60}),
        ({"virtual": 0}, None, {"virtual": 100}),
        ({"tcc": 250}, None, {"tcc": 50}),
        ({"virtual": 1300}, None, {"unallocated": 300}),
        ({"tcc": 900}, {"tcc": 500}, {}),
        (
            {"virtual": 2700, "external": 300},
            {"virtual": 1350, "external": 150},
            {"external": 50, "unallocated": 300},
        ),
    ],
)
def test_a_market_can_be_short_while_the_total_is_covered(markets, allocated, short):
    def written(amounts):
        return {market: f"{amount}.00" for market, amount in amounts.items()}

    story = owing(100, 200, 300)
    story.then(support(1000, 500), own("credit_allocation", markets=markets))
    assert story["allocated"] == written(allocated or markets)
    assert story["market_shortfalls"] == written(short)
    assert story["shortfall"] == f"{sum(short.values())}.00"


CENTS = st.integers(0, 1000)


@given(
    st.dictionaries(st.sampled_from(list(COMPONENTS)), CENTS),
    st.fixed_dictionaries(dict.fromkeys(COMPONENTS, CENTS)),
    st.integers(0, 9000),
    st.integers(0, 9000),
)
def test_no_allocation_creates_credit(wanted, needs, unsecured, collateral):
    allocated, short = allocate(wanted, needs, unsecured, collateral)
    assert all(0 <= allocated[market] <= cents for market, cents in wanted.items())
    assert sum(allocated.values()) <= unsecured + collateral
    assert sum(allocated.get(market, 0) for market in SECURED_ONLY) <= collateral
    secured = sum(needs[market] for market in SECURED_ONLY)
    assert sum(short.values()) >= shortfall(sum(needs.values()), secured, unsecured, collateral)


def test_every_component_is_a_market():
    assert get_args(Market) == tuple(COMPONENTS)
