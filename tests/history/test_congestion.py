"""Price files, read wherever event files are: congestion, the Reference Bus and ICAP prices."""

import csv
import io
import json
import zipfile
from collections import defaultdict
from contextlib import suppress
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal

import pytest
from click.testing import CliRunner
from hypothesis import given, settings

import gridcredit
from gridcredit.cli import main
from gridcredit.errors import InputError
from gridcredit.files.events import text_entries
from gridcredit.tariff.calendar import NEW_YORK, hours_of
from tests.files.test_fuzz import FUZZ, damaged
from tests.history.price_files import HEADER, archive
from tests.support.events import clock, event, write_events
from tests.support.tccs import award

DAY = date(2024, 11, 3)
"""It has 25 hours."""
ZONAL = {"WEST,61752": 0, "N.Y.C.,61761": 4}
PLANTS = {"PLANT,900001": -2, "OTHER,900002": 0}


def day_text(day, added=ZONAL, header=HEADER, sign=-1, reference=30):
    """`added` is what congestion adds at each place. Losses are $1 everywhere."""
    rows = (
        f"{hour.astimezone(NEW_YORK):%m/%d/%Y %H:%M},{place},"
        f"{reference + 1 + it}.00,1.00,{sign * it}"
        for hour in hours_of(day)
        for place, it in added.items()
    )
    return "\n".join([header, *rows]) + "\n"


def convert(*arguments, command="convert"):
    result = CliRunner().invoke(main, [command, *map(str, arguments)])
    found = defaultdict(list)
    for line in result.stdout.splitlines():
        found[json.loads(line)["type"]].append(json.loads(line))
    return found, result


@pytest.mark.parametrize(
    ("header", "sign", "warning"),
    [
        (HEADER, -1, ""),
        (HEADER, 1, "opposite sign"),
        ("Time,Location,PTID,LMP,Loss,Congestion", 1, ""),
        ("Time,Location,PTID,LMP,Loss,Congestion", -1, ""),
    ],
)
def test_congestion_is_what_it_adds_to_the_lbmp(tmp_path, caplog, header, sign, warning):
    (tmp_path / "20241103 dam.csv").write_text(day_text(DAY, header=header, sign=sign))
    found, _ = convert(tmp_path)
    assert [it["points"] for it in found["congestion_prices"]] == [
        {"N.Y.C.": "100.00", "WEST": "0.00"}
    ]
    assert (len(found["prices"]), "opposite sign" in caplog.text) == (25, bool(warning))


def test_congestion_of_unknown_sign_or_of_part_of_a_day_is_left_out(tmp_path, caplog):
    path = tmp_path / "20241103 dam.csv"
    path.write_text(day_text(DAY, {"N.Y.C.,1": 4}, "Time,Name,PTID,LBMP,Loss,Congestion"))
    assert convert(path)[0].keys() == {"prices"}
    assert "nor their LBMP shows its sign" in caplog.text
    path.write_text(day_text(DAY).replace(",-4\n", ",\n", 1))
    assert convert(path)[0]["congestion_prices"][0]["points"] == {"WEST": "0.00"}
    assert "lacks some hours: N.Y.C. on 2024-11-03" in caplog.text


@pytest.mark.slow
def test_a_months_daily_files_give_its_reference_price_by_the_hour(tmp_path):
    days = [date(2024, 11, n) for n in range(1, 31)]
    files = {
        f"{day:%Y%m%d}damlbmp_zone.csv": day_text(day, reference=751 if day == DAY else 30)
        for day in days
    }
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    zipped = archive(tmp_path / ".month.zip", files)
    for found, _ in (convert(tmp_path), convert(zipped, "--congestion", command="prices")):
        assert [(it["month"], it["lbmp"]) for it in found["reference_bus_price"]] == [
            ("2024-11", "55.00")
        ]
    assert convert(zipped, command="prices")[0].keys() == {"prices"}
    (tmp_path / "20241130damlbmp_zone.csv").unlink()
    assert "reference_bus_price" not in convert(tmp_path)[0]


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore")
def test_a_tcc_is_marked_from_zonal_and_generator_files_read_apart(tmp_path):
    events = []
    for kind, places in (("zone", ZONAL), ("gen", PLANTS)):
        days = (date(2025, 7, 1) - timedelta(n) for n in range(1, 91))
        files = {f"{day:%Y%m%d}damlbmp_{kind}.csv": day_text(day, places) for day in days}
        found, _ = convert(archive(tmp_path / f"{kind}.zip", files))
        events += found["congestion_prices"] + found["places"]
    tcc = award("six_month", 0, poi="J", pow="900001", pow_zone="A", mw=1000)
    report = gridcredit.replay(events, clock("2025-07-01"), tcc).report()["customers"]["ACME"]
    assert Decimal(report["components"]["tcc"]) == 1000 * (4 + 2) * 24 * 123


def test_prices_come_before_a_closing_that_follows_their_file(tmp_path):
    (tmp_path / "a damlbmp.csv").write_text(day_text(DAY))
    write_events(tmp_path / "b.jsonl", [event("closed_through", day=str(DAY))])
    assert list(convert(tmp_path)[0]) == ["prices", "congestion_prices", "closed_through"]


