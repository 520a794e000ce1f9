"""A replay answers as the commands do, and its dataframes add up."""

import json
from datetime import date
from decimal import Decimal
from pathlib import Path

import pandas as pd
import polars as pl
import pytest
from click.testing import CliRunner

import gridcredit
from gridcredit import GridcreditWarning, InputError, UnknownCustomer
from gridcredit.cli import main
from gridcredit.simulate import Market, Phase, encode
from tests.history.price_files import whole_day, write_spreads

EXAMPLES = sorted((Path(__file__).parents[2] / "schemas/examples").glob("*.jsonl"))
HOUR = "2025-01-21T17:00:00-05:00"
BID = {"bid": "V9", "hour": HOUR, "market": "DAM", "kind": "virtual_load", "location": "J"}
BID |= {"blocks": [{"mwh": 5.5, "price": 90}]}


def printed(*arguments):
    return CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False).stdout


@pytest.fixture(scope="module")
def day(tmp_path_factory):
    path = tmp_path_factory.mktemp("library") / "day.jsonl"
    events = Market(customers=4, bid_hours=10).events(Phase.REAL_TIME)
    path.write_bytes(b"\n".join(map(encode, events)))
    return path


@pytest.fixture(scope="module")
def book(day):
    return gridcredit.replay(day)


@pytest.fixture(scope="module")
def name(book):
    return book.customers().sort("virtual")["customer"][-1]


def test_the_report_is_what_the_command_prints(day, book):
    assert json.dumps(book.report(), indent=1) + "\n" == printed("replay", day, "--json")


@pytest.mark.parametrize(
    ("arguments", "options"),
    [
        ({}, []),
        ({"at": date(2025, 1, 21)}, ["--at", "2025-01-21"]),
        ({"start": "2025-01-20T05:00", "end": HOUR}, ["--from", "2025-01-20T05:00", "--to", HOUR]),
        ({"components": "virtual", "top": 1}, ["--component", "virtual", "--top", 1]),
        ({"day": "2025-01-21", "gaps": True}, ["--day", "2025-01-21", "--gaps"]),
    ],
)
def test_an_explanation_is_the_commands(day, book, name, arguments, options):
    answer, command = book.explain(name, **arguments), ["explain", name, "--events", day, *options]
    assert answer.to_json() == json.loads(printed(*command, "--json"))
    assert f"{answer}\n" == printed(*command, *([] if "top" in arguments else ["--all"]))


def test_a_check_is_the_commands_and_changes_nothing(day, book, name, tmp_path):
    before, path = book.report(), tmp_path / "bids.jsonl"
    path.write_text(json.dumps(BID))
    expected = json.loads(printed("check", name, path, "--events", day, "--json"))
    table = pl.DataFrame([BID]).explode("blocks").unnest("blocks")
    for bids in (BID, [BID], path, table):
        answer = book.check(name, bids)
        assert answer.to_json() == expected
    assert answer.change == Decimal(expected["change"]) != 0
    assert answer.headroom == Decimal(expected["after"]["headroom"])
    assert bool(answer) is expected["fits"]
    assert book.report() == before


def test_a_stress_test_is_the_commands(day, book, name):
    command = ["stress", "--events", day, "--json"]
    answer = book.stress(2000.5, {"J": "-50%"})
    assert answer.to_json() == json.loads(printed(*command, "--shock=2000.5", "--shock=J=-50%"))
    stressed = [Decimal(it["after"]["requirement"]) for it in answer.to_json()["customers"]]
    assert answer.customers()["stressed_requirement"].to_list() == stressed
    past = book.stress(day=date(2025, 1, 21), customers=name)
    assert past.to_json() == json.loads(printed(*command, name, "--day", "2025-01-21"))
    with pytest.warns(GridcreditWarning, match="no price or position is at 'JJ'"):
        book.stress({"JJ": 1})


def test_a_series_of_shocks_keeps_its_locations(book):
    assert book.stress(pd.Series({"J": 300})).to_json() == book.stress({"J": 300}).to_json()
    assert book.stress(pd.Series([300])).to_json() == book.stress(300).to_json()


def test_the_frames_hold_the_reports_dollars(day):
    orphan = {"type": "dam_schedule", "customer": "Orphan", "bid": "B", "hour": HOUR, "mwh": 1}
    book = gridcredit.replay(day, orphan, EXAMPLES)
    report, positions = book.report()["customers"], book.positions()
    assert positions.schema["amount"] == pl.Decimal(38, 2)
    assert {"tcc", "bidding", "virtual", "external"} <= set(positions["component"])
    assert book.customers()["customer"].to_list() == list(report)
    for row in book.customers().to_dicts():
        entry, own = report[row["customer"]], positions.filter(customer=row["customer"])
        assert own["amount"].sum() == row["requirement"]
        assert str(row["shortfall"]) == entry["shortfall"]
        for component, amount in entry["components"].items():
            assert own.filter(component=component)["amount"].sum() == row[component]
            assert str(row[component]) == amount
    assert book.positions("Orphan")["gaps"].to_list() == ["incomplete: B has a schedule but no bid"]


def test_no_events_give_frames_with_their_columns(book):
    empty = gridcredit.replay()
    assert empty.positions().schema == book.positions().schema
    assert empty.customers().schema["shortfall"] == pl.Decimal(38, 2)
    assert repr(empty).startswith("<Replay of 0 customers")


@pytest.mark.parametrize(
    ("ask", "error", "said"),
    [
        (lambda it, _: it.explain("Nobody", at=HOUR), UnknownCustomer, "Nobody"),
        (lambda it, _: it.positions("Nobody"), UnknownCustomer, "Nobody"),
        (lambda it, name: it.explain(name, end=HOUR), InputError, "`end` needs `start`"),
        (lambda it, name: it.explain(name, components="virtuals"), InputError, "not one of"),
        (lambda it, name: it.explain(name, day=HOUR), InputError, "is a time, not a day"),
        (lambda it, name: it.check(name, []), InputError, "holds no bids"),
        (lambda it, name: it.check(name, [BID, {}]), InputError, "item 2>: .* is missing"),
        (lambda it, name: it.check(name, BID | {"customer": "B"}), InputError, "not 'B'"),
        (lambda it, _: it.stress(), InputError, "give either"),
        (lambda it, _: it.stress(float("nan")), InputError, "is not a shock"),
        (lambda it, _: it.stress(pd.DataFrame({"100": [1]})), InputError, "dataframe is not"),
        (lambda it, _: it.check(BID), InputError, "one customer's name, not dict"),
        (lambda it, name: it.explain([name]), InputError, "one customer's name, not list"),
    ],
    ids=range(13),
)
def test_a_bad_question_is_refused(book, name, ask, error, said):
    with pytest.raises(error, match=said):
        ask(book, name)


def test_rates_are_the_commands_and_can_be_replayed(tmp_path, capsys):
    write_spreads(tmp_path, whole_day(date(2024, 12, 17), lambda *_: -7))
    with pytest.warns(GridcreditWarning, match="left out"):
        event = gridcredit.rates(tmp_path, month=date(2025, 1, 1))
    assert event.warnings
    assert capsys.readouterr() == ("", "")
    expected = json.loads(printed("rates", tmp_path, "--month", "2025-01"))
    assert event | {"time": ""} == expected | {"time": ""}
    book = gridcredit.replay(event, BID | {"type": "bid", "customer": "A"})
    assert book.customers()["virtual"][0] == Decimal("38.50")
