"""Virtual bids in the MIS's templates."""

import bz2
import csv
import gzip
import io
import json
import lzma
import re
import zipfile
from datetime import UTC, datetime
from itertools import permutations

import pytest

import gridcredit
from gridcredit.errors import InputError
from gridcredit.events import RejectedEvent
from gridcredit.files.events import text_entries
from gridcredit.files.events.options import ReadingOptions
from gridcredit.files.nyiso.passwords import cautious_copy, safe_copy
from tests.support.nyiso import BUSES, HOUR, PASSWORD, answered, converted, response, run, upload
from tests.support.workbooks import parts_of, workbook, zipped

ROW = f"900101,{HOUR},,,30,180,20,240"
RATES = {"type": "rates", "id": "r", "time": "2025-07-01T00:00:00Z", "month": "2025-07"}
RATES |= {"ipd": {}, "epd": {}, "vsg": {}, "vlg": {f"VLG-{n}": "10" for n in range(1, 31)}}
UPLOAD = upload(ROW)


@pytest.fixture
def buses(save):
    return ["--buses", save(BUSES, "buses.csv")]


@pytest.fixture
def held(save, buses):
    def requirement(*paths):
        done = run("replay", "--json", save(json.dumps(RATES), "rates.jsonl"), *paths, *buses)
        assert done.exit_code == 0, done.stderr
        return json.loads(done.stdout)["customers"]["Birch"]["operating_requirement"]

    return requirement


def said(data, name="up.txt"):
    """All that reading gives: events, messages, causes and the error."""
    options, now = ReadingOptions(BUSES.encode()), datetime(2025, 7, 1, tzinfo=UTC)
    try:
        return [
            (line, str(event) if isinstance(event, RejectedEvent) else None, message)
            for _, line, event, message in text_entries(data, name, now, None, options)
        ]
    except InputError as error:
        return str(error)


def test_an_upload_gives_its_virtual_bids_and_counts_physical_load(save, buses, caplog):
    rows = ROW, f'"birch_vs_a","{HOUR}",,,,,5.5,-20', f"900103,{HOUR},80,75"
    load, supply = converted(save(upload(*rows)), *buses)
    assert load | {"id": "", "time": ""} == {
        "type": "bid",
        "id": "",
        "time": "",
        "customer": "Birch",
        "bid": "900101",
        "hour": "2025-07-15T16:00:00-04:00",
        "market": "DAM",
        "kind": "virtual_load",
        "location": "J",
        "blocks": [{"mwh": "30", "price": "180"}, {"mwh": "20", "price": "240"}],
    }
    assert (supply["bid"], supply["kind"], supply["location"]) == ("900102", "virtual_supply", "A")
    assert "skipped 1 row of physical load" in caplog.text


def test_the_autumn_day_has_01_00_and_then_25_00(save, buses):
    rows = [f"900101,11/02/2025 {time},,,1,1" for time in ("01:00", "25:00", "02:00")]
    hours = [event["hour"][11:] for event in converted(save(upload(*rows)), *buses)]
    assert hours == ["01:00:00-04:00", "01:00:00-05:00", "02:00:00-05:00"]


@pytest.mark.parametrize(
    ("answer", "expected"),
    [
        (response(answered("VALIDATION PASSED")), "500.00"),
        (response(answered("EVALUATING")), "500.00"),
        (response(answered("VALIDATION FAILED", message="Credit check")), "0.00"),
        (response(answered("BID ACCEPTED", 20), kind="LOAD_SCH"), "200.00"),
        (response(answered("BID REJECTED"), kind="LOAD_SCH"), "0.00"),
        (response(answered("VALIDATION PASSED"), kind="DELETE_LOAD_BID"), "0.00"),
        (response(answered("VALIDATION FAILED"), kind="DELETE_LOAD_BID"), "500.00"),
    ],
)
@pytest.mark.parametrize("at", ["2025-07-14T04:30:20-04:00", "2025-09-01T00:00:00Z"])
def test_nyisos_answer_stands_over_its_upload_or_a_later_copy(save, held, answer, expected, at):
    sent, answer = save(UPLOAD, "up.txt", at), save(answer)
    assert held(sent) == "500.00"
    assert held(sent, answer) == held(answer, sent, answer, sent) == expected


