"""The helpers that commands once used to read their books."""

import json
from importlib import import_module

from gridcredit.settings import Settings


def test_the_helpers_still_read_event_files(tmp_path):
    books = import_module("gridcredit.cli.books")
    event = {"type": "credit_support", "id": "c1", "time": "2025-01-02T00:00:00Z"}
    path = tmp_path / "events.jsonl"
    path.write_text(json.dumps(event | {"customer": "A", "unsecured": "5", "collateral": "7"}))

    ledger, as_of, warnings = books.books_of("A", Settings(), [path], [])

    assert (ledger.totals()["A"].collateral, as_of, list(warnings)) == (700, None, [])
    assert list(books.replay_of([path], [], ["A"]).report()["customers"]) == ["A"]
