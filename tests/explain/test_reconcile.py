"""The ISO's figures against ours. Expected values are model-computed."""

import json

import pytest

import gridcredit
from tests.support.commands import Installation
from tests.support.events import (
    DAY,
    bid,
    clock,
    own,
    rates,
    scheduled,
    settlement,
    support,
    write_events,
)
from tests.whatif.test_outlook import letter

BIDS = rates(), support(5000, 0), bid("V", "virtual_supply", (100, 1)), scheduled("V", 60)
"""60 MWh at $20 need $1,200."""


@pytest.fixture
def against(tmp_path):
    def reconcile(events, *rows, header="customer,component,amount", at=None, rules=None):
        path = tmp_path / "iso.csv"
        path.write_text("\n".join([header, *rows]))
        book = gridcredit.replay(*events, rules=rules)
        before, found = book.report(), book.reconcile(path, at).to_json()
        assert book.report() == before
        return found

    return reconcile


def cause(found):
    [difference] = found["differences"]
    return tuple(difference["causes"][0].values())


def test_only_rows_that_differ_are_listed_and_the_greatest_comes_first(against):
    rows = "ACME,Virtual Transactions,1200", 'ACME,unsecured,"$4,999.00"', "Acme,energy,70"
    found = against(BIDS, *rows, "ACME,operating requirement,1200.00")
    assert [
        [it[n] for n in ("customer", "component", "ours", "theirs")] for it in found["differences"]
    ] == [
        ["Acme", "energy", "0.00", "70.00"],
        ["ACME", "unsecured", "5000.00", "4999.00"],
    ]
    assert found["differences"][0]["causes"][1]["text"] == "it may be our 'ACME'"
    assert against(BIDS, "ACME,external,0")["not_stated"] == [
        {"customer": "ACME", "component": "virtual", "what": None, "ours": "1200.00"}
    ]


@pytest.mark.parametrize(
    ("more", "theirs", "kind", "words"),
    [
        ([], "2000", "stage", "in stage 1"),
        ([rates("2024-06", vsg="18")], "1080", "rate", "the rates of 2024-06"),
        ([], "1282.20", "rate", "VSG-14 at 21.37; ours is 20"),
        ([], "0", "missing_fact", f"all that we hold for {DAY}"),
        ([settlement("virtual", 77, "2024-07-01")], "1200", "missing_fact", "a payment"),
    ],
)
def test_a_cause_that_gives_their_figure_is_found(against, more, theirs, kind, words):
    found_kind, text, exact = cause(against([*BIDS, *more], f"ACME,virtual,{theirs}"))
    assert (found_kind, exact) == (kind, True)
    assert words in text


def test_the_rule_set_the_date_and_a_gap_are_suspected(against, tmp_path):
    rules = tmp_path / "later.toml"
    rules.write_text('name = "L"\neffective = 2030-01-01\n[unsecured]\nsection = "x"\ncap = 500\n')
    found = against([*BIDS, clock("2024-07-09")], "ACME,unsecured,500", rules=rules)
    assert cause(found) == (
        "rule_set",
        "ours would be theirs by the rules that hold from 2030-01-01",
        True,
    )
    found = against([clock("2024-07-09"), letter(9, "2024-07-08")], "ACME,collateral,9")
    assert "on 2024-07-08" in cause(found)[1]
    found = against(
        [clock("2024-07-09"), own("wtsc_month", month="2024-06", amount="30")], "ACME,wtsc,80"
    )
    assert cause(found)[:2] == ("missing_fact", "no WTSC data has come for 2023-05 and 5 more")


def test_a_ratio_is_written_as_a_percentage_however_small(against):
    events = [own("tcc_authorization", auction="A", amount="990000")]
    for theirs, share in ((5, "0.00%"), (990_100, "100.01%")):
        [found] = against(events, f"ACME,bidding,{theirs}")["differences"]
        assert f"theirs is about {share} of ours" in found["causes"][-1]["text"]


def test_by_day_by_position_and_at_a_time(against):
    other = bid("W", "wheel", (1, 40), hour="2024-07-11T12:00:00-04:00")
    events, header = (
        [*BIDS, bid("X", "wheel", (1, 7)), other],
        "customer,component,amount,day,position",
    )
    found = against(events, f"ACME,external,8,{DAY},", "ACME,virtual,1200,,V", header=header)
    assert [(it["day"], it["ours"]) for it in found["differences"]] == [(DAY, "7.00")]
    assert [(it["what"], it["ours"]) for it in found["not_stated"]] == [("2024-07-11", "40.00")]
    assert not against(BIDS, "ACME,virtual,2000", at=BIDS[2]["time"])["differences"]
    row = f"ACME,virtual,2000,{BIDS[2]['time']}"
    assert not against(BIDS, row, header="customer,component,amount,as of")["differences"]


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        (["ACME,virtuals,1"], "iso.csv:2: column 'component'"),
        (["ACME,virtual,"], "iso.csv:2: column 'amount': is empty"),
        (["ACME,virtual,1", "ACME,Virtual,2"], "iso.csv:3: it states the same figure"),
        ([], "holds no figures"),
    ],
)
def test_a_bad_statement_is_refused(against, rows, words):
    with pytest.raises(gridcredit.InputError, match=words):
        against(BIDS, *rows)


@pytest.mark.slow
def test_the_command(tmp_path):
    (path := tmp_path / "iso.csv").write_text("customer,component,amount\nACME,virtual,2000\n")
    run, asked = (
        Installation(tmp_path).run,
        ("reconcile", path, "--events", write_events(tmp_path / "e.jsonl", BIDS)),
    )
    assert json.loads(run(*asked, "--json").stdout)["differences"][0]["difference"] == "800.00"
    done = run(*asked, "--check", check=False)
    assert (done.returncode, "  stage: ours would be theirs" in done.stdout) == (3, True)
