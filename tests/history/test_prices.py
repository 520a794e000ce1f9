from datetime import UTC, date, datetime
from decimal import Decimal

import pytest

from gridcredit.errors import InputError
from gridcredit.files.prices import reader
from gridcredit.files.prices.frame import read_prices
from gridcredit.tariff.calendar import hours_of
from tests.history.price_files import HEADER, archive, text_of, whole_day, write

DAY = date(2025, 1, 6)
STAMP = "01/06/2025 07:00"
HOUR = datetime(2025, 1, 6, 12, tzinfo=UTC)
DAM, RT = "20250106damlbmp_zone.csv", "20250106rtlbmp_zone.csv"
ROWS = [(STAMP, "N.Y.C.", "-4000.10"), (STAMP, "H Q", "0")]
PRICES = {"J": Decimal("-4000.10"), "H Q": Decimal(0)}
CLEAN = text_of(ROWS)


def test_reads_files_archives_and_folders(tmp_path):
    write(tmp_path / "deep" / "er" / DAM, [*ROWS, ("01/07/2025 00:00", "WEST", 1)])
    (tmp_path / "deep" / "loop").symlink_to(tmp_path)
    archive(tmp_path / "20250101rtlbmp_zone_csv.zip", {RT: CLEAN, f"__MACOSX/._{RT}": "\0"})
    shares = []
    history = read_prices([tmp_path], shares.append)
    assert history.day(DAY) == {("DAM", HOUR): PRICES, ("RT", HOUR): PRICES}
    assert history.day(date(2025, 1, 5)) == {}
    assert history.warnings == []
    assert sum(shares) == 1


@pytest.mark.parametrize(
    "data",
    [
        CLEAN.replace("Congestion ($/MWHr)", "Congestion ($/MWH").encode(),
        CLEAN.replace(STAMP, f'"{STAMP}:00"').replace("H Q", '"H Q"').encode(),
        CLEAN.replace(STAMP, "1/6/2025 7:00").replace("-4000.10", " -4000.1000").encode(),
        CLEAN.lower().encode(),
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.replace("\r\n", "\r").encode(),
        CLEAN.replace("\r\n", "\n\n,,,,,\n").encode(),
        CLEAN.rstrip().encode(),
        CLEAN.encode("utf-16-le"),
        CLEAN.replace(",", "\t").encode(),
        CLEAN.replace(",", " , ").replace("H Q", '"h  q"').encode(),
        CLEAN.replace(",", ";").replace("-4000.10", "-4.000,10").encode(),
        CLEAN.replace("-4000.10", '"($4,000.10)"').encode(),
        CLEAN.replace("-4000.10", "-4000.0999999999995").encode(),
        CLEAN.replace("01/06", "06/01").encode(),
        CLEAN.replace(STAMP, "45663.29166666666").encode(),
        CLEAN.replace(STAMP, "2025-01-06T12:00:00Z").encode(),
        f"Prix à l'heure\r\n\r\n{CLEAN}".encode("cp1252"),
        (CLEAN + CLEAN).encode(),
        b"Time Stamp,N.Y.C.,H Q,WEST\n2025-01-06 07:00:00,-4000.1,0,\n",
    ],
)
def test_other_spellings_give_the_same_prices(tmp_path, data):
    (tmp_path / DAM).write_bytes(data)
    history = read_prices([tmp_path])
    assert (history.day(DAY), history.warnings) == ({("DAM", HOUR): PRICES}, [])


@pytest.mark.parametrize(
    ("day", "length"),
    [
        (date(2024, 11, 3), 25),
        (date(2024, 3, 10), 23),
        (date(2006, 10, 29), 25),
        (date(2006, 4, 2), 23),
        (date(2006, 11, 5), 24),
        (date(2006, 3, 12), 24),
    ],
)
@pytest.mark.parametrize("by_name", [False, True])
def test_clock_changes(tmp_path, day, length, by_name):
    hours = hours_of(day)
    rows = whole_day(day, lambda hour, name: hours.index(hour))
    write(tmp_path / "damlbmp.csv", sorted(rows, key=lambda row: row[1]) if by_name else rows)
    history = read_prices([(tmp_path / "damlbmp.csv").rename(tmp_path / f"{day:%Y%m%d}da.csv")] * 2)
    assert {hour: lbmp["K"] for (_, hour), lbmp in history.day(day).items()} == dict(
        zip(hours, range(length), strict=True)
    )
    assert history.warnings == []


