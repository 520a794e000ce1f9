import json
import random
from collections import defaultdict
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal

import pytest
from click.testing import CliRunner

from gridcredit.cli import main
from gridcredit.errors import InputError
from gridcredit.files.prices.frame import read_prices
from gridcredit.files.rulebook import load_rules, rules_from_texts
from gridcredit.history.rates import rate_table
from gridcredit.locations import ZONES, canonical_location
from gridcredit.tariff.money import format_cents, to_cents
from gridcredit.tariff.percentile import percentile
from tests.history.price_files import whole_day, write, write_spreads

MADE = datetime(2025, 3, 1, 5, tzinfo=UTC)
TABLES = ("ipd", "epd", "vsg", "vlg")
MONDAY, TUESDAY = "01/06/2025 07:00", "01/07/2025 07:00"
TWO_HOURS = [(MONDAY, "PJM", 0), (TUESDAY, "PJM", 100)]


def overlay(body, effective="2025-01-01", chart="ipd"):
    return f'name = "Test"\neffective = {effective}\n[{chart}]\nsection = "test"\n{body}\n'


def table_of(folder, rows, *overlays):
    history = read_prices([write_spreads(folder, rows)])
    return rate_table(history, "2025-03", rules_from_texts(overlays))


def event_of(folder, rows, *overlays):
    return table_of(folder, rows, *overlays).event(MADE)


def test_rounds_an_exact_half_up_and_floors_at_zero(tmp_path):
    event = event_of(tmp_path, [(MONDAY, "PJM", "1.00"), (TUESDAY, "PJM", "1.50")])
    assert event.pop("id").startswith("rates-2025-03-")
    assert event == {
        "type": "rates",
        "time": "2025-03-01T00:00:00-05:00",
        "month": "2025-03",
        "ipd": {"PJM": {"IPD-7": "1.49"}},
        "epd": {"PJM": {"EPD-7": "0.00"}},
        "vsg": {},
        "vlg": {},
        "history_through": "2025-01-07",
    }


def test_virtual_groups_pool_their_zones(tmp_path):
    rows = [(MONDAY, "WEST", -100), (MONDAY, "CAPITL", 100), (MONDAY, "N.Y.C.", -7)]
    event = event_of(tmp_path, rows)
    assert event["vsg"] == {"VSG-25": "94.00", "VSG-37": "0.00"}
    assert event["vlg"] == {"VLG-17": "94.00", "VLG-21": "7.00"}


def test_looks_back_from_april_2005_to_the_end_of_the_month_before(tmp_path):
    stamps = ["03/31/2005 23:00", "04/01/2005 00:00", "02/28/2025 23:00", "03/01/2025 00:00"]
    rows = [(stamp, "NPX", n) for n, stamp in enumerate(stamps)]
    assert event_of(tmp_path, rows)["ipd"] == {"NPX": {"IPD-12": "2.00", "IPD-18": "1.00"}}


@pytest.mark.slow
def test_every_rate_equals_one_worked_out_hour_by_hour(tmp_path):
    dice, rules = random.Random(2), load_rules()
    spreads = defaultdict(list)

    def spread(hour, name):
        value, location = Decimal(dice.randint(-9999, 9999)) / 100, canonical_location(name)
        in_force, bus = rules.rules[0], None if location in ZONES else location
        for table, sign in zip(TABLES[:2] if bus else TABLES[2:], (1, -1), strict=True):
            group = in_force.chart(table).group(in_force.slot(hour), location)
            spreads[table, bus, group].append(sign * value)
        return value

    days = [date(2024, 7, 4) + timedelta(days=n) for n in range(0, 240, 2)]
    event = event_of(tmp_path, [row for day in days for row in whole_day(day, spread)])
    assert len(spreads) == 4 * 18 * 2 + 72 + 30
    for (table, bus, group), values in spreads.items():
        rates = event[table][bus] if bus else event[table]
        assert rates[group] == format_cents(to_cents(max(percentile(values, 97), 0)))


def test_windows_are_weighted_before_the_floor_and_the_rounding(tmp_path):
    windows = "windows = [{ months = 2, weight = 1 }, { months = 3, weight = 2 }]"
    rows = [
        ("12/02/2024 07:00", "PJM", "10.01"),
        (MONDAY, "PJM", -3),
        ("12/02/2024 07:00", "NPX", 1),
    ]
    table = table_of(tmp_path, rows, overlay(f"percentile = 50\n{windows}"))
    # (−3 + 2 × 3.505) / 3, and NPX has no hour in the shorter window.
    assert table.event(MADE)["ipd"] == {"PJM": {"IPD-7": "1.34"}}
    assert any(warning.startswith("71 of 72 IPD rates left out") for warning in table.warnings)


