"""A ledger follows its `rule_set` events, and ends as one that began with those rules."""

import random

import pytest

from gridcredit import GridcreditWarning, replay
from gridcredit.events import RejectedEvent, event_from
from gridcredit.events._rule_set import OPENING_ID
from gridcredit.files.rulebook import load_rules, rules_from_texts
from gridcredit.ledger import Ledger
from tests.ledger.test_order import story_of
from tests.ledger.test_retraction import positions
from tests.support.events import Story, bid, event, prices, rates, retraction, rule_set, support
from tests.test_rule_sets import FICTIONAL, overlay

OTHER = FICTIONAL.read_text("utf-8").replace("effective = 2025-03-01", "effective = 2000-01-01")
CAPPED = overlay("unsecured", "cap = 1000", "2000-01-01")


def priced(rules, events):
    ledger = Ledger(rules)
    for each in events:
        ledger.record(event_from(each))
        ledger.reprice()
    return ledger


@pytest.mark.parametrize("seed", range(150, 156))
def test_a_change_in_place_equals_a_start_with_those_rules(seed):
    story, chance = story_of(seed), random.Random(seed)
    sets = [rule_set(CAPPED), rule_set(OTHER, CAPPED), wrong := rule_set(), retraction(wrong)]
    expected = priced(rules_from_texts((OTHER, CAPPED)), story)
    assert positions(expected) != positions(priced(load_rules(), story))
    mixed = story + sets
    chance.shuffle(mixed)
    for order in (story + sets, mixed):
        found = priced(load_rules(), order)
        assert (found.totals(), positions(found)) == (expected.totals(), positions(expected))


def test_a_large_pool_is_summed_again():
    weight = overlay("cts", "hourly_weight = 0.5", "2000-01-01")
    story = [bid(f"X{n}", "export", market="HAM", cts=[4, 4, 4, 4]) for n in range(20)]
    closed = event("ham_closed", hour=story[0]["hour"], rtc={story[0]["location"]: [10] * 4})
    found = Story(rates(), prices("DAM"), closed, *story)
    assert (found.then(), found.then(rule_set(weight))) == ("800.00", "1600.00")


def test_the_opening_set_loses_to_any_other_and_can_be_retracted():
    other, opening = rule_set(), rule_set(CAPPED, id=OPENING_ID)
    story = Story(support(5000, 0), other, opening, rules=rules_from_texts((CAPPED,)))
    assert story["unsecured"] == "5000.00"
    story.then(retraction(other))
    assert story["unsecured"] == "1000.00"
    story.then(retraction(opening))
    assert story["unsecured"] == "5000.00"


def test_pinned_rules_hold_whatever_the_events_say(tmp_path, monkeypatch):
    (path := tmp_path / "rules.toml").write_text(overlay("unsecured", "cap = 7", "2000-01-01"))
    events = [support(5000, 0), rule_set(CAPPED)]

    def unsecured(**more):
        return replay(events, **more).report()["customers"]["ACME"]["unsecured"]

    assert (unsecured(), unsecured(rules=path), unsecured(rules=[])) == (
        "1000.00",
        "7.00",
        "5000.00",
    )
    monkeypatch.setenv("GRIDCREDIT_RULES", str(path))
    assert unsecured() == "1000.00"

    story = Story(*events)
    story.ledger.pin_rules(load_rules([path]))
    story.then(rule_set())
    assert story["unsecured"] == "7.00"


def test_files_that_are_not_valid_are_rejected_and_change_nothing():
    wrong, cause = rule_set(CAPPED, overlay("unsecured", "cap = -1")), r"files\[1\]: unsecured.cap"
    story = Story(support(5000, 0))
    with pytest.raises(RejectedEvent, match=cause):
        story.then(wrong)
    assert story.ledger.market.rule_sets() == []
    with pytest.warns(GridcreditWarning, match=cause):
        assert replay([support(5000, 0), wrong]).report()["rejected"] == 1