@pytest.mark.parametrize("day", ["2025-07-13", "2026-01-01"])
@pytest.mark.parametrize("row", [f"BIRCH_VL_J,{HOUR}", f",900101,{HOUR}", f"7001,900101,{HOUR},"])
def test_uploads_and_deletions_go_by_when_they_were_saved(save, held, day, row):
    first = save(UPLOAD, "1", f"{day}T10:00:00Z")
    deleted = save(upload(row, kind="DELETE_LOAD_BID"), "2", f"{day}T10:00:01Z")
    again = save(upload(f"900101,{HOUR},,,7,1"), "3", f"{day}T10:00:02Z")
    assert (held(deleted, first), held(again, deleted, first)) == ("0.00", "70.00")


def test_a_bid_made_again_in_the_minute_of_its_deletion_stands(save, held):
    passed = "VALIDATION PASSED"
    paths = [
        save(response(answered(passed)), "1"),
        save(response(answered(passed), kind="DELETE_LOAD_BID"), "2"),
        save(response(answered(passed, pairs="7,1,,,,", number=7002)), "3"),
    ]
    assert held(*paths[:2]) == "0.00"
    assert {held(*order) for order in permutations(paths)} == {"70.00"}


def test_a_failure_is_told_with_nyisos_message(save, buses, caplog):
    [event] = converted(save(response(answered("VALIDATION FAILED", message="No\ncredit"))), *buses)
    assert (event["type"], "'No\\ncredit'" in caplog.text) == ("bid_withdrawn", True)


def test_a_download_gives_the_same_events_whenever_it_was_saved(save, buses):
    text = response(answered("BID ACCEPTED", 20), kind="LOAD_SCH", stamp="07/14/2025 11:05")
    events = converted(save(text, "a", "2025-07-14T20:00:00Z"), *buses)
    assert events == converted(save(text, "b"), *buses)
    assert {event["time"] for event in events} == {"2025-07-14T11:05:00-04:00"}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (upload(ROW, count=3), "DATA_ROWS is 3, but the file has 1 row"),
        (upload(ROW, count="x"), "DATA_ROWS is missing or is no number"),
        (upload(f"900999,{HOUR},,,1,1"), "file.csv:5: rejected: unknown bus '900999'"),
        (upload(f"900101,{HOUR},,5,1,1"), "'fixed MW': is for physical load"),
        (upload(f"900101,{HOUR},,,1"), "'price 1': is empty"),
        (upload(f"900101,{HOUR},,,-1,1"), "must not be negative"),
        (upload(f"900101,{HOUR}"), "has no pair of MW and price"),
        (
            upload("900101,07/15/2025 25:00,,,1,1"),
            "only for the hour that New York's clocks repeat",
        ),
        (upload("900101,07/15/2025 16:30,,,1,1"), "must be on the hour"),
        (upload(ROW, ROW + "1"), "line 5 has another bid for this bus and hour"),
        (upload(ROW, kind="GEN_BID"), "BID_TYPE is GEN_BID"),
        (UPLOAD + UPLOAD, "file.csv:6: has a second BID_TYPE"),
        (response(answered("BID ACCEPTED")), "'scheduled MW': is empty"),
        (response(answered("BID REJECTED", 5)), "is not 0"),
        (response(answered("MAYBE")), "'MAYBE' is not one of"),
        (response(answered("EVALUATING"), stamp="soon"), "TIME_STAMP is not a time"),
        ("Upload/Download Error\nThe market is closed\n", "Error The market is closed"),
    ],
)
def test_what_is_wrong_is_named(save, buses, text, cause):
    done = run("convert", save(text), *buses)
    assert (done.exit_code, cause in done.stderr) == (1, True), done.stderr


