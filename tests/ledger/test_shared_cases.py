"""The cases in ../shared, which were computed apart from this code. Skipped where absent."""

from gridcredit.events import parse_event
from gridcredit.files.rulebook import load_rules
from gridcredit.ledger import Ledger
from tests.support.figures import cold_snap, headline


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