def test_rules_that_change_in_the_month_add_their_groups(tmp_path):
    chart = (
        "percentile = 50\nseasons = { year = [1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12] }\n"
        'rows = [{ season = "year", days = "all", hours = "00-23", groups = ["NEW"] }]'
    )
    for effective, expected in [
        ("2025-03-01", {"NEW": "50.00"}),
        ("2025-03-31", {"IPD-7": "97.00", "NEW": "50.00"}),
        ("2025-04-01", {"IPD-7": "97.00"}),
    ]:
        assert event_of(tmp_path, TWO_HOURS, overlay(chart, effective))["ipd"]["PJM"] == expected


@pytest.mark.parametrize(
    ("change", "second"),
    [("percentile = 50", "50.00"), ("windows = [{ months = 1, weight = 1 }]", "none")],
)
def test_one_group_cannot_have_two_rates(tmp_path, change, second):
    with pytest.raises(InputError, match=f"IPD-7 at PJM two rates for 2025-03, 97.00 and {second}"):
        table_of(tmp_path, TWO_HOURS, overlay(change, "2025-03-15"))


def test_warns_of_short_history_and_gaps(tmp_path):
    write_spreads(tmp_path, [*TWO_HOURS, ("01/06/2025 08:00", "PJM", 0)])
    write(tmp_path / "more_rtlbmp.csv", [("01/06/2025 09:00", "PJM", 999)])
    table = rate_table(read_prices([tmp_path]), "2025-03", load_rules())
    assert table.event(MADE)["ipd"] == {"PJM": {"IPD-7": "94.00"}}
    late, early, absent, gaps, *groups = table.warnings
    assert late == "history starts late: at 2025-01-06T07:00:00-05:00, not on 2005-04-01"
    assert early.startswith("history ends early: at 2025-01-07T07:00:00-05:00")
    assert absent.endswith("K, H Q, NPX, O H")
    assert gaps.endswith("in 2025-01: 22 (from 2025-01-06T09:00:00-05:00) at PJM")
    assert len(groups) == 4


def test_whole_history_has_no_warning_of_its_extent(tmp_path):
    days = [date(2025, 2, day) for day in range(1, 29)]
    rows = [row for day in days for row in whole_day(day, lambda hour, name: 1)]
    overlays = [overlay("windows = [{ months = 1, weight = 1 }]", chart=name) for name in TABLES]
    counts = [warning.split()[0] for warning in table_of(tmp_path, rows, *overlays).warnings]
    assert counts == ["48", "48", "48", "22"]  # Only the groups of the other seasons.


def test_the_id_follows_the_rates(tmp_path):
    ids = [event_of(tmp_path, [(MONDAY, "PJM", spread)])["id"] for spread in (1, 1, 2)]
    assert ids[0] == ids[1] != ids[2]


def run(*arguments):
    return CliRunner().invoke(main, ["rates", *map(str, arguments)])


def test_the_command_prints_one_line_and_warns_apart(tmp_path):
    rules = tmp_path / "rules.toml"
    rules.write_text(overlay("percentile = 50"))
    before = datetime.now(UTC)
    result = run(write_spreads(tmp_path / "in", TWO_HOURS), "--month", "2025-03", "--rules", rules)
    assert result.exit_code == 0
    (event,) = map(json.loads, result.stdout.splitlines())
    assert event["ipd"] == {"PJM": {"IPD-7": "50.00"}}
    assert before <= datetime.fromisoformat(event["time"]) <= datetime.now(UTC)
    assert result.stderr.startswith("warning: history starts late")


@pytest.mark.parametrize(
    ("name", "month", "cause"),
    [
        ("", "2025-13", "not a month"),
        ("", "2025-01", "no rates for 2025-01"),
        ("damlbmp.csv", "2025-03", "no final real-time prices were read"),
    ],
)
def test_the_command_refuses(tmp_path, name, month, cause):
    result = run(write_spreads(tmp_path, TWO_HOURS) / name, "--month", month)
    assert (result.exit_code, result.stdout) == (1, "")
    assert cause in result.stderr


def test_a_year_of_published_prices(shared):
    lbmp = shared / "data" / "lbmp"
    result = run(lbmp / "day-ahead", lbmp / "real-time", "--month", "2025-03")
    event = json.loads(result.stdout)
    expected = json.loads((shared / "cases" / "rates-2025-03.json").read_text())
    assert [event[name] for name in TABLES] == [expected[name] for name in TABLES]
    assert result.stderr.count("warning:") == 2  # A late start, and the hour under way at the end.
