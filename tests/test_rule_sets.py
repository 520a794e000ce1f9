"""A user's rule files: laid over ours by date, checked, and never mixed unnoticed."""

import json
import re
from datetime import date
from pathlib import Path

import pytest
from click.testing import CliRunner

from gridcredit.cli import main
from gridcredit.errors import InputError
from gridcredit.files.rulebook import load_rules, rules_from_texts
from gridcredit.store.queries._status import read_status
from tests.history.price_files import write_spreads
from tests.support.events import Story, bid, clock, own, rates, support, write_events
from tests.support.rig import open_rig
from tests.support.stories import random_story
from tests.support.tccs import award, held

FICTIONAL = Path(__file__).parents[1] / "docs/examples/fictional-rules.toml"


def overlay(table, body, effective="2025-06-15"):
    return f'name = "Ours"\neffective = {effective}\n[{table}]\nsection = "test"\n{body}\n'


def run(*arguments):
    result = CliRunner().invoke(main, list(map(str, arguments)))
    assert result.exit_code == 0, result.output
    return json.loads(result.stdout)


def test_the_fictional_example_gives_rates_that_replay_uses(tmp_path):
    spreads = [("01/06/2025 06:00", "WEST", 100), ("01/07/2025 20:00", "WEST", -100)]
    spreads += [("01/09/2023 12:00", "WEST", 300), ("01/10/2022 12:00", "WEST", 9000)]
    prices = write_spreads(tmp_path / "prices", [*spreads, ("01/06/2025 12:00", "GENESE", 7)])
    table = run("rates", prices, "--month", "2025-03", "--rules", FICTIONAL)
    assert table["vsg"] == {"A-COOL-DAY": "137.50", "B-COOL-DAY": "7.00"}  # (3 × 90 + 280) / 4
    assert table["vlg"] == {"A-COOL-DAY": "75.00", "B-COOL-DAY": "0.00"}  # (3 × 80 + 60) / 4
    bids = [
        bid(hour, "virtual_supply", (10, 1), location="A", hour=f"{hour}:00:00-05:00")
        for hour in ("2025-02-28T12", "2025-03-03T06")
    ]
    february = rates("2025-02") | {"vsg": {"VSG-26": "1"}}
    events = write_events(tmp_path / "events.jsonl", [table, february, support(0, 0), *bids])
    entry = run("replay", events, "--json", "--rules", FICTIONAL)["customers"]["ACME"]
    assert (entry["components"]["virtual"], entry["unpriced"]) == ("1385.00", 0)
    assert run("replay", events, "--json")["customers"]["ACME"]["unpriced"] == 1


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('"06-13"', '"06-12"', "vsg: gap: no row covers HB13 on weekdays in April"),
        ('"06-13"', '"06-14"', "overlap: A-WARM-AM and A-WARM-PM both cover HB14 on weekdays in"),
        ("[10, 11,", "[11,", "gap: no row covers HB00 on weekdays in October"),
        ('["K"]]', '["J"]]', "zone J is in 2 columns"),
        ("days_covered", "days_coverd", "energy.days_coverd: Extra inputs"),
        ("days_covered = 20", "recent_days = 0", "energy.recent_days: Input should be greater"),
        ("[energy]", "[power]", "unknown table [power]"),
        ('section = "fictional"', "", "[ipd] must cite its source"),
        ("2025-03-01", '"March"', "needs a date"),
        ("[energy]", '[icap_spot]\nsection = "x"\nmargin_percent = {NYC = 1}\n[energy]', "G-J, LI"),
    ],
)
def test_a_faulty_file_is_refused_with_its_place_and_cause(tmp_path, old, new, cause):
    path = tmp_path / "mine.toml"
    path.write_text(FICTIONAL.read_text("utf-8").replace(old, new, 1), "utf-8")
    with pytest.raises(InputError, match=f"mine.toml: .*{re.escape(cause)}"):
        load_rules([path])


def rmr():
    return own("rmr_obligation", generator="G", monthly=100, first_month="2025-01", months=20)


def test_rules_that_begin_in_the_middle_of_a_month_turn_with_the_clock():
    later = overlay("former_rmr", "most_months = 10", "2025-07-01")
    story = Story(rmr(), rules=rules_from_texts((later, overlay("former_rmr", "most_months = 9"))))
    assert story.gaps() == ["unpriced: no clock event has given the date"]
    days = ("2025-06-14", "2025-06-15", "2025-06-30", "2025-07-01")
    assert [story.then(clock(day)) for day in days] == ["800.00", "900.00", "900.00", "1000.00"]


def test_rules_from_before_ours_hold_on_every_day_and_need_no_clock():
    rules = rules_from_texts((overlay("former_rmr", "most_months = 9", "1999-01-01"),))
    assert rules.on(date(1990, 1, 1)) == rules.on(date(2030, 1, 1))
    story = Story(rmr(), rules=rules)
    assert (story["operating_requirement"], story.gaps()) == ("900.00", [])


def test_the_zone_k_multiplier_can_be_adjusted():
    rules = rules_from_texts((overlay("tcc_one_year", "zone_k = 0", "2025-01-01"),))
    assert held(Story(clock("2025-04-01"), award("one_year", 0, pow="K"), rules=rules)) == 638.25


async def test_a_monitor_that_starts_with_changed_rules_reprices(redis_url, prefix):
    async with open_rig(redis_url, prefix, now="2026-06-01T00:00:00Z") as rig:
        events = [*random_story(5, length=20, business=200), rmr(), clock("2025-06-20")]
        events[-1]["time"] = "2025-06-20T00:00:00Z"
        await rig.play(*events)
        assert (await rig.report())["customers"] == Story(*events).report()
        rules = rules_from_texts((overlay("former_rmr", "most_months = 9"),))
        rig.restart(rules=rules)
        await rig.play()
        customers = (await rig.report())["customers"]
        assert customers == Story(*events, rules=rules).report()
        assert customers["ACME"]["operating_requirement"] == "900.00"


async def test_status_names_partitions_that_have_different_rules(redis_url, prefix):
    async with open_rig(redis_url, prefix, now="2026-06-01T00:00:00Z") as rig:
        rules = load_rules([FICTIONAL])
        rig.restart(rules=rules)
        await rig.worker.step({1})
        [fault] = (await read_status(rig.database)).faults()
        assert (
            f"{load_rules().fingerprint} in partition 0; {rules.fingerprint} in partition 1"
            in fault
        )
        await rig.play()
        assert (await read_status(rig.database)).faults() == []


@pytest.mark.parametrize(("change", "unpriced"), [("", 0), ("most_months = 9", 1)])
def test_a_new_citation_alone_needs_no_clock(tmp_path, change, unpriced):
    path = tmp_path / "later.toml"
    path.write_text(f'name = "L"\neffective = 2025-01-01\n[former_rmr]\nsection = "new"\n{change}')
    owed = own("rmr_obligation", generator="G", monthly=1, first_month="2025-01", months=20)
    story = Story(owed, rules=load_rules([path]))
    assert (story.then(), story["unpriced"]) == ("8.00", unpriced)
