"""Totals rows, doubtful units and Unicode forms, in every kind of table."""

import json
from unicodedata import normalize

import pytest
from click.testing import CliRunner

from gridcredit.cli import main
from gridcredit.files.events import read_entries
from gridcredit.files.prices.frame import read_prices
from gridcredit.files.tables import numbers, read_tables

DISTRICTS = "district,mw,growth\nA,1000,1%\nB,3000,1%\n"
LOADS = "lse,district,zone,mw\nA,Metro,J,10\nA,Metro,I,20\n"
BIDS = "customer,bid,hour,market,kind,location,mwh,price\n"
BID = "{},b,2025-01-21 17:00,DAM,import,PJM,{},30\n"


def kept(text):
    [table] = read_tables(text.encode(), "t", ["mw"])
    return [row.cells[0] for row in table]


@pytest.mark.parametrize(
    "label",
    [
        *("Total", "TOTALS:", "Grand Total", "Sub-total", "Sum", "Σ", "Gesamt", "Total (MW)", ""),
        *("NYCA", "NYCA total", "All districts", "Statewide", "Total upstate", "** Total **", "-"),
        *("Summa", "Razem", "Gesamtergebnis", "합계", "Todos", "All TDs", "Whole state", "n/a"),
    ],
)
def test_a_totals_row_is_left_out_and_named(label, caplog):
    assert kept(f"{DISTRICTS}{label},4000,1%") == ["A", "B"]
    assert caplog.messages[0].startswith("t:4: left out as a totals row")
    assert "not the sum" not in caplog.text


@pytest.mark.parametrize(
    ("text", "names"),
    [
        ("district,mw\nTotal,30\nA,10\nB,20", "AB"),
        ("district,mw\nNYCA,30\nA,10\nB,20", "AB"),
        ("district;mw\nA;1.000,5\nB;2,25\nAll;1.002,75", "AB"),
        ("district,mw\nA,1017\nB,2203\nC,914\nEmpire,4134", "ABC"),
        (f"{LOADS}A Total,,,30\nB,Metro,J,5\nB Total,,,5\nGrand Total,,,35", "AAB"),
        (f"{LOADS}A,Total,,30\nB,Metro,J,5\n,,Total,35", "AAB"),
        (f"{LOADS},,,30\nB,Metro,J,5\nEverything,,,35", "AAB"),
        (f"{LOADS}Total,All,All,30", "AA"),
        (f"{LOADS}A,Metro,Total,30", "AA"),
        ("district,mw\nEmpire,4134\nA,1017\nB,2203\nC,914", "ABC"),
        ("district,mw\nNYCA,30\nA,10\nB,20\nTotal,30", "AB"),
        ("district,mw\nA,1000.4\nB,3000.4\nC,10.4\nNYCA,4011.3", "ABC"),
        ("district,mw\nA,10\nB,20\nNYCA,30\nS,", "ABS"),
        ("district,mw\nA,10\nB,20\nAll,30\nAverage,15", "AB"),
        ("district,mw\nA,10\nB,20\nUpstate total,30\nC,5\nDownstate total,5", "ABC"),
        (f"{LOADS}All LSEs,Metro,All,30", "AA"),
        (f"{LOADS}Total,n/a,n/a,30", "AA"),
        (f"{LOADS}B,Metro,J,5\nB,Metro,I,1\nTotal,Metro,J,15\nTotal,Metro,I,21", "AABB"),
        ("customer,day,mw\nA,2025-01-01,10\nA,2025-01-02,20\nTotal,2025-01-02,30", "AA"),
        ("location,mw\nA,1\nB,3\nAll,4", "AB"),
        ("lse,location,mw\nA,NYC,1\nA,LI,3\nA,All,4", "AA"),
        ("type,customer,mw\nx,A,1\nx,B,3\nx,Total,4", "xx"),
    ],
)
def test_totals_on_top_subtotals_and_totals_known_by_their_sums(text, names, caplog):
    assert kept(text) == list(names)
    assert len(caplog.messages) == text.count("\n") - len(names)


@pytest.mark.parametrize("row", ["Total,4500,1%", "All districts,4500,1%", "NYCA,4001,1%"])
def test_a_total_that_does_not_add_up_may_mean_a_missing_row(row, caplog):
    assert kept(DISTRICTS + row) == ["A", "B"]
    assert "is not the sum of the other rows" in caplog.text


