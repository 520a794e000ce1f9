"""From the total to the formula. Expected values are model-computed."""

from datetime import date
from decimal import Decimal

import pytest

from gridcredit.explain import Selection, explain
from gridcredit.explain.parts import PARTS, part_of
from gridcredit.ledger.charges import CHARGES
from gridcredit.tariff.money import to_cents
from tests.support.events import Story, bid, examples, prices, rates, scheduled, settlement, support
from tests.support.stories import random_story

SELECTIONS = [
    Selection(),
    Selection(top=1),
    Selection(parts=["virtual"]),
    Selection(day=date(2024, 11, 3)),
    Selection(gaps_only=True),
]


def test_a_position_shows_its_stage_formula_and_the_events_that_won():
    table, old, new = rates(), bid("E", "export", (99, 50)), bid("E", "export", (10, 50))
    rest = (
        scheduled("E", 10),
        prices("DAM", PJM="40.0005"),
        bid("E", "export", (12, 60), market="HAM"),
    )
    ledger = Story(table, old, new, *rest, prices("DAM", NPX=1), support(1, 2)).ledger
    found = explain(ledger, "ACME").to_json()
    [part] = found["requirement"]
    [position] = part["positions"]
    assert (part["section"], position["stage"], position["amount"]) == ("26.4.2.2", "2+3", "520.01")
    assert position["steps"][0] == {
        "section": "26.4.2.2.2(2)",
        "title": "E: export stage 2",
        "formula": "10 MWh scheduled × max(EPD-2 9, DAM 40.0005)",
        "amount": "400.005",
    }
    assert [it["id"] for it in position["events"]] == [it["id"] for it in (table, new, *rest)]
    assert [part["amount"] for part in found["support"]] == ["1.00", "2.00"]


@pytest.mark.parametrize("seed", range(12))
def test_whatever_is_selected_adds_up(seed):
    ledger = Story(*random_story(seed)).ledger
    for selection in SELECTIONS:
        found = explain(ledger, "C0", selection)
        assert sum(part.cents for part in found.requirement) == ledger.totals()["C0"].requirement
        for part in found.requirement:
            assert sum(line.cents for line in (*part.positions, *part.others)) == part.cents
            assert all("not shown" in other.label for other in part.others)
            for position in part.positions:
                steps = sum(Decimal(step.amount or 0) for step in position.steps)
                assert to_cents(steps) == position.cents


def test_the_largest_are_shown_and_hidden_gaps_are_counted():
    imports = [bid(f"I{n}", "import", (n, 1)) for n in (1, 3, 2)]
    unpriced, virtual = bid("U", "import", (1, 1), location="NPX"), bid("V", "virtual_load", (1, 1))
    ledger = Story(rates(), *imports, unpriced, virtual, settlement("virtual", 5)).ledger
    external, settled = explain(ledger, "ACME", Selection(top=1)).requirement
    assert [position.cents for position in external.positions] == [3600]
    assert external.others == (("3 positions not shown, 1 with gaps", 3600),)
    assert ([position.cents for position in settled.positions], settled.others) == ([500], ())
    [doubted] = explain(ledger, "ACME", Selection(gaps_only=True)).requirement[0].positions
    assert doubted.gaps[0].kind == "unpriced"


def test_every_account_has_its_part():
    assert {part_of(charge.account) for charge in CHARGES} <= PARTS.keys()


def test_every_component_of_the_examples_is_worked_out():
    ledger, others = Story(*examples()).ledger, {}
    for customer, totals in ledger.totals().items():
        found = explain(ledger, customer)
        assert sum(part.cents for part in found.requirement) == totals.requirement
        for part in (*found.requirement, *found.support):
            assert sum(line.cents for line in (*part.positions, *part.others)) == part.cents
            assert all(position.steps for position in part.positions if position.cents)
            if part.others:
                [others[part.key]] = part.others
    assert list(others) == ["tcc"]
    assert others["tcc"].label.startswith("only the greatest counts, of award calculation")
