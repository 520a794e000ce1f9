"""The cases in ../shared, which were computed apart from this code. Skipped where absent."""

import json

from gridcredit.events import parse_event
from gridcredit.files.rulebook import load_rules
from gridcredit.ledger import Ledger
from gridcredit.tariff.money import format_cents
from tests.support.figures import cold_snap, headline


def test_worked_stories(shared):
    stories = json.loads((shared / "cases/worked.json").read_text())
    assert stories
    for story in stories:
        ledger = Ledger(load_rules())
        for event in story["given"]:
            ledger.apply(parse_event(json.dumps(event).encode()))
        for step in story["steps"]:
            ledger.apply(parse_event(json.dumps(step["event"]).encode()))
            got = format_cents(ledger.totals()["ACME"].operating_requirement)
            assert got == step["operating_requirement"], f"{story['name']}: {step['why']}"


def test_cold_snap_at_every_checkpoint(shared):
    lines, expected = cold_snap(shared)
    ledger = Ledger(load_rules())
    for number, line in enumerate(lines, 1):
        ledger.apply(parse_event(line))
        ledger.reprice()
        if number in expected:
            entries = {name: totals.to_json() for name, totals in ledger.totals().items()}
            assert headline(entries) == expected.pop(number), f"after {number} lines"
    assert not expected
