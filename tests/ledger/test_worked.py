"""Short stories with their arithmetic, model-computed from the tariff and apart from this code.

Each applies the events in `given`. Each step then has an event, and ACME's requirement after it.
"""

import json
from pathlib import Path

import pytest

from gridcredit.events import parse_event
from gridcredit.files.rulebook import load_rules
from gridcredit.ledger import Ledger
from gridcredit.tariff.money import format_cents

STORIES = json.loads(Path(__file__).with_name("worked.json").read_text("utf-8"))


@pytest.mark.parametrize("story", STORIES, ids=lambda story: story["name"])
def test_worked_stories(story):
    ledger = Ledger(load_rules())
    for event in story["given"]:
        ledger.apply(parse_event(json.dumps(event).encode()))
    for step in story["steps"]:
        ledger.apply(parse_event(json.dumps(step["event"]).encode()))
        got = format_cents(ledger.totals()["ACME"].operating_requirement)
        assert got == step["operating_requirement"], step["why"]
