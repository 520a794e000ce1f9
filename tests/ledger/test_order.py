"""The one rule: figures follow the facts known, and not their order or repeats."""

import random
from collections import Counter

import pytest

from gridcredit.events import parse_event
from gridcredit.ledger import Ledger
from gridcredit.rulebook import load_rules
from gridcredit.tariff.money import exact, to_cents
from gridcredit.tariff.working import Working
from tests.support.events import encoded
from tests.support.stories import random_story


def story_of(seed):
    return random_story(seed, length=(20, 80, 250)[seed % 3])


def play(events, chance=None):
    """With `chance`, reprice at random moments; without, only at the end, from the facts alone."""
    ledger = Ledger(load_rules())
    for event in events:
        ledger.apply(event)
        if chance and chance.random() < 0.7:
            ledger.reprice()
    return ledger


@pytest.mark.parametrize("seed", range(150))
def test_any_order_and_any_repeats_give_the_same_report(seed):
    chance = random.Random(seed)
    events = [parse_event(encoded(each)) for each in story_of(seed)]
    expected = play(events).totals()
    for _ in range(3):
        again = events + chance.choices(events, k=len(events) // 2)
        chance.shuffle(again)
        assert play(again, chance).totals() == expected


@pytest.mark.parametrize("seed", range(30))
def test_running_sums_equal_a_recomputation_after_every_event(seed):
    ledger = Ledger(load_rules())
    for each in random_story(seed):
        ledger.apply(parse_event(encoded(each)))
        ledger.reprice()
        for book in ledger.books.values():
            afresh = Counter()
            with exact():
                for position in book.positions():
                    afresh[position.account] += to_cents(position.value(Working(shown=True)))
            assert Counter(book.sums.cents) == afresh


def test_the_stories_reach_every_stage_and_every_gap():
    sections, gaps = set(), set()
    for seed in range(150):
        ledger = play(parse_event(encoded(each)) for each in story_of(seed))
        for position in (each for book in ledger.books.values() for each in book.positions()):
            work = Working(shown=True)
            position.value(work)
            sections |= {step.section for step in work.steps if step.amount}
            gaps |= {gap.kind for gap in work.gaps}
    assert gaps == {"unpriced", "incomplete", "conflict", "stale_rate"}
    assert sections >= {
        *(f"26.4.2.2.1({stage})" for stage in (1, 2, 3)),
        *(f"26.4.2.2.2({stage})" for stage in (1, 2, "3)(i", "3)(ii", 4)),
        *(f"26.4.2.2.3({stage})" for stage in (1, 2, 3, 4)),
        "26.4.2.6",
    }
