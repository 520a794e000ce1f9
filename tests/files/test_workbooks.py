"""A workbook gives what its cells show, and one that would exhaust memory is refused."""

import io
import zipfile
from datetime import time

import openpyxl
import pytest

from gridcredit.errors import InputError
from gridcredit.files.events import read_entries
from gridcredit.files.prices.frame import read_prices
from gridcredit.files.tables import read_tables
from tests.support.workbooks import SHEET, parts_of, workbook, zipped


def row_of(data):
    return read_tables(data, "t.xlsx", ["a", "b"])[0].rows[0]


def with_cells(cells, **parts):
    """Return a workbook whose second row is this XML."""
    found = parts_of(workbook(["a", "b"]))
    found[SHEET] = found[SHEET].replace(b"</sheetData>", b"<row>%s</row></sheetData>" % cells)
    return zipped(found | {f"xl/{name}.xml": part for name, part in parts.items()})


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (workbook(["a", "b"], [1, "#N/A"]), "holds the error #N/A"),
        (workbook(["a", "b"], [None, "#REF!"]), "holds the error #REF!"),
        (workbook(["a", "b"], [1, "=A2*2"]), "is a formula with no result"),
        (with_cells(b"<c/><c t='e'><f>X()</f><v>#SPILL!</v></c>"), "holds the error #SPILL!"),
        (b"a,b\n1,#DIV/0!", "holds the error #DIV/0!"),
    ],
    ids=range(5),
)
def test_an_error_is_neither_an_empty_cell_nor_a_name(data, cause):
    row = row_of(data)
    assert row.has("b")
    with pytest.raises(InputError, match=f"t.xlsx:2: column 'b': {cause}"):
        row.text("b")


def test_a_formula_gives_its_saved_result_even_if_that_is_empty():
    cells = b'<c><f>1+1</f><v>2</v></c><c t="str"><f>""</f><v></v></c>'
    row = row_of(with_cells(cells))
    assert (row.text("a"), row.has("b")) == ("2", False)


def test_large_amounts_keep_their_cents():
    row = row_of(workbook(["a", "b"], [12_345_678.12, -123_456_789_012.34]))
    assert row.cells == ["12345678.12", "-123456789012.34"]


@pytest.mark.parametrize(
    ("form", "shown"), [("0%", "7.25%"), ("0.0%", "7.25%"), ('0.0"%"', "0.0725")]
)
def test_a_percentage_keeps_its_sign(form, shown):
    book = openpyxl.load_workbook(io.BytesIO(workbook(["a", "b"], [1, 0.0725])))
    book.active["B2"].number_format = form
    book.save(saved := io.BytesIO())
    assert row_of(saved.getvalue()).cells == ["1", shown]


def test_an_hour_that_excel_made_a_time_of_day_and_an_error_in_an_optional_column(tmp_path):
    header = ["customer", "bid", "day", "hour", "market", "mwh", "time_zone", "notes"]
    hours = [(time(0), None), (time(17), None), (time(18), "#N/A")]
    rows = [["A", "B", "2025-01-21", hour, "DAM", 1, zone, "#REF!"] for hour, zone in hours]
    (path := tmp_path / "t.xlsx").write_bytes(workbook(header, *rows))
    *good, bad = (event for _, _, event, _ in read_entries(path))
    assert [each.hour.timestamp() // 3600 % 24 for each in good] == [5, 22]
    assert str(bad) == "column 'time_zone': holds the error #N/A"


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: with_cells(b'<c r="XFD1048576"><v>1</v></c>'), "row 1,048,576 and column 16,384"),
        (
            lambda: with_cells(b'</row><row r="999999">' + b"<c/>" * 9999 + b"<c><v>1</v></c>"),
            "row 999,999 and column 10,000",
        ),
        (lambda: with_cells(b" " * (40 << 20)), "would unpack to"),
        (
            lambda: with_cells(
                b'<c t="s"><v>0</v></c>' * 9999,
                sharedStrings=b"<sst><si><t>%s</t></si></sst>" % (b"x" * 10**6),
            ),
            "9,999,000,000 characters",
        ),
        (lambda: zipped({"content.xml": b"<ods/>"}), "save it as xlsx or CSV"),
        (lambda: b"\xd0\xcf\x11\xe0" + b"\xff" * 600, "an xls file, or one with a password"),
    ],
)
def test_a_workbook_that_cannot_be_held_is_refused(make, cause):
    with pytest.raises(InputError, match=cause):
        row_of(make())


def test_a_zip_bomb_is_refused_even_if_it_hides_its_size(tmp_path):
    bomb = zipped({"damlbmp.csv": b"\n" * (40 << 20)})
    hidden = bomb.replace((40 << 20).to_bytes(4, "little"), (99).to_bytes(4, "little"))
    other = zipped({"damlbmp.csv": b"\n"}, zipfile.ZIP_BZIP2)
    for data, cause in ((bomb, "would unpack to"), (hidden, "Bad CRC"), (other, "Deflate")):
        (path := tmp_path / "prices.zip").write_bytes(data)
        with pytest.raises(InputError, match=cause):
            read_prices([path])


def test_a_false_count_of_texts_takes_no_memory():
    strings = b'<sst uniqueCount="99999999999"><si><t>text</t></si></sst>'
    assert row_of(with_cells(b'<c t="s"><v>0</v></c>', sharedStrings=strings)).text("a") == "text"
