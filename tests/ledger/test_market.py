"""A cell is made when it is first read, and says what it would have said had it been there."""

from decimal import Decimal
from random import Random

import pytest

from gridcredit.events import event_from
from gridcredit.files.rulebook import load_rules
from gridcredit.ledger import market as markets
from gridcredit.ledger._outcome import FactOutcome
from gridcredit.ledger._quote import HourLocationQuote
from gridcredit.ledger.market import Market
from tests.support.events import HOUR, Story, bid, clock, own, prices, rates, retraction, scheduled

SPELLINGS = ["PJM", "61847", "PJM_GEN_KEYSTONE", "24065", "NPX"]
OTHERS = [f"BUS {number}" for number in range(30)]


@pytest.mark.parametrize("seed", range(10))
def test_early_and_late_cells_have_the_prices_that_win(seed):
    random, rules = Random(seed), load_rules()
    early, late, facts = Market(rules, {}), Market(rules, {}), set()
    hour = event_from(prices("DAM")).hour
    cells = [early.cell(hour, name) for name in SPELLINGS + OTHERS][: len(SPELLINGS)]
    for _ in range(60):
        id = random.choice("abc")
        if random.random() < 0.15:
            had = {fact for fact in facts if fact[2] == id}
            assert early.retract_prices(id) == late.retract_prices(id) == bool(had)
            facts -= had
        else:
            lbmp = {name: random.choice([0, 1]) for name in random.sample(SPELLINGS, 2)}
            lbmp |= dict.fromkeys(random.choice([[], OTHERS]), 5)
            time = f"2024-07-0{random.randint(1, 2)}T00:00:00Z"
            event = event_from(prices("DAM", **lbmp) | {"id": id, "time": time})
            new = {(name, event.time, id, price) for name, price in lbmp.items()} - facts
            facts |= new
            wins = any(it == max(rival for rival in facts if rival[0] == it[0]) for it in new)
            assert early.add(event) is late.add(event) is FactOutcome(wins if new else None)
        for cell in cells:
            given = (
                [it for it in facts if it[0] == name] for name in early.spellings(cell.location)
            )
            winner = max(next(filter(None, given), []), default=None)
            for each in filter(None, (cell, late.known_cell(hour, cell.location))):
                found = [(it.time, it.id, each.dam) for it in each.sources(("dam",))]
                assert found == ([winner[1:]] if winner else [])
                assert (each.dam is None) == (winner is None)


def sources(story):
    [position] = story.ledger.books["ACME"].days[event_from(clock(HOUR[:10])).day].positions()
    return {source.id for source in position.sources()}


def test_a_borrowed_price_that_is_replaced_and_retracted_is_no_longer_cited():
    borrowed, its_own = prices("DAM", PJM_GEN_KEYSTONE=20), prices("DAM", PJM=30)
    story = Story(rates(), bid("X", "export", (1, 1)), scheduled("X", 1), borrowed, its_own)
    assert story.then(retraction(borrowed)) == "30.00"
    assert sources(story) & {borrowed["id"], its_own["id"]} == {its_own["id"]}


def test_a_table_that_changes_nothing_rates_no_cell_and_is_cited(monkeypatch):
    first, again = rates(), rates()
    story = Story(first, bid("I", "import", (1, 1)))
    with monkeypatch.context() as patch:
        patch.setattr(markets, "rates_of", lambda *_: pytest.fail("a cell was rated"))
        story.then(again, rates("2024-08", ipd="99"))
    assert sources(story) & {first["id"], again["id"]} == {again["id"]}
    assert story.then(rates(ipd="13")) == "13.00"


def test_a_clock_reprices_charges_only_on_another_day():
    story = Story(clock("2024-07-10"), own("energy_charge", day="2024-07-09", amount="5"))
    story.ledger.apply(event_from(clock("2024-07-10")))
    assert not story.ledger._stale
    story.ledger.apply(event_from(clock("2024-07-11")))
    assert story.ledger._stale


def test_a_cell_on_its_own_keeps_the_later_price():
    event = event_from(prices("DAM"))
    cell = HourLocationQuote(event.hour, "PJM", load_rules().rules[0])
    assert cell.record("dam", (event.time, "b"), Decimal(1), {})
    assert not cell.record("dam", (event.time, "a"), Decimal(2), {})
    assert cell.dam == 1
