"""The folders that pin what each format stored."""

import json
from datetime import datetime
from pathlib import Path

import pytest

from gridcredit.bus import Outgoing
from gridcredit.store.layout._keys import FORMAT

HERE = Path(__file__).parent
FOLDERS = [HERE / f"format-{number}" for number in range(1, FORMAT + 1)]
every_format = pytest.mark.parametrize("folder", FOLDERS, ids=lambda folder: folder.name)

CORRECTED = {
    # Its charges stop three weeks before the clock, and the missing days were averaged as 0. Its
    # energy totals, WTSC and initial settlements lack months that are due.
    "Example Retail": {
        "components.energy": "1920000.00",
        "operating_requirement": "2332000.00",
        "shortfall": "2332000.00",
        "incomplete": 4,
    },
    # The spot auction bought its deficiency, and no purchase followed.
    "Example Capacity": {"incomplete": 1},
}
"""The figures that were wrong when format 1 was written, with their right values."""


def lines(path):
    return path.read_bytes().splitlines(keepends=True)


def assert_reports(found, folder, *, as_stored=False):
    """Later releases may add fields, and make the corrections listed."""
    expected = json.loads((folder / "report.json").read_text("utf-8"))
    assert found["customers"].keys() == expected["customers"].keys()
    for name, entry in expected["customers"].items():
        for figure, right in ({} if as_stored else CORRECTED.get(name, {})).items():
            field, _, part = figure.partition(".")
            entry[field] = entry[field] | {part: right} if part else right
        assert {field: found["customers"][name][field] for field in entry} == entry
    assert found["late"] == expected["late"]


def put_on_the_topics(rig, folder):
    """Give a rig the topics and the time that go with a folder's state."""
    rig.now = datetime.fromisoformat("2026-06-01T10:00:00-04:00").timestamp()
    rig.send(*(line.strip() for line in lines(folder / "events.jsonl")))
    for topic, partition, value in map(json.loads, lines(folder / "published.jsonl")):
        key = value["id"].encode() if topic == "dead-letters" else None
        rig.topics.append(Outgoing(topic, key, json.dumps(value).encode(), partition))
    rig.now += 100
