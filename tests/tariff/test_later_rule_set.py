"""Shipping a later rule set: in a copy of the package, with one more file among its parameters."""

import json
import os
import shutil
import subprocess
import sys
from datetime import date
from pathlib import Path

import pytest

import gridcredit
from gridcredit.errors import InputError
from gridcredit.files.rulebook import load_rules
from tests.history.price_files import write_spreads
from tests.support.events import clock, own, write_events

ROOT = Path(__file__).parents[2]
UNTIL = "GRIDCREDIT_SHIPPED_RULES_UNTIL"
LATER = """
name = "A later text"
effective = 2005-06-01
former_rmr = {section = "test", most_months = 10}
unsecured = {section = "test", cap = 40000000}
"""
"""It is dated before any real later set, so that `UNTIL` can take it and leave those out."""


@pytest.fixture(scope="module")
def release(tmp_path_factory):
    """Runs Python on the copy."""
    folder = tmp_path_factory.mktemp("release")
    package = shutil.copytree(Path(gridcredit.__file__).parent, folder / "gridcredit")
    (package / "tariff/parameters/zz-later.toml").write_text(LATER, "utf-8")

    def run(*arguments, until="2005-06-01"):
        env = os.environ | {"PYTHONPATH": str(folder), UNTIL: until}
        command = [sys.executable, "-m", *map(str, arguments)]
        done = subprocess.run(command, env=env, cwd=ROOT, capture_output=True, text=True)
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    return run


@pytest.mark.slow
def test_the_tests_of_the_first_set_still_pass(release):
    constants = "tests/tariff/test_constants.py::test_a_change_to_any_constant_fails_a_test"
    tests = ["tests/tariff/test_billing.py", "tests/tariff/test_support.py"]
    release("pytest", "-q", "-p", "no:cacheprovider", *tests, f"{constants}[former_rmr]")


@pytest.mark.parametrize(
    ("days", "until", "expected"),
    [
        (["2005-05-31"], "2005-06-01", ("800.00", 0)),
        (["2005-06-01"], "2005-06-01", ("1000.00", 0)),
        (["2005-06-01"], "2005-05-31", ("800.00", 0)),
        ([], "2005-06-01", ("800.00", 1)),
    ],
)
def test_it_holds_from_its_date_and_an_unknown_date_is_told(
    release, tmp_path, days, until, expected
):
    owed = own("rmr_obligation", generator="G", monthly=100, first_month="2025-01", months=20)
    events = write_events(tmp_path / "events.jsonl", [owed, *map(clock, days)])
    report = json.loads(release("gridcredit", "replay", events, "--json", until=until))
    entry = report["customers"]["ACME"]
    assert (entry["operating_requirement"], entry["unpriced"]) == expected


def test_a_backtest_names_it_and_does_not_take_its_date_for_that_of_a_users_file(release, tmp_path):
    spreads = [("04/04/2005 12:00", "WEST", 10), ("05/02/2005 12:00", "WEST", 20)]
    mine = tmp_path / "mine.toml"
    mine.write_text('name = "Mine"\neffective = 2005-04-01\n', "utf-8")
    prices = write_spreads(tmp_path / "prices", spreads)
    arguments = prices, "--from", "2005-05", "--against", mine, "--json"
    report = json.loads(release("gridcredit", "backtest", *arguments))
    names = [each["name"] for each in report["rule_sets"]]
    assert names == [f"{load_rules().names[0]} + A later text", "Mine"]
    assert [each for each in report["warnings"] if "in force only from" in each] == []


def test_every_shipped_set_loads_and_leaves_the_first_as_it_is(monkeypatch):
    first = load_rules()
    monkeypatch.delenv(UNTIL)
    assert load_rules().on(date(2005, 4, 1)) == first.on(date.max)


@pytest.mark.parametrize(
    ("until", "cause"), [("soon", "'soon' is not a date"), ("1999-01-01", "1999-01-01 is before")]
)
def test_a_date_that_names_no_set_is_refused(monkeypatch, until, cause):
    monkeypatch.setenv(UNTIL, until)
    with pytest.raises(InputError, match=f"{UNTIL}: {cause}"):
        load_rules()
