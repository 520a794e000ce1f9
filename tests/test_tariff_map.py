"""The manual's map of section 26.4, and its table of rules, name what exists."""

import re
from pathlib import Path

from gridcredit.tariff.requirement import COMPONENTS
from gridcredit.tariff.rules import Rules

ROOT = Path(__file__).parents[1]


def page(name):
    return (ROOT / "docs" / name).read_text("utf-8")


def test_every_module_and_test_of_the_map_exists():
    rows = [line.split(" | ") for line in page("tariff-map.md").splitlines() if "| 26." in line]
    for _, _, module, test in rows:
        assert (ROOT / "services/gridcredit" / module.strip("`")).is_file()
        file, name = test.strip("` |").split("::")
        assert f"def {name}(" in (ROOT / "tests" / file).read_text("utf-8")
    clauses = {re.search(r"[\d.]+", row[0])[0] for row in rows}
    assert clauses >= {"26.4.1", "26.4.3", *(section for section, _ in COMPONENTS.values())}


def test_every_table_of_rules_is_in_the_manual():
    assert [name for name in Rules.model_fields if f"`{name}`" not in page("rules.md")] == []
