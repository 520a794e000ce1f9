"""Today's code does what each release did, step by step, on the histories that it recorded."""

import pytest

from tests.compatibility.behaviour.comparing import (
    HERE,
    Difference,
    Intended,
    check_record,
    differences,
    name_of,
    read_intended,
)
from tests.compatibility.behaviour.player import open_player

RECORDS = {name_of(path): path for path in sorted(HERE.glob("*/*.jsonl.xz"))}


@pytest.mark.slow
@pytest.mark.parametrize("history", RECORDS)
async def test_a_history_goes_as_it_did(history, tmp_path):
    async with open_player(tmp_path, in_folder=history.endswith("/commands")) as player:
        await check_record(player, RECORDS[history], tmp_path)


def test_each_intended_difference_names_a_history_and_a_reason():
    assert len(RECORDS) >= 7
    names = {*RECORDS, *map(name_of, HERE.parent.glob("stored/*/going-on.jsonl.xz"))}
    assert [it for it in read_intended() if it.history not in names or not it.reason] == []


@pytest.mark.parametrize(
    ("was", "now", "places"),
    [
        ({"a": [{"b": 1}]}, {"a": [{"b": 1, "new_field": 2}]}, []),
        ({"a": None, "b": "1.00"}, {"b": "1.01"}, ["/a", "/b"]),
        ({"customers": {}}, {"customers": {"ACME": {}}}, ["/customers/ACME"]),
        ({"sent": {}}, {"sent": {"credit.bids": [{}]}}, ["/sent/credit.bids"]),
        ([1, 2], [1], ["/1"]),
        ([0], [False, 2], ["/0", "/1"]),
    ],
)
def test_only_a_new_field_is_no_difference(was, now, places):
    assert [it.place for it in differences(was, now, "")] == places


def test_an_intended_difference_covers_only_what_it_names():
    entry = Intended("a/b", "* GET /api/calls?limit=1 *: /status", "a reason", now="409")
    assert entry.covers(Difference("7 GET /api/calls?limit=1 as ann: /status", 200, 409))
    assert not entry.covers(Difference("7 GET /api/calls?limit=1 as ann: /status", 200, 500))
    assert not entry.covers(Difference("7 GET /api/calls?limit=1 as ann: /body", 200, 409))
