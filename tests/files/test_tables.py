"""A table gives the same values however it was saved, or says why it cannot."""

import subprocess
import sys
from datetime import UTC, date, datetime
from decimal import Decimal

import openpyxl
import pytest

from gridcredit.errors import InputError
from gridcredit.files.events import read_entries
from gridcredit.files.tables import read_table

CLEAN = "name,day,amount\nÉnergie,2025-01-21,1234.50\nB,2025-02-03,-12\n"
VALUES = [("Énergie", date(2025, 1, 21), Decimal("1234.5")), ("B", date(2025, 2, 3), -12)]


@pytest.fixture
def table(tmp_path):
    def read(content, *required, **options):
        path = tmp_path / "t.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_table(path, required, **options)

    return read


def values(table):
    return [(row.text("name"), row.day("day"), row.decimal("amount")) for row in table]


@pytest.mark.parametrize(
    "content",
    [
        *(CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "cp1252")),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", " , "),
        "sep=;\nname;day;amount\nÉnergie;21.01.2025;1.234,50\nB;03.02.2025;-12\n",
        "Amount, by name\n\n,,\n NAME ,Day,Amount ($)\n"
        'Énergie,1/21/25,"$1,234.50"\n,,\nB,2/3/25,(12.00)',
        "amount|day|name|\n1 234,5|21/01/2025|Énergie|\n−12|03/02/2025|B|\n",
        "name,day,amount\nÉnergie,45678,1.2345E+03\nname,day,amount\nB,3-Feb-25,-$12\n",
    ],
)
def test_every_way_of_saving_gives_the_same_values(table, content):
    assert values(table(content, "name", "day", "amount")) == VALUES


def test_a_workbook_is_read_from_the_sheet_with_the_columns(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Notes"])
    sheet = book.create_sheet("Data")
    rows = [[], ["Title"], ["Name", "Day", "Amount"], ["Énergie", date(2025, 1, 21), 1234.4 + 0.1]]
    for row in [*rows, [], ["B", date(2025, 2, 3), "(12.00)"], ["C", None, "#DIV/0!"]]:
        sheet.append(row)
    book.save(path := tmp_path / "t.xlsx")
    *good, bad = read_table(path, ["name", "amount"])
    assert values(good) == VALUES
    with pytest.raises(InputError, match=r"t.xlsx\[Data\]:7: column 'Amount': "):
        bad.decimal("amount")
    book.copy_worksheet(sheet)
    book.save(path)
    with pytest.raises(InputError, match="have the same columns"):
        read_table(path, ["name", "amount"])


@pytest.mark.parametrize(
    ("content", "getter", "message"),
    [
        ("a,b\n1,01/02/2025", "day", "t.csv:2: column 'b': '01/02/2025' may have the day or"),
        ("a,b\n1,2025-02-30", "day", "not a date and time that exists"),
        ("a,b\n1,2024-11-03 01:00", "instant", "came twice"),
        ("a,b\n1,2024-03-10 02:00", "instant", "skipped"),
        ("a;b\n1;1.234", "decimal", "may be 1.234 or 1234"),
        ("a\tb\n1\t1,234", "decimal", "may be 1234 or 1.234"),
        ('a,b\n1,"1,23"\n1,2.5\n1,3.5', "decimal", "decimal mark of the other numbers"),
        ("a,b\n1,1,234.50", "decimal", "the header has 2 fields and this row has 3"),
        ("a,b,c\n1,1,234.50,\n1,2,", "decimal", "the header has 3 fields and this row has 4"),
        ("a,b\n1,NaN", "decimal", "is not a number"),
        ("a,b\n1,(-3)", "decimal", "is not a number"),
        ("a,b\n1,", "decimal", "column 'b': is empty"),
        ("a,b\n1,2.5", "whole", "not a whole number"),
        ("a,b,B\n1,2,3", "text", "b is in columns 2"),
        ("a,c\n1,2", "text", "t.csv:1: the header lacks b"),
        ('a,b\n1,"2\n3,4', "text", "t.csv:2: not valid CSV"),
        ("\n", "text", "the file is empty"),
        ("a,b\né,1\n".encode() + b"\xe9,2", "text", "t.csv:3: has bytes that are not text"),
        (b"PK\x03\x04 cut short", "text", "cannot be read as an Excel workbook"),
    ],
)
def test_what_is_wrong_or_ambiguous_is_named(table, content, getter, message):
    with pytest.raises(InputError, match=message):
        getattr(table(content, "a", "b").rows[0], getter)("b")


def test_the_user_can_state_what_a_file_does_not_show(table, monkeypatch, caplog):
    content = "a,b\nŁódź,01/02/2025".encode("cp1250")
    assert table(content, "a", day_first=False).rows[0].day("b") == date(2025, 1, 2)
    assert "read as Windows-1252" in caplog.text
    monkeypatch.setenv("GRIDCREDIT_DATES", "day-first")
    monkeypatch.setenv("GRIDCREDIT_ENCODING", "cp1250")
    [row] = table(content, "a")
    assert (row.text("a"), row.day("b")) == ("Łódź", date(2025, 2, 1))


@pytest.mark.parametrize(
    "cells",
    ["2024-11-03T06:00:00Z,", "2024-11-03 01:00 EST,", "3 Nov 2024 1:00 AM,est", "45599.25,UTC"],
)
def test_a_zone_tells_the_autumn_hours_apart(table, cells):
    [row] = table(f"hour,zone\n{cells}", "hour")
    assert row.instant("hour", "zone") == datetime(2024, 11, 3, 6, tzinfo=UTC)


def test_months_choices_flags_and_aliases(table):
    content = "Period,kind,firm\nMay-25,Virtual Load,Y\n5/1/2025,virtual_load,FALSE"
    rows = table(content, "month", aliases={"month": ["period"]})
    read = [(r.month("month"), r.choice("kind", ["virtual_load"]), r.flag("firm")) for r in rows]
    assert read == [("2025-05", "virtual_load", True), ("2025-05", "virtual_load", False)]


def test_csv_needs_no_dataframe_library(tmp_path):
    (path := tmp_path / "t.csv").write_text(CLEAN)
    script = (
        "import sys, pathlib; from gridcredit.files.tables import read_table;"
        "read_table(pathlib.Path(sys.argv[1]), ['name']);"
        "sys.exit('polars' in sys.modules or 'fastexcel' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", script, path]).returncode == 0