def test_the_table_of_buses_is_needed_and_must_be_sound(save):
    path = save(UPLOAD)
    assert "--buses" in run("convert", path).stderr
    assert run("convert", path, env={"GRIDCREDIT_BUSES": str(save(BUSES, "b"))}).exit_code == 0
    for row, cause in {
        "900101,,Cedar,J,virtual_load": "an earlier row says otherwise",
        "900300,,Cedar,PJM,virtual_load": "is not a load zone",
    }.items():
        assert cause in run("convert", path, "--buses", save(BUSES + row, "b")).stderr


def test_a_trader_checks_the_very_upload(save, buses, caplog):
    support = save("customer,unsecured,collateral\nBirch,0,500", "support.csv")
    books = save(json.dumps(RATES), "rates.jsonl"), support

    def check(text):
        events = [part for path in books for part in ("--events", path)]
        return run("check", "Birch", save(text), *events, *buses).exit_code

    assert check(upload(ROW, f"900201,{HOUR},,,999,1")) == 0
    assert "skipped 1 row of other customers" in caplog.text
    assert (check(upload(ROW + ",0.1,5")), check(upload(ROW, count=2))) == (3, 1)
    assert gridcredit.replay(*books).check("Birch", UPLOAD, buses=buses[1]).change == 500


SAVED_AS = {
    "one line": upload(ROW, between="").encode(),
    "row on the first line": upload(ROW, between="").replace("&\n", "&").encode(),
    "utf-16": UPLOAD.encode("utf-16"),
    "windows": UPLOAD.replace("\n", "\r\n").replace("Tr0", "Tr0é").encode("cp1252"),
    "padded": UPLOAD.replace("&\n", "&,,,,,,,\n").encode("utf-8-sig"),
    "semicolons": upload(ROW.replace(",", ";")).encode(),
    "grouped": UPLOAD.replace("900101", '"900,101"').encode(),
    "exponent": UPLOAD.replace("900101", "9.00101E+05").encode(),
    "workbook": workbook(*csv.reader(UPLOAD.splitlines())),
    "zip": zipped({"up.txt": UPLOAD.encode()}),
}


@pytest.mark.parametrize("name", SAVED_AS)
def test_however_it_was_saved_an_upload_and_its_safe_copy_give_the_bid(name, caplog):
    def bids(data):
        return [json.loads(message)["id"] for *_, message in said(data)]

    copy = safe_copy(SAVED_AS[name])
    assert bids(SAVED_AS[name]) == bids(copy) == bids(UPLOAD.encode()) != []
    kept = b"".join(parts_of(copy).values()) if name == "zip" else copy
    assert b"DATA_ROWS=1" in kept
    assert "4dor" not in kept.decode() + caplog.text
    assert safe_copy(copy) == copy


@pytest.mark.parametrize("between", ["\n", ""])
def test_no_damage_to_the_header_lets_the_password_out(between, caplog):
    data = upload(ROW, between=between).encode()
    for at in range(data.index(b"900101")):
        for cut, put in ((1, b""), (4, b""), (9, b""), (0, b"\n"), (1, b"\xff"), (1, b'"')):
            damaged = data[:at] + put + data[at + cut :]
            for each in (damaged, data[:at]):
                assert "4dor" not in repr((said(each, "up.csv"), safe_copy(each))), each
    assert "4dor" not in caplog.text


def test_a_password_in_any_other_place_is_not_repeated():
    for data in (
        f"Upload/Download Error\nBad login: PASSWORD={PASSWORD}&".encode(),
        json.dumps(RATES).encode() + b"\n" + UPLOAD.encode(),
        f"customer,unsecured,collateral\nA,1,PASSWORD={PASSWORD}&".encode(),
    ):
        assert "4dor" not in repr((said(data), safe_copy(data)))
    assert b"was not kept" in safe_copy(SAVED_AS["workbook"][:-30])