@pytest.mark.parametrize(
    "text",
    [
        f"{DISTRICTS}Total Energy LLC,4000,1%",
        f"{LOADS}Total Energy,Metro,J,30",
        f"{LOADS}B,Metro,J,30",
        "district,mw\nTotal,5",
        ",district,mw\n,A,10\n,B,20\n,C,30\n,D,60\n,E,5",
        "lse,location,mw\nTotal Energy,NYC,10\nTotal Energy,LI,20\nTotal Energy,NYCA,30",
        "customer,group,mw,cash\nA,g,100,5\nB,g,100,7\nC,,200,99",
        "lse,district,mw\nNew York,Metro,10\nNew York,Metro,20\nNew York,Metro,30",
        "location,mw\nNYC,11\nG-J,15\nLI,5\nNYCA,31",
        "day,mw\n2025-01-01,1\n2025-01-02,2\n2025-01-03,3",
        "district,mw,note\nA,1,\nB,2,\nC,3,total",
    ],
)
def test_real_rows_are_kept_without_a_word(text, caplog):
    assert len(kept(text)) == text.count("\n")
    assert caplog.messages == []


@pytest.mark.parametrize(
    "text",
    [
        *(DISTRICTS + row for row in ("C,4000,1%", "Total Energy,700,1%", "NYCA,9000,1%")),
        f"{LOADS}Total,Valley,G,30",
        "district,mw\nA,1017\nB,2203\nC,914\nUpstate,4134\nE,5",
        "lse,group,mw\nA,g,10\nB,g,20\nC,,30",
        "lse,group,mw\nA,g,10\nB,g,20\nTotal Gas,,77",
        "type,customer,bid,hour,kind,mw\nbid,A,b,x,y,1\nbid,A,c,x,y,2\npayment,Total,,,,3",
    ],
)
def test_a_doubtful_row_is_kept_with_a_warning(text, caplog):
    assert len(kept(text)) == text.count("\n")
    [message] = caplog.messages
    assert "is counted as data" in message


@pytest.mark.parametrize("name", ["Total Gas {}x", ""])
def test_a_cell_is_read_a_few_times_however_many_rows_may_be_totals(name, monkeypatch):
    read, readings = [], numbers.readings
    monkeypatch.setattr(numbers, "readings", lambda text: read.append(text) or readings(text))
    rows = [f"{name.format(n) if n > 200 else 'A'},{n + 1000}" for n in range(600)]
    assert len(kept("\n".join(["lse,mw", *rows]))) == len(rows)
    assert len(read) < 30 * len(rows)


def events(tmp_path, text):
    (path := tmp_path / "t.csv").write_text(text, "utf-8")
    return [event for _, _, event, _ in read_entries(path)]


def test_a_total_of_credit_support_is_no_customer(tmp_path, caplog):
    (path := tmp_path / "t.csv").write_text("customer,unsecured,collateral\nA,1,2\nB,3,4\nSum,4,6")
    result = CliRunner().invoke(main, ["replay", str(path), "--json"])
    assert (result.exit_code, list(json.loads(result.stdout)["customers"])) == (0, ["A", "B"])
    assert "t.csv:4: left out as a totals row" in result.stderr + caplog.text


def test_a_customer_named_total_keeps_its_blocks(tmp_path):
    rows = "".join(BID.format("Total", mwh) for mwh in (10, 20, 30))
    [bid] = events(tmp_path, f"{BIDS}{rows}Grand Total,,,,,,60,")
    assert (bid.customer, len(bid.blocks)) == ("Total", 3)


def test_composed_and_decomposed_accents_are_one_name(tmp_path):
    rows = "".join(BID.format(normalize(form, "Énergie"), 5) for form in ("NFD", "NFC"))
    [bid] = events(tmp_path, BIDS + rows)
    assert (bid.customer, len(bid.blocks)) == ("\xc9nergie", 2)


def test_a_doubtful_unit_is_read_as_written_with_one_warning(tmp_path, caplog):
    [bid] = events(tmp_path, BIDS + BID.format("A", 50_000) * 2)
    assert bid.blocks[0].mwh == 50_000
    [message] = caplog.messages
    assert message.endswith(":2: column 'mwh': 50,000 is read as MWh in one hour; is it in kWh?")
    [[row]] = read_tables(b"share_percent,mw [kW]\n0.25,1", "t", ["mw"])
    row.percent("share_percent"), row.decimal("mw")
    assert "0.25 is read as 0.25%" in caplog.text
    assert "although its header says kW" in caplog.text


@pytest.mark.parametrize("total", ["Total,,50", ",Average,25", "2025-01-21 01:00,Total,50"])
def test_totals_among_prices_are_left_out(tmp_path, total):
    rows = "2025-01-21 00:00,N.Y.C.,20\n2025-01-21 01:00,N.Y.C.,30\n"
    (path := tmp_path / "damlbmp.csv").write_text(f"Time Stamp,Name,LBMP ($/MWHr)\n{rows}{total}\n")
    history = read_prices([path])
    assert history.frame["cents"].to_list() == [2000, 3000]
    assert any("totals and averages, left out: 1" in each for each in history.warnings)
