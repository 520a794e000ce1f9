"""Every event as a table: its template, its rows, and the columns that are not read."""

import io
import json
from pathlib import Path

import openpyxl
import pytest

from gridcredit.events import parse_event
from gridcredit.events.catalog import EVENT_TYPES
from gridcredit.files.events import read_entries
from gridcredit.files.events.blanks import blank, template_names
from tests.support.nyiso import converted, run

EXAMPLES = Path(__file__).parents[2] / "schemas" / "examples"
BID = (
    "customer,bid,hour,market,kind,location,mwh,price{}\nA,1,2025-07-15 16:00,DAM,import,PJM,5,9{}"
)


def facts(path):
    return [{k: v for k, v in it.items() if k not in ("id", "time")} for it in converted(path)]


def test_every_type_that_a_person_would_type_has_a_template_that_is_read(save, caplog):
    types = set()
    for name in set(template_names()) - {"buses"}:
        done = run("convert", save(run("template", name).stdout))
        assert (done.exit_code, done.stderr, caplog.text) == (0, "", ""), name
        types |= {json.loads(line)["type"] for line in done.stdout.splitlines()}
    assert EVENT_TYPES.keys() - types == {"ancillary_prices", "bid_batch", "dismissal", "rule_set"}
    assert "tcc_award" in run("template", "TCC_award").stdout
    assert "tcc-holdings" in run("template", "nothing").stderr


@pytest.mark.slow
def test_the_workbook_gives_only_what_is_filled_in(tmp_path, caplog):
    path = tmp_path / "all.xlsx"
    assert run("template", "workbook", "-o", path).exit_code == 0
    assert "exists" in run("template", "workbook", "-o", path).stderr
    assert (converted(path), "has a header but no rows" in caplog.text) == ([], True)
    book = openpyxl.load_workbook(io.BytesIO(path.read_bytes()))
    assert book.sheetnames == ["notes", *template_names()]
    noted = {row[1] for row in book["notes"].values}
    assert all(it.name in noted for name in template_names() for it in blank(name).columns)
    book["allocations"].append(["credit_allocation", "A", "virtual", 1500.5])
    book.save(path)
    caplog.clear()
    assert [it["markets"] for it in converted(path)] == [{"virtual": "1500.5"}]
    assert caplog.text == ""


@pytest.mark.parametrize(
    ("table", "expected"),
    [
        (
            "type,customer,market,amount\ncredit allocation,A,Virtual,5\n"
            "credit allocation,B,,\ncredit allocation,A,TCC,$7",
            [{"markets": {"virtual": "5", "tcc": "7"}}, {"customer": "B", "markets": {}}],
        ),
        (
            "month,group,location,rate\nJul-25,ipd-1,PJM,4\nJul-25,IPD-2,pjm,5\nJul-25,VSG-3,,6",
            [{"ipd": {"PJM": {"IPD-1": "4", "IPD-2": "5"}}, "epd": {}, "vsg": {"VSG-3": "6"}}],
        ),
        (
            "type,group,member,amount\naffiliated_group,G,A,1\naffiliated_group,G,B,2",
            [{"group": "G", "members": {"A": "1", "B": "2"}}],
        ),
        (
            "type,customer,month,location,share,deficiency\nicap_position,A,2025-07,g-j,9,2",
            [{"shares": {"G-J": "9"}, "deficiencies": {"G-J": "2"}}],
        ),
        (
            "Customer,Instrument,Kind,Amount,Expiry\nA,L1,Letter of credit,9,2026-01-31",
            [{"type": "collateral_instrument", "expires": "2026-01-31"}],
        ),
        (
            "type,customer,prepayment,peak_load,average_price\nenergy_terms,N,no,20,45",
            [{"new_customer": {"peak_load": "20", "average_price": "45"}}],
        ),
        (
            "customer,bid,day,hour,market,mwh\nA,1,2024-11-03,1,DAM,1\nA,1,2024-11-03,25:00,DAM,2",
            [{"hour": "2024-11-03T01:00:00-04:00"}, {"hour": "2024-11-03T01:00:00-05:00"}],
        ),
        (BID.format(",Zone,Bus,Price", ",pjm,PJM,9.00"), [{"location": "PJM"}]),
    ],
)
def test_rows_give_their_events(save, caplog, table, expected):
    for found, wanted in zip(facts(save(table)), expected, strict=True):
        assert found.items() >= wanted.items()
    assert caplog.text == ""


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        (
            "month,group,rate\n2025-07,VSG-1,4\n2025-07,VSG-1,5",
            "gives VSG-1 another value; the whole rates, in rows 2, 3, is left out",
        ),
        ("month,group,location,rate\n2025-07,VSG-1,J,4", "must be empty"),
        ("month,group,rate\n2025-07,IPD-1,4", "'location': is not in the header"),
        ("type,customer,month,location,share,deficiency\nicap_position,A,2025-07,,,", "is empty"),
        ("type,customer,peak_load\nenergy_terms,N,20", "average_price': is not in the header"),
        (
            BID.format(",Price", ",8"),
            "price is in columns 8 ('price') and 9 ('Price'), which differ",
        ),
        (BID.format("", "").replace("16:00", "25:00"), "only for the hour"),
        (" \n", "the file is empty"),
        ('[{"type": "clock"},\n {"type"', "is a JSON array, but is malformed at line 2"),
    ],
)
def test_what_is_wrong_is_named(save, table, cause):
    done = run("convert", save(table))
    assert (done.exit_code, done.stdout, cause in done.stderr) == (1, "", True), done.stderr


@pytest.mark.parametrize(
    ("table", "meant"),
    [
        (BID.format(",mhw_2,prise_2", ",1,2"), "price"),
        (BID.format(",MW", ",6"), "mwh"),
        (BID.format(",Timestamp", ",2025-07-14 04:00"), "time"),
        ("type,customer,pre-paid\nenergy_terms,A,yes", "prepayment"),
        ("type,customer,peak,avg_price\nenergy_terms,A,1,2", "new_customer_peak_load"),
        ("customer,instrument,kind,amount,expires on\nA,S,surety bond,1,2026-01-31", "expires"),
        ("customer,scope,day,amount,loss_mwh\nA,external,2025-01-13,1,2", "imports_loss_mwh"),
    ],
)
def test_a_column_close_to_a_known_one_is_warned_of(save, caplog, table, meant):
    assert len(converted(save(table))) == 1
    assert f"if it is {meant!r}, name it so" in caplog.text


def test_other_columns_are_ignored_quietly(save, caplog):
    assert len(converted(save(BID.format(",Trader,Comment,prise", ",Ann,late,")))) == 1
    assert caplog.text == ""


@pytest.mark.parametrize(
    ("text", "name", "warning"),
    [
        ("\n", "e.jsonl", "the file is empty"),
        ("[]", "e.json", "is a JSON array with no events"),
        ("customer,unsecured,collateral\n", "e.csv", "has a header but no rows"),
    ],
)
def test_a_file_without_events_says_so(save, caplog, text, name, warning):
    assert (converted(save(text, name)), warning in caplog.text) == ([], True)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_json_array_is_read(save, encoding):
    lines = (EXAMPLES / "support.jsonl").read_bytes().splitlines()
    path = save(json.dumps(list(map(json.loads, lines)), indent=1).encode(encoding), "all.json")
    assert [event for _, _, event, _ in read_entries(path)] == list(map(parse_event, lines))
