"""From ancillary price files to the DSASP Component."""

import csv
import json
from datetime import date, datetime, timedelta
from itertools import pairwise

import pytest
from click.testing import CliRunner

from gridcredit.cli import main
from gridcredit.tariff.calendar import NEW_YORK, hours_of
from tests.history.price_files import archive
from tests.support.events import Story, clock, own

HEADER = (
    "Time Stamp,Time Zone,Name,PTID,10 Min Spinning Reserve ($/MWHr),"
    "NYCA Regulation Capacity ($/MWHr)"
)
DAY = date(2024, 11, 3)
"""It has 25 hours."""
HOURS = hours_of(DAY)
ENDS = [hour + timedelta(minutes=minute) for hour in HOURS for minute in range(5, 65, 5)]


def text_of(east):
    """`east` has the price of each stamp. The west's is 1, and regulation's 2."""
    lines = [
        f"{at.astimezone(NEW_YORK):%m/%d/%Y %H:%M:%S,%Z},{name},1,{price},2"
        for at in sorted(east)
        for name, price in (("CAPITL", east[at]), ("N.Y.C.", 77), ("WEST", 1))
    ]
    return "\n".join([HEADER, *lines]) + "\n"


def run(*arguments):
    result = CliRunner().invoke(main, ["ancillary", *map(str, arguments)])
    return [json.loads(line) for line in result.stdout.splitlines()], result


def test_real_time_prices_are_weighted_by_time_and_price_a_resource(tmp_path):
    # One extra interval of 36 seconds, in the second HB01.
    real_time = dict.fromkeys(ENDS, 5) | {HOURS[2] + timedelta(seconds=36): 5005}
    files = {"damasp.csv": text_of(dict.fromkeys(HOURS, 5)), "renamed.csv": text_of(real_time)}
    counts = tmp_path / "activations.csv"
    counts.write_text("Date;Count\n2024-11-03;3\n2024-12-01;0\n")
    events, result = run(archive(tmp_path / "both.zip", files), "--activations", counts)
    assert (result.exit_code, result.stderr) == (0, "")
    assert events[1]["east"] == ["5.00"] * 2 + ["55.00"] + ["5.00"] * 22
    assert (events[1]["west"], events[1]["regulation"]) == (["1.00"] * 25, ["2.00"] * 25)
    resource = own("dsasp_resource", resource="R", mw=10, service="reserves", region="east")
    assert Story(clock("2025-12-31"), resource, *events).component("dsasp") == "4500.00"
    assert run(tmp_path / "both.zip", "--east-zone", "J")[0][0]["east"] == ["77.00"] * 25


def test_an_hour_with_rows_missing_has_no_price(tmp_path):
    (tmp_path / "rtasp.csv").write_text(text_of(dict.fromkeys(ENDS[:14] + ENDS[18:-1], 5)))
    [event], result = run(tmp_path)
    assert [hour for hour, price in enumerate(event["east"]) if price is None] == [1, 24]
    assert result.stderr.splitlines() == [
        "warning: 2024-11-03 lacks RT prices in 2 hours",
        "warning: 2024-11-03 has only RT prices",
    ]


ROW = f"{HEADER}\n11/03/2024 00:00,EDT,WEST,1,5,2\n"


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (ROW + "11/03/2024 00:00,EDT,WEST,1,6,2", "damasp.csv:2 has 5"),
        (ROW + "11/03/2024 01:00,,WEST,1,6,2", "damasp.csv:3: column 'Time Stamp'"),
        (ROW.replace("00:00", "00:05"), "must be on the hour"),
        (ROW.replace(",5,", ",n/a,"), "damasp.csv:2: column '10 Min Spinning"),
        (ROW.replace("WEST", "NORTH"), "no row is for CAPITL or WEST"),
        ("Time Stamp,Name,LBMP\n", "the header lacks 10 Min Spinning Reserve"),
        ("day,activations\n2024-11-03,-1", "must not be negative"),
        ("day,activations\n2024-11-03,1\n2024-11-03,1", "has an earlier row"),
        ("day,activations\n", "nothing was read"),
    ],
)
def test_a_faulty_file_is_refused(tmp_path, text, cause):
    (tmp_path / "damasp.csv").write_text(text)
    events, result = run(*["--activations"] * text.startswith("day"), tmp_path / "damasp.csv")
    assert (result.exit_code, events) == (1, [])
    assert cause in result.stderr


def test_a_published_day(shared):
    folder = shared / "data" / "ancillary"
    (_, real_time), result = run(folder)
    assert result.stderr == ""
    with (folder / "20240413rtasp.csv").open() as file:
        rows = [["04/13/2024 00:00:00"], *(row for row in csv.reader(file) if row[2] == "CAPITL")]
    expected = [0.0] * 24
    for before, row in pairwise(rows):
        start, end = (datetime.strptime(f"{it[0]}Z", "%m/%d/%Y %H:%M:%S%z") for it in (before, row))
        expected[start.hour] += float(row[7]) * (end - start).seconds / 3600
    assert list(map(float, real_time["regulation"])) == pytest.approx(expected, abs=0.0051)