def test_percentages(table):
    rows = table("a;b (%)\n8%;8\n(0,5 %);0,5%\n0,25;1", "a", "b").rows
    assert [row.ratio("a") * 1000 for row in rows] == [80, -5, 250]
    assert [row.percent("b") * 10 for row in rows] == [80, 5, 10]
    with pytest.raises(InputError, match="may be a ratio or a percentage"):
        rows[0].ratio("b")
    with pytest.raises(InputError, match="is not a number"):
        rows[0].decimal("a")


def test_an_events_percent_may_have_its_sign(tmp_path):
    text = "type,time,four_month_percent,final_percent\ntrue_up_caps,2025-01-21 09:00,8.5%,3"
    (path := tmp_path / "t.csv").write_text(text)
    [(_, _, event, _)] = read_entries(path)
    assert (event.four_month_percent, event.final_percent) == (Decimal("8.5"), 3)


@pytest.mark.parametrize("remark", ["$000", "$M", "¢/kWh", "$/kWh", "kW", "hour ending", "CST"])
def test_a_header_that_changes_the_meaning_is_refused(table, remark):
    [row] = table(f"a ({remark}),b ($/kW-month),c ($/MWh)\n1,2,3", "a")
    assert (row.decimal("b"), row.decimal("c")) == (2, 3)
    with pytest.raises(InputError, match="in the header is not applied"):
        row.decimal("a")


@pytest.mark.parametrize("hour", ["17", "2025-01-21 17:00", "2025-01-21 12:00 EST"])
def test_a_header_can_put_its_times_in_utc(tmp_path, hour):
    text = f"customer,bid,day,Hour (UTC),market,mwh\nA,B,2025-01-21,{hour},DAM,1"
    (path := tmp_path / "t.csv").write_text(text)
    [(_, _, event, _)] = read_entries(path)
    assert event.hour == datetime(2025, 1, 21, 17, tzinfo=UTC)
