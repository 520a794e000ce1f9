"""Any bytes give rows or an `InputError`, and any cell a value or a `ValueError`."""

from contextlib import suppress
from datetime import UTC, date, datetime
from decimal import Decimal
from random import Random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gridcredit.errors import InputError
from gridcredit.events import RejectedEvent, parse_event
from gridcredit.files.events import TEMPLATES, read_entries, text_entries
from gridcredit.files.events.blanks import blank, template_names
from gridcredit.files.events.options import ReadingOptions
from gridcredit.files.nyiso.passwords import safe_copy
from gridcredit.files.prices.frame import read_prices
from gridcredit.files.tables import dates, numbers, read_tables
from tests.history.price_files import text_of
from tests.support import nyiso
from tests.support.workbooks import SHEET, parts_of, workbook, zipped

FUZZ = settings(derandomize=True, database=None, deadline=None, max_examples=80)
WORDS = [
    *"0123456789,;.:/-+()$%|\"'<>&= \t\r\n\0\xa0\ufeff²٣",
    *("00", "13", "24", "60", "9999", "9" * 30, "9" * 5000, "E99", "e-99", "NaN", "inf", "#N/A"),
    *("T", "Z", " PM", " EST", "+19:59", "Feb", "2199-12-31", "0001", "sep=", '""', "USD"),
]
CELLS = ["$1,234.50", "(1.234,5%)", "1/2/25 1:00 AM", "2024-11-03T01:00:00.5-05:00", "45599.25"]
CELLS += ["3 Nov 2024", "Nov-24", "20241103"]
GETTERS = ("text", "flag", "decimal", "ratio", "whole", "day", "month", "instant")
BOOK = parts_of(workbook(["a", "b"], [1.5, date(2025, 1, 21)], ["#N/A", "=1"]))
STAMPS = ("03/04/2025 00:00", "03/04/2025 01:00", "11/02/2025 01:05:00")
PRICES = [
    text_of((stamp, "WEST", "1.50") for stamp in STAMPS[:2]).encode(),
    f"RTD End Time Stamp,TZ,Name,RTD LBMP,Price Version\n{STAMPS[2]},EST,WEST,1,1".encode(),
    f"Time,WEST,PJM\n{STAMPS[0]},1,2".encode(),
]
NYISO = [
    text.encode()
    for text in (
        nyiso.upload(f"900101,{nyiso.HOUR},,,30,180", "BIRCH_VS_A,11/02/2025 25:00,,,1,2"),
        nyiso.upload(f"900101,{nyiso.HOUR}", kind="DELETE_LOAD_BID", between=""),
        nyiso.response(nyiso.answered("BID ACCEPTED", 20), kind="LOAD_SCH"),
        nyiso.nodal(),
        nyiso.awards(5, 5),
    )
]


@st.composite
def damaged(draw, *samples):
    """Return one of the samples with a few spans replaced."""
    data = draw(st.sampled_from(samples))
    junk = st.sampled_from(WORDS).map(str.encode) | st.binary(max_size=3)
    chance = draw(st.integers().map(Random))
    for part in draw(st.lists(junk, min_size=1, max_size=3)):
        at = chance.randint(0, len(data))
        data = data[:at] + part + data[at + chance.choice([0, 1, len(part), 8]) :]
    return data


@st.composite
def damaged_workbooks(draw):
    name = draw(st.sampled_from([SHEET, SHEET, "xl/styles.xml", "xl/workbook.xml"]))
    return zipped(BOOK | {name: draw(damaged(BOOK[name]))})


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("fuzz")


@settings(FUZZ, max_examples=FUZZ.max_examples * 5)
@given(damaged(*map(str.encode, CELLS)) | st.binary(), st.sampled_from([None, False, True]))
def test_any_cell(data, day_first):
    text = data.decode(errors="ignore")
    assert all(number.is_finite() for number in numbers.readings(text).values())
    with suppress(ValueError):
        assert numbers.to_percent(text).is_finite()
    with suppress(ValueError):
        assert dates.to_month(text, day_first).day == 1
    with suppress(ValueError):
        assert 1899 <= dates.to_instant(dates.to_written(text, day_first)).year <= 2200


@FUZZ
@given(st.decimals(-(10**12), 10**12, places=2))
def test_an_amount_survives_being_formatted(amount):
    text = f"${abs(amount):,}" if amount >= 0 else f"(${-amount:,})"
    assert numbers.to_decimal(text, None, ",") == amount
    assert numbers.to_decimal(text.translate(str.maketrans(",.", ".,")), None, ";") == amount
    assert Decimal(numbers.as_excel_shows(Decimal(float(amount)))) == amount


@settings(FUZZ, max_examples=FUZZ.max_examples * 3)
@given(
    st.binary()
    | damaged(*(f'a,b\n1,"{cell}"\n'.encode() for cell in CELLS), "a\tb\n1\t2".encode("utf-16"))
    | damaged(zipped(BOOK))
    | damaged_workbooks()
)
def test_any_table(data):
    try:
        rows = [row for table in read_tables(data, "t", ["a", "b"]) for row in table]
    except InputError as error:
        assert str(error).startswith("t")
        return
    for row in rows:
        for getter in GETTERS:
            with suppress(InputError):
                assert isinstance(getattr(row, getter)("b"), str | int | Decimal | date | datetime)


@FUZZ
@given(damaged(*(path.read_bytes() for path in sorted(TEMPLATES.glob("*.csv")))))
def test_any_table_of_events(folder, data):
    (path := folder / "events.csv").write_bytes(data)
    with suppress(InputError):
        for _, _, event, message in read_entries(path):
            assert isinstance(event, RejectedEvent) or parse_event(message) == event


@settings(FUZZ, max_examples=FUZZ.max_examples * 3)
@given(damaged(*NYISO) | damaged(*(blank(name).as_csv().encode() for name in template_names())))
def test_any_of_nyisos_files_and_any_template(data):
    options, now = ReadingOptions(nyiso.BUSES.encode()), datetime(2025, 7, 1, tzinfo=UTC)
    try:
        for _, _, event, message in text_entries(data, "f.csv", now, None, options):
            assert isinstance(event, RejectedEvent) or parse_event(message) == event
            assert "4dor" not in f"{event} {message}"
    except InputError as error:
        assert "4dor" not in str(error)
    assert b"4dor" not in safe_copy(data)


@FUZZ
@given(
    st.tuples(st.just("da.csv"), damaged(PRICES[0], PRICES[2]))
    | st.tuples(st.just("rt.csv"), damaged(*PRICES))
    | st.tuples(st.just("da.zip"), damaged(zipped({"da.csv": PRICES[0]})))
)
def test_any_price_file(folder, file):
    (path := folder / file[0]).write_bytes(file[1])
    with suppress(InputError):
        assert read_prices([path]).frame.null_count().row(0) == (0, 0, 0, 0)
