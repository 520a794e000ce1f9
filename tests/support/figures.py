"""The cold-snap case, and the part of a report that it gives figures for."""

import json


def cold_snap(shared):
    """Return the case's lines, and the expected figures by number of leading lines."""
    lines = (shared / "cases/cold-snap.jsonl").read_bytes().splitlines()
    expected = json.loads((shared / "cases/cold-snap.expected.json").read_text())
    return lines, {int(count): figures for count, figures in expected.items()}


def headline(customers):
    return {
        name: {
            "operating_requirement": entry["operating_requirement"],
            "components": {part: entry["components"][part] for part in ("external", "virtual")},
            "shortfall": entry["shortfall"],
        }
        for name, entry in customers.items()
    }
