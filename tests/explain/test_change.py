"""A change and its causes. Expected values are model-computed."""

import random
from dataclasses import replace
from datetime import UTC, datetime, timedelta

import pytest

from gridcredit.errors import InputError
from gridcredit.events import parse_event
from gridcredit.explain import Entry, History, explain_change
from gridcredit.explain.history import parse_moment
from gridcredit.explain.parts import figures
from gridcredit.files.rulebook import load_rules
from tests.support.events import (
    Story,
    bid,
    encoded,
    examples,
    flowed,
    payment,
    prices,
    rates,
    scheduled,
    settlement,
    support,
    withdrawn,
)
from tests.support.stories import random_story

LONG_AGO = datetime(2020, 1, 1, tzinfo=UTC)


def history(events, customer="ACME"):
    entries = [Entry(event.time, event) for event in map(parse_event, map(encoded, events))]
    return History(customer, load_rules(), entries)


def test_each_event_is_charged_to_its_cause():
    steps = [
        (rates(), None, 0),
        (bid("I", "import", (10, 1)), "new_bids", 120),
        (bid("I", "import", (20, 1)), "revisions", 120),
        (bid("V", "virtual_load", (2, 1)), "new_bids", 30),
        (withdrawn("V"), "revisions", -30),
        (rates(ipd="13"), "rates", 20),
        (scheduled("I", 10), "stage_moves", -130),
        (scheduled("I", 5), "schedule_corrections", -65),
        (prices("DAM", PJM=40), None, 0),
        (flowed("I", 0), None, 0),
        (prices("RT", PJM=100), "stage_moves", 235),
        (prices("RT", PJM=90), "price_corrections", -50),
        (support(0, 75), "support", 75),
        (settlement("external", 240), "settlements", -10),
        (payment("external", "p", 200), "payments", -200),
    ]
    change = explain_change(history([step[0] for step in reversed(steps)]), LONG_AGO)
    found = {it.event.id: (it.cause, it.cents) for cause in change.causes for it in cause.effects}
    assert found == {
        event["id"]: (cause, 100 * dollars) for event, cause, dollars in steps if cause
    }
    assert change.cents == sum(cause.cents for cause in change.causes) == 4000


def test_one_event_can_post_one_price_and_correct_another():
    known = [rates(epd="0"), prices("DAM", PJM=40)]
    for bus in ("PJM", "NPX"):
        known += bid(bus, "export", (1, 70), location=bus), scheduled(bus, 1)
    start = datetime.fromisoformat(known[-1]["time"])
    change = explain_change(history([*known, prices("DAM", PJM=41, NPX=50)]), start)
    causes = {cause.key: cause.cents for cause in change.causes}
    assert causes == {"stage_moves": -2000, "price_corrections": 100}


@pytest.mark.parametrize("seed", range(15))
def test_the_causes_lead_from_one_replay_to_the_other(seed):
    chance, first = random.Random(seed), datetime(2024, 11, 6, tzinfo=UTC)
    events = [support(0, 0, "C0"), *random_story(seed)]
    times = [first + timedelta(minutes=chance.randrange(40) * bool(n)) for n in range(len(events))]
    events = [each | {"time": time.isoformat()} for each, time in zip(events, times, strict=True)]
    start, end = sorted(chance.sample(times, 2))
    change = explain_change(history(events, "C0"), start, end, top=2)
    for moment, totals in ((start, change.before), (end, change.after)):
        known = (each for each, time in zip(events, times, strict=True) if time <= moment)
        assert Story(*known).ledger.totals()["C0"] == totals
    for part, cents in figures(change.after).items():
        listed = sum(it.cents for c in change.causes for it in c.effects if it.part == part)
        rest = sum(cause.rest.get(part, 0) for cause in change.causes)
        summed = sum(cause.parts.get(part, 0) for cause in change.causes)
        assert listed + rest == summed == cents - figures(change.before)[part]


def test_the_other_components_and_the_date_are_causes_too():
    found = set()
    for customer, totals in Story(*examples()).ledger.totals().items():
        change = explain_change(history(examples(), customer), LONG_AGO)
        assert sum(cause.cents for cause in change.causes) == totals.requirement
        found |= {(cause.key, part) for cause in change.causes for part in cause.parts}
    assert found >= {("inputs", "tcc"), ("inputs", "bidding"), ("support", "collateral")}
    assert "date" in dict(found)


def test_a_history_that_does_not_give_the_stored_figures_says_so():
    events = [rates(), bid("I", "import", (10, 1))]
    stored = Story(*events).ledger.totals()["ACME"]
    whole, holed = (replace(history(some), stored=stored) for some in (events, events[1:]))
    assert explain_change(whole, LONG_AGO, LONG_AGO).warnings == ()
    assert "0.00 here and 120.00 there" in explain_change(holed, LONG_AGO).warnings[0]


def test_times_without_an_offset_are_new_yorks():
    assert parse_moment("2025-01-21 17:00") == parse_moment("2025-01-21t22:00:00z")
    assert parse_moment("2025-07-01") == datetime(2025, 7, 1, 4, tzinfo=UTC)
    for text in ("2024-11-03T01:30", "2024-03-10T02:30", "01/02/2025", "0001-01-01"):
        with pytest.raises(InputError, match=text):
            parse_moment(text)
