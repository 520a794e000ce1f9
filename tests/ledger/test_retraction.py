"""Retracting an event equals never sending it."""

import json
import random

import pytest

from gridcredit import GridcreditWarning, replay
from gridcredit.events import event_from
from gridcredit.events.catalog import EVENT_TYPES
from gridcredit.ledger import UnknownCustomer
from tests.ledger.test_order import play, story_of
from tests.support.events import (
    DAY,
    Story,
    bid,
    clock,
    event,
    examples,
    needing,
    own,
    rates,
    retraction,
    settlement,
    support,
)

SEEDS = range(0, 230, 2)
RETRACTIONS = {"retraction", "market_retraction"}


def story_with_ids(seed):
    """The stories share three ids. Here a few events share one, and most have their own."""
    chance, story = random.Random(seed), story_of(seed)
    if seed % 5 == 0:  # One event of every type. No bid is of the day that is closed here.
        told = [event_from(json.loads(line)).model_dump(mode="json") for line in examples()]
        story = [*story, *(it for it in told if it["type"] not in (*RETRACTIONS, "closed_through"))]
        story.append(event("closed_through", day="2020-01-01"))
    return [each | {"id": f"e{chance.randrange(2 * len(story))}"} for each in story]


def choose(story, chance):
    share = chance.choice([0.05, 0.3, 0.8, 1])
    return {(it.get("customer"), it["id"]): it for it in story if chance.random() < share}


def positions(ledger):
    return {
        (name, position.name, position.cents, frozenset(position.gaps))
        for name, book in ledger.books.items()
        for position in book.positions()
        if position.cents or position.gaps
    }


@pytest.mark.slow
@pytest.mark.parametrize("seed", SEEDS)
def test_retracting_equals_never_sending(seed):
    chance, story = random.Random(seed), story_with_ids(seed)
    wrong = choose(story, chance)
    expected = play(event_from(it) for it in story if (it.get("customer"), it["id"]) not in wrong)
    events, retractions = (
        [event_from(each) for each in told] for told in (story, map(retraction, wrong.values()))
    )
    mixed = events + retractions + chance.choices(events + retractions, k=20)
    chance.shuffle(mixed)
    for order in (events + retractions, retractions + events, mixed):
        found = play(order, chance)
        assert found.totals() == expected.totals()
        assert positions(found) == positions(expected)
        assert found.market.closed == expected.market.closed


@pytest.mark.slow
def test_those_stories_retract_every_type():
    chosen = (choose(story_with_ids(seed), random.Random(seed)) for seed in SEEDS)
    retracted = {each["type"] for wrong in chosen for each in wrong.values()}
    assert EVENT_TYPES.keys() - retracted == RETRACTIONS


def test_the_fact_that_it_beat_stands_again_even_if_that_came_later():
    old, wrong = needing(100), needing(900)
    story = Story(wrong, old)
    assert story.then(retraction(wrong)) == "100.00"


def test_a_stray_settlement_gives_the_positions_back():
    story, stray = (
        Story(rates(), bid("V", "virtual_supply", (50_000, 30))),
        settlement("virtual", 12),
    )
    assert (story.then(stray), story.then(retraction(stray))) == ("12.00", "1000000.00")


def test_a_customer_that_nothing_else_names_is_gone():
    ghost, member = (
        needing(5, customer="Acme"),
        event("affiliated_group", group="G", members={"Acme": 1}),
    )
    story = Story(support(1, 1), ghost, member, retraction(ghost))
    assert story.report().keys() == {"ACME", "Acme"}
    story.then(retraction(member))
    assert story.report().keys() == {"ACME"}
    with pytest.raises(UnknownCustomer):
        story.ledger.priced("Acme")


def test_a_stray_record_leaves_no_gap():
    stray = own("tcc_payment", tcc="T", day="2024-07-01")
    story = Story(support(1, 1), clock(DAY), stray)
    assert story["incomplete"] == 1
    story.then(retraction(stray))
    assert story.gaps() == []


def test_a_retraction_is_of_one_owner_and_cannot_be_retracted():
    ours, theirs = needing(1) | {"id": "x"}, needing(2, customer="B") | {"id": "x"}
    undo = retraction(ours)
    story = Story(ours, theirs, support(0, 0), undo, retraction(undo))
    story.then(event("market_retraction", event="x", reason="no such event"))
    assert [its["operating_requirement"] for its in story.report().values()] == ["0.00", "2.00"]


def test_a_retracted_closing_opens_its_days_and_a_retracted_late_event_is_not_counted():
    closing, late, also_late = event("closed_through", day=DAY), needing(1), needing(2)
    with pytest.warns(GridcreditWarning):
        result = replay(closing, late, also_late, retraction(late), retraction(closing), needing(3))
    assert result.report()["late"] == 1
    assert result.report()["customers"]["ACME"]["operating_requirement"] == "3.00"


def test_sending_it_again_under_its_old_id_gets_a_warning():
    wrong = needing(1)
    undo = retraction(wrong)
    with pytest.warns(GridcreditWarning, match="its id is retracted by"):
        replay(support(0, 0), wrong, undo, needing(2) | {"id": wrong["id"]})


@pytest.mark.parametrize("form", ["text", "html", "csv", "json"])
def test_an_explanation_gives_the_reason_and_the_author(form):
    wrong = needing(900)
    result = replay(support(0, 0), wrong, retraction(wrong, "typed twice", by="night desk"))
    change = result.explain("ACME", start=wrong["time"])
    assert {it.key: it.cents for it in change.detail.causes}["retractions"] == -90_000
    assert f"{wrong['id']} was retracted by night desk: typed twice" in change.render(form).decode()