def test_other_files_are_kept_as_they_are():
    event = json.dumps(RATES | {"note": "PASSWORD=none"}).encode() + b"\n"
    for data in (event, BUSES.encode("utf-16"), workbook(["customer"]), b"\xff\0", b""):
        assert safe_copy(data) == data


def packed_with(method):
    with zipfile.ZipFile(data := io.BytesIO(), "w", method) as archive:
        archive.writestr("up.txt", UPLOAD)
    return data.getvalue()


def test_a_compressed_upload_that_cannot_be_read_is_not_kept():
    packed = [each.compress(UPLOAD.encode()) for each in (gzip, bz2, lzma)]
    packed += [*map(packed_with, (zipfile.ZIP_BZIP2, zipfile.ZIP_LZMA))]
    for data in packed:
        assert b"was not kept" in safe_copy(data)
    assert b"was not kept" in parts_of(safe_copy(zipped({"up.gz": packed[0]})))["up.gz"]
    harmless = gzip.compress(BUSES.encode())
    assert cautious_copy(harmless) == harmless


NOT_UNDERSTOOD = [
    *(UPLOAD.replace("=", it).replace("&\n", "\n") for it in (": ", ",", "\t", " ", "%3D", "")),
    f"USERID: birch\nPassword: {PASSWORD}\n{ROW}\n",
    f"user,pasword,bus,time\nbirch,{PASSWORD},900101,{HOUR}\n",
    f"bids for today, pwd={PASSWORD}é\n{ROW}\n",
    f"BID_TYPE=LOAD_BID&\nPASSWRD a,b,{PASSWORD}\nDATA_ROWS=1&\n{ROW}\n",
    json.dumps({"USERID": "birch", "PASSWORD": PASSWORD}),
]


@pytest.mark.parametrize("text", NOT_UNDERSTOOD)
def test_a_file_that_is_not_understood_gives_away_nothing_like_a_password(
    save, buses, text, caplog
):
    for data in (text.encode("cp1252"), text.encode("utf-16")):
        for name in ("up.txt", "up.csv"):
            done = run("convert", save(data, name), *buses)
            assert not re.search("4dor|xé", done.stdout + done.stderr + caplog.text)
        assert b"4dor" not in cautious_copy(data).replace(b"\0", b"")
    for data in (zipped({"a.txt": text.encode()}), workbook(*csv.reader(text.splitlines()))):
        copy = cautious_copy(data)
        assert b"4dor" not in (b"".join(parts_of(copy).values()) if copy[:2] == b"PK" else copy)


def test_a_refused_upload_whose_password_is_out_is_kept_to_be_sent_again():
    for data in SAVED_AS.values():
        assert cautious_copy(data) == safe_copy(data)


def test_an_upload_saved_after_the_close_says_that_it_ranks_last(save, buses, caplog):
    converted(save(UPLOAD, "early", "2025-07-14T05:00:00-04:00"), *buses)
    assert "DAM closed" not in caplog.text
    converted(save(UPLOAD, "late", "2025-07-14T05:00:01-04:00"), *buses)
    assert "after the DAM closed for 1 row" in caplog.text


@pytest.mark.parametrize(
    ("row", "text", "cause"),
    [
        ("900101,,Birch,J,load", UPLOAD, "bus 900101 is listed as physical load"),
        ("900101,B_VL_J,Birch,J,virtual_supply", UPLOAD, "the name suggests virtual_load"),
        (
            "900101,,Birch,A,virtual_supply\n900102,BIRCH_VL_J,Birch,J,virtual_load",
            response(answered("EVALUATING")),
            "the table of buses gives it 900102",
        ),
    ],
)
def test_a_slip_in_the_table_of_buses_is_told(save, caplog, row, text, cause):
    table = save(f"ptid,name,customer,zone,kind\n{row}\n", "buses.csv")
    assert cause in run("convert", save(text), "--buses", table).stderr + caplog.text
