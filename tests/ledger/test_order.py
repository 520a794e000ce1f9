"""The one rule: figures follow the facts known, and not their order or repeats."""

import random
from collections import Counter
from fractions import Fraction
from functools import cache

import pytest

from gridcredit.events import parse_event
from gridcredit.events.catalog import EVENT_TYPES
from gridcredit.explain.position import ExplainedPosition
from gridcredit.explain.statement import Selection, explain
from gridcredit.files.rulebook import load_rules
from gridcredit.ledger import Ledger
from gridcredit.tariff.money import exact, to_cents
from gridcredit.tariff.working import Working
from tests.support.events import clock, encoded
from tests.support.stories import random_story


@cache
def story_of(seed):
    """Transactions; then all events together; then those that seldom meet by chance."""
    if seed >= 230:
        collateral = ["collateral_instrument", "collateral_instrument", "collateral_return"]
        return [clock("2025-04-02"), *random_story(seed, length=0, business=12, only=collateral)]
    if seed >= 226:
        dated = ["dsasp_resource", "ancillary_prices", "icap_position", "icap_spot_auction"]
        today = clock(("2024-10-28", "2025-04-02")[seed % 2])
        return [today, *random_story(seed, length=0, business=40, only=dated)]
    if seed >= 180:
        tccs = ["clock", "tcc_payment", *["tcc_award", "tcc_round"] * 2, *["tcc_price"] * 4]
        return random_story(seed, length=0, business=(25, 90)[seed % 2], only=tccs)
    if seed >= 150:
        return random_story(seed, length=30, business=(40, 120, 300)[seed % 3])
    return random_story(seed, length=(20, 80, 250)[seed % 3])


def play(events, chance=None):
    """With `chance`, reprice at random moments; without, only at the end, from the facts alone."""
    ledger = Ledger(load_rules())
    for event in events:
        ledger.apply(event)
        if chance and chance.random() < 0.7:
            ledger.reprice()
    return ledger


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(240))
def test_any_order_and_any_repeats_give_the_same_report(seed):
    chance = random.Random(seed)
    events = [parse_event(encoded(each)) for each in story_of(seed)]
    expected = play(events).totals()
    for _ in range(3):
        again = events + chance.choices(events, k=len(events) // 2)
        chance.shuffle(again)
        assert play(again, chance).totals() == expected


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(33))
def test_running_sums_equal_a_recomputation_after_every_event(seed):
    ledger = Ledger(load_rules())
    for each in random_story(seed) if seed < 30 else random_story(seed, length=10, business=120):
        ledger.apply(parse_event(encoded(each)))
        ledger.reprice()
        for book in ledger.books.values():
            afresh = Counter()
            with exact():
                for position in book.positions():
                    afresh[position.account] += to_cents(position.value(Working(shown=True)))
            assert Counter(book.sums.cents) == afresh


@pytest.mark.slow
def test_the_stories_reach_every_stage_and_every_gap():
    sections, gaps = set(), set()
    for seed in range(240):
        ledger = play(parse_event(encoded(each)) for each in story_of(seed))
        for position in (each for book in ledger.books.values() for each in book.positions()):
            work = Working(shown=True)
            with exact():
                position.value(work)
            sections |= {step.section for step in work.steps if step.amount}
            gaps |= {gap.kind for gap in work.gaps}
    assert gaps == {
        "unpriced",
        "incomplete",
        "conflict",
        "stale_rate",
        "expiring",
        "over_cap",
        "overdue",
    }
    assert sections >= {
        *(f"26.4.2.2.1({stage})" for stage in (1, 2, 3)),
        *(f"26.4.2.2.2({stage})" for stage in (1, 2, "3)(i", "3)(ii", 4)),
        *(f"26.4.2.2.3({stage})" for stage in (1, 2, 3, 4)),
        *(f"26.4.2.4.1.1({stage})" for stage in range(1, 8)),
        *(f"26.4.2.4.1.2({stage})" for stage in range(1, 5)),
        *(f"26.4.2.4.1.3({stage})" for stage in range(1, 4)),
        *(f"26.4.2.{part}" for part in ("1(a)", "1(b)", 3, "4.1", "4.1.4", "4.2", 5, 6, 7, 9, 10)),
        *(f"26.4.2.8({part})" for part in "ab"),
        *(f"26.4.3({part})" for part in ("i", "ii", "iii", "iv")),
    }


OF_THE_DESK = (
    "customer_profile",
    "collateral_request",
    "call_disputed",
    "call_extended",
    "call_note",
    "call_notice_sent",
)
OF_PEOPLE = {*OF_THE_DESK, "call_acknowledged", "cure_confirmed", "dismissal", "history_load"}
OF_PEOPLE |= {"bid_batch", "bidding_suspension"}  # The gate judges in order.
OF_PEOPLE |= {"retraction", "market_retraction"}  # These have a property of their own.
OF_PEOPLE |= {"rule_set"}  # test_rule_events.py shuffles these.
OF_PLACES = {"places", "feed_status", "tcc_nodal_prices"}
"""test_places.py shuffles these, and tests/files/test_tcc_auctions.py the last."""


def test_the_stories_have_every_type_that_order_does_not_matter_to():
    told = {each["type"] for seed in range(150, 156) for each in story_of(seed)}
    assert EVENT_TYPES.keys() - told == {"closed_through", *OF_PEOPLE, *OF_PLACES}


@pytest.mark.parametrize("seed", range(165, 195))
def test_each_position_has_a_name_of_its_own_and_steps_that_add_up_to_it(seed):
    ledger = play(parse_event(encoded(each)) for each in story_of(seed))
    ledger.reprice()
    for customer, book in ledger.books.items():
        worked = [ExplainedPosition.of(position) for position in book.charges.values()]
        assert len({each.name for each in worked}) == len(worked)
        for each in worked:
            assert to_cents(sum(Fraction(step.amount or 0) for step in each.steps)) == each.cents
        parts = explain(ledger, customer, Selection()).requirement
        assert sum(part.cents for part in parts) == book.totals().requirement
