"""The folders that pin what each format stored."""

import json
from datetime import datetime
from pathlib import Path

import pytest

from gridcredit.bus import Outgoing
from gridcredit.store.keys import FORMAT

HERE = Path(__file__).parent
FOLDERS = [HERE / f"format-{number}" for number in range(1, FORMAT + 1)]
every_format = pytest.mark.parametrize("folder", FOLDERS, ids=lambda folder: folder.name)


def lines(path):
    return path.read_bytes().splitlines(keepends=True)


def assert_reports(found, folder):
    """Later releases may add fields."""
    expected = json.loads((folder / "report.json").read_text("utf-8"))
    assert found["customers"].keys() == expected["customers"].keys()
    for name, entry in expected["customers"].items():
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