def test_a_table_of_bids_is_no_price_file(tmp_path):
    header = "time,customer,bid,hour,market,kind,location,mwh,price"
    row = "2025-01-20 09:00,A,1,2025-01-21 17:00,DAM,virtual_load,J,1,50"
    (tmp_path / "dam.csv").write_text(f"{header}\n{row}\n")
    assert convert(tmp_path)[0].keys() == {"bid"}


@pytest.mark.slow
def test_real_files_give_the_sums_of_their_rows(shared):
    path = shared / "data/lbmp/day-ahead/20241101damlbmp_zone_csv.zip"
    sums, references = defaultdict(Decimal), []
    with zipfile.ZipFile(path) as zipped:
        for name in zipped.namelist():
            for _, place, _, *parts in list(csv.reader(io.StringIO(zipped.read(name).decode())))[
                1:
            ]:
                lbmp, losses, congestion = map(Decimal, parts)
                sums[name[:8], place] -= congestion
                references.append(lbmp - losses + congestion)
    found, _ = convert(path)
    assert sums == {
        (it["day"].replace("-", ""), place): Decimal(value)
        for it in found["congestion_prices"]
        for place, value in it["points"].items()
    }
    assert Decimal(found["reference_bus_price"][0]["lbmp"]) == round(
        sum(references) / len(references), 2
    )


ICAP = "month,NYCA_Strip,NYCA_Monthly,GHIJ_Monthly,LI_Spot\n2025-03-01,9,1.50,2,9\n"
ANCILLARY = (
    "Interval Start,Interval End,Zone,10 Min Spin Reserves,Regulation Capacity\n"
    "2024-04-13 00:00:00-04:00,2024-04-13 01:00:00-04:00,CAPITL,5.5,7.0\n"
)


def test_icap_prices_are_those_of_the_monthly_auction(tmp_path):
    (tmp_path / "a.csv").write_text(f"{ICAP}2025-04,9,x,2,9\n2025-03,9,7,2,9\n")
    found, result = convert(tmp_path)
    [march] = found["icap_monthly_prices"]
    assert (march["day"], march["prices"]) == ("2025-02-14", {"NYCA": "1.5", "G-J": "2"})
    assert "a.csv:3: " in result.stderr
    assert "line 2 gives other prices" in result.stderr
    (tmp_path / "a.csv").write_text("month,day,NYC Monthly\n2025-03,2025-02-10,4\n")
    assert convert(tmp_path)[0]["icap_monthly_prices"][0]["day"] == "2025-02-10"
    (tmp_path / "a.csv").write_text("month,NYC_Spot\n2025-03,4\n")
    assert "not strip or spot prices" in convert(tmp_path)[1].stderr


@pytest.mark.parametrize("command", ["convert", "ancillary"])
def test_ancillary_prices_as_gridstatus_gives_them(tmp_path, command):
    (tmp_path / "a.csv").write_text(ANCILLARY.replace("01:00:00-04:00", "10:30:00+05:30"))
    (tmp_path / "damlbmp.csv").write_text(day_text(DAY))
    [day] = convert(tmp_path, command=command)[0]["ancillary_prices"]
    assert (day["market"], day["east"][:2], day["regulation"][0]) == ("DAM", ["5.50", None], "7.00")


@pytest.mark.parametrize(
    ("minutes", "form", "priced"),
    [
        ([*range(5, 125, 5), 135, 150, 165, 180], "%H:%M:%S", [0]),
        ([*range(5, 185, 5), 67], "%H:%M", [0, 2]),
    ],
)
def test_ancillary_hours_with_look_ahead_rows_or_lost_seconds_have_no_price(
    tmp_path, minutes, form, priced
):
    start = datetime(2024, 4, 13, tzinfo=UTC)
    rows = (f"2024-04-13 {start + timedelta(minutes=n):{form}},CAPITL,1,2" for n in sorted(minutes))
    header = "Time Stamp,Name,10 Min Spinning Reserve,NYCA Regulation Capacity"
    (tmp_path / "rtasp.csv").write_text("\n".join([header, *rows]))
    [day] = convert(tmp_path)[0]["ancillary_prices"]
    assert [hour for hour, price in enumerate(day["east"]) if price] == priced


SAMPLES = [
    ICAP,
    ANCILLARY,
    day_text(DAY, PLANTS)[:330].rpartition("\n")[0],
    "date,iso,zone,he01,he02,he25\n2025-03-09,NYISO,HQ,1,2,\n2025-03-10,NYISO,NYC,1,2,0\n",
    "Time,Datetime,Location,LMP_DAM,LMP_RTM\n2025-01-21 23:00,2025-01-22T04:00Z,WEST,1,2.005\n",
    "Time,WEST,PJM,NYISO\n2025-01-21 23:00,1,2,4\n",
]


@pytest.mark.slow
@settings(FUZZ, max_examples=400)
@given(damaged(*map(str.encode, SAMPLES)))
def test_any_bytes_give_entries_or_an_input_error(data):
    with suppress(InputError):
        for place, *_ in text_entries(data, "dam.csv", datetime(2026, 1, 1, tzinfo=UTC)):
            assert place == "dam.csv"