@pytest.mark.parametrize("clock", [(0, 1, 2), (0, 1, 1, 1, 2), (2, 1, 1, 0)])
def test_an_autumn_hour_that_cannot_be_placed_is_left_out(tmp_path, clock):
    write(
        tmp_path / "20241103damlbmp.csv", [(f"11/03/2024 0{hour}:00", "WEST", 1) for hour in clock]
    )
    history = read_prices([tmp_path])
    assert [hour.hour for _, hour in history.day(date(2024, 11, 3))] == [4, 7]
    (warning,) = history.warnings
    assert "autumn clock change" in warning
    assert warning.endswith("damlbmp.csv:3")


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("01/06/2025 07:05:00,WEST,1,1,0,0", "is not on the hour"),
        ("01/06/2025 07:00:30,WEST,1,1,0,0", "is not on the hour"),
        ("02/30/2025 07:00,WEST,1,1,0,0", "column 'Time Stamp': '02/30/2025 07:00' is not a date"),
        (",WEST,1,1,0,0", "'' is not a date"),
        ("03/09/2025 02:00,WEST,1,1,0,0", "clocks skipped"),
        (f"{STAMP},,1,1,0,0", "the name is empty"),
        (f"{STAMP},WEST,1,,0,0", "column 'LBMP ($/MWHr)': '' is not a number"),
        (f"{STAMP},WEST,1,NaN,0,0", "'NaN' is not a number"),
        (f"{STAMP},WEST,1,1e12,0,0", "too large"),
        (f"{STAMP},WEST,1,1,234.50,0,0", "this row has 7"),
        (f"{STAMP},WEST,1,12", "this row has 4"),
        (f'{STAMP},"WEST,1,1,0,0', "not valid CSV"),
        (f"{STAMP},H Q,1,1,0,0\n{STAMP},H Q,1,2,0,0", "line 5 gives another price"),
    ],
)
@pytest.mark.parametrize("third", ["", f"{STAMP},PJM,1,1,0,0"])
def test_a_bad_row_is_named(tmp_path, line, cause, third):
    text = f"{HEADER}\n{STAMP},NPX,1,1,0,0\n{third}\n{line}\n"
    path = archive(tmp_path / "a.zip", {"0damlbmp.csv": CLEAN, "1damlbmp.csv": HEADER, DAM: text})
    with pytest.raises(InputError) as caught:
        read_prices([path])
    assert str(caught.value).startswith(f"{path}/{DAM}:4: ")
    assert cause in str(caught.value)


@pytest.mark.parametrize(
    ("name", "data", "cause"),
    [
        ("prices.csv", CLEAN.encode(), "give it with --dam or --rt"),
        ("damlbmp_rtlbmp.csv", CLEAN.encode(), "give it with --dam or --rt"),
        ("damlbmp.xlsx", b"PK\3\4", "Excel workbook"),
        ("damlbmp.parquet", b"PAR1", "as Parquet"),
        ("damlbmp.zip", b"<html>", "zip archive"),
        (DAM, b"", "empty"),
        (DAM, b"<html>Not found</html>", ":1: .* 'Time Stamp'"),
        (
            DAM,
            CLEAN.replace("PTID", "Name").encode(),
            ":2: .* both 'Name' and 'Name', and they differ",
        ),
        (DAM, CLEAN.replace("01/06/2025", "2025-06-01").encode(), ":2: .* swapped"),
        ("da.csv", f"Time Stamp,WEST\n{STAMP},1".encode(), ":2: .* the day or the month first"),
    ],
)
def test_a_bad_file_is_named(tmp_path, name, data, cause):
    (tmp_path / name).write_bytes(data)
    with pytest.raises(InputError, match=f"{name}.*{cause}"):
        read_prices([tmp_path / name])


def test_a_damaged_archive_is_named(tmp_path):
    path = archive(tmp_path / "a.zip", {DAM: CLEAN})
    path.write_bytes(path.read_bytes().replace(b"4000", b"5000"))
    with pytest.raises(InputError, match=f"{DAM}: cannot be taken from its archive"):
        read_prices([path])


def test_a_path_must_hold_prices(tmp_path):
    with pytest.raises(InputError, match="is empty"):
        read_prices([tmp_path])
    with pytest.raises(InputError, match="no such file"):
        read_prices([tmp_path / "absent"])


def test_other_files_and_locations_are_left_out_with_a_warning(tmp_path):
    write(tmp_path / DAM, [*ROWS, (STAMP, "NEW YORK", 5)])
    (tmp_path / "notes.png").write_bytes(b"\x89PNG\0\x81")
    archive(tmp_path / "report.docx", {"document.xml": ""})
    history = read_prices([tmp_path])
    assert history.day(DAY) == {("DAM", HOUR): PRICES}
    skipped, stranger = history.warnings
    assert skipped.startswith(f"files skipped: 2. The first, {tmp_path}/notes.png")
    assert stranger.endswith(f"'NEW YORK'. The first is at {tmp_path / DAM}:4")


@pytest.mark.parametrize("batch_bytes", [0, 1 << 20])
def test_where_files_disagree_the_last_wins(tmp_path, monkeypatch, batch_bytes):
    monkeypatch.setattr(reader, "_BATCH_BYTES", batch_bytes)
    old = write(tmp_path / "z" / DAM, [ROWS[0], (STAMP, "H Q", 9)])
    new = write(tmp_path / "a" / DAM, ROWS)
    history = read_prices([old, new])
    assert history.day(DAY) == {("DAM", HOUR): PRICES}
    (warning,) = history.warnings
    assert warning.endswith(f"0.00 ({new}:3) over 9.00 ({old}:3)")
