"""`gridcredit backtest`."""

import json
import random
from datetime import date, timedelta

import pytest
from click.testing import CliRunner

from gridcredit.cli import main
from gridcredit.files.prices.frame import read_prices
from gridcredit.files.rulebook import load_rules
from gridcredit.history.backtest.run import Backtest
from gridcredit.history.rates import rate_table
from tests.history.price_files import whole_day, write_spreads

# December gives IPD-7 at PJM a rate of 97.00. March is the first of its season.
ROWS = [
    ("12/16/2024 07:00", "PJM", 0),
    ("12/17/2024 07:00", "PJM", 100),
    ("02/18/2025 07:00", "PJM", 97),
    ("02/19/2025 07:00", "PJM", "97.01"),
    ("02/20/2025 07:00", "PJM", 100),
    ("02/20/2025 08:00", "PJM", 597),
    ("03/18/2025 07:00", "PJM", 9999),
]


@pytest.fixture
def folder(tmp_path):
    return write_spreads(tmp_path / "prices", ROWS)


@pytest.fixture
def rules(tmp_path):
    def write(body="percentile = 50", effective="2005-04-01", name="Other"):
        path = tmp_path / "rules.toml"
        path.write_text(f'name = "{name}"\neffective = {effective}\n[ipd]\nsection = "t"\n{body}')
        return path

    return write


def run(*arguments):
    return CliRunner().invoke(main, ["backtest", *map(str, arguments)])


def imports(*arguments):
    report = json.loads(run(*arguments, "--json").stdout)
    return [each["tables"]["ipd"] for each in report["rule_sets"]]


def test_only_a_spread_above_the_rate_of_earlier_hours_is_uncovered(folder):
    [table] = imports(folder)
    february, march = table["months"].values()
    assert (february["hours"], february["exceeded"], february["percent"]) == (4, 3, "75.00")
    assert (february["uncovered"], february["mean_rate"]) == ("503.01", "97.00")
    assert february["history_months"] == 1
    assert (march["hours"], march["unrated"], march["uncovered"]) == (0, 1, None)
    days = [(day["day"], day["uncovered"]) for day in table["worst_days"]]
    assert days == [("2025-02-20", "503.00"), ("2025-02-19", "0.01")]
    assert table["worst_days"][0]["worst_hour"]["hour"] == "2025-02-20T08:00:00-05:00"
    assert {each["group"]: each["exceeded"] for each in table["groups"]} == {
        "IPD-7": 3,
        "IPD-13": 0,
    }


def test_its_rates_are_those_of_the_rates_command(tmp_path):
    dice, book = random.Random(1), load_rules()
    days = [date(2024, 12, 20) + timedelta(days=n) for n in range(0, 70, 3)]
    rows = [row for day in days for row in whole_day(day, lambda *_: dice.randint(-99, 99))]
    history = read_prices([write_spreads(tmp_path, rows)])
    result = Backtest(history, date(2025, 2, 1), None).run("", book, lambda _: None)
    rates = {name: {t.key: t.rate for t in tally.trials} for name, tally in result.tables.items()}
    assert rates == rate_table(history, "2025-02", book).cents


@pytest.mark.parametrize(
    ("effective", "more", "rate"),
    [
        ("2005-04-01", [], "50.00"),
        ("2025-02-20", [], "73.50"),
        ("2026-01-01", [], "97.00"),
        ("2026-01-01", ["--throughout"], "50.00"),
    ],
)
def test_two_rule_sets(folder, rules, effective, more, rate):
    arguments = [folder, "--against", rules(effective=effective), *more]
    assert [table["mean_rate"] for table in imports(*arguments)] == ["97.00", rate]
    assert ("is in force only from" in run(*arguments).stderr) == (rate != "50.00")


def test_a_group_with_no_hours_in_its_window_takes_an_earlier_table(folder, rules):
    [table] = imports(folder, "--rules", rules("windows = [{ months = 1, weight = 1 }]"))
    assert table["months"]["2025-02"]["mean_rate"] == "97.00"


def test_the_table_and_the_page_show_the_figures_and_names_as_text(folder, rules, tmp_path):
    name, page = "<script>[red]", tmp_path / "report.html"
    text = run(folder, "--against", rules(name=name), "--html", page).stdout
    html = page.read_text()
    for shown in ("3 of 4", "75.0%", "503.01", "4 of 4", "1 with no rate", "on only 1 month"):
        assert shown in text.replace("\n  ", " ") and shown in html
    assert name in text and "&lt;script&gt;[red]" in html
    assert "<script" not in html and "http" not in html
    assert html.count("<svg") == 4


@pytest.mark.parametrize(
    ("name", "more", "cause"),
    [
        ("damlbmp.csv", [], "no final real-time prices were read"),
        ("", ["--to", "2024-12"], "no month to test"),
        ("", ["--to", "2025-01"], "no hour from 2025-01-01 to 2025-01-31 has both prices"),
        ("", ["--from", "January"], "not a month"),
    ],
)
def test_the_command_refuses(folder, name, more, cause):
    result = run(folder / name, *more)
    assert (result.exit_code, result.stdout, cause in result.stderr) == (1, "", True)


@pytest.mark.slow
def test_january_2025(shared):
    lbmp = shared / "data" / "lbmp"
    [report] = json.loads(run(lbmp / "day-ahead", lbmp / "real-time", "--json").stdout)["rule_sets"]
    january = {name: table["months"]["2025-01"] for name, table in report["tables"].items()}
    assert {name: (each["exceeded"], each["hours"]) for name, each in january.items()} == {
        "ipd": (259, 2976),
        "epd": (429, 2976),
        "vsg": (436, 8184),
        "vlg": (1276, 8184),
    }
    assert report["findings"][0].startswith("January 2025")
    assert "far more than 3.0% of hours, on only 1 month of history" in report["findings"][0]
