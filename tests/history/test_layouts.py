"""Dispatch intervals, exports of other programs, and `gridcredit prices`."""

import json
import os
import zipfile
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal

import openpyxl
import polars as pl
import pytest
from click.testing import CliRunner

from gridcredit.cli import main
from gridcredit.errors import InputError
from gridcredit.events import parse_event
from gridcredit.files.prices.frame import read_prices
from gridcredit.files.rulebook import load_rules
from gridcredit.history.rates import rate_table
from gridcredit.tariff.calendar import NEW_YORK, day_start, hours_of
from tests.history.price_files import HEADER, text_of, whole_day, write, write_spreads

DAY, AUTUMN, SPRING = date(2025, 1, 21), date(2024, 11, 3), date(2024, 3, 10)
INTERVALS = "20250121realtime_zone.csv"


def stamped(day, seconds, price=lambda second: 1, name="WEST"):
    ends = ((second, day_start(day) + timedelta(seconds=second)) for second in seconds)
    return [(f"{end.astimezone(NEW_YORK):%m/%d/%Y %H:%M:%S}", name, price(s)) for s, end in ends]


def every_five_minutes(until):
    return list(range(300, until + 1, 300))


def west(history, day=DAY, market="RT"):
    """The prices by the hour's number in its day."""
    found = history.day(day)
    hours = enumerate(hours_of(day))
    return {
        n: found[market, hour]["A"] for n, hour in hours if "A" in found.get((market, hour), {})
    }


def prices(*arguments):
    result = CliRunner().invoke(main, ["prices", *map(str, arguments)])
    return [json.loads(line) for line in result.stdout.splitlines()], result.stderr


def test_intervals_are_weighted_by_their_seconds(tmp_path):
    spike = {18: -1001}  # −1,001 × 18 / 3,600 is −5.005.
    rows = stamped(DAY, [18, *every_five_minutes(3600)], lambda second: spike.get(second, 0))
    assert west(read_prices([write(tmp_path / "rt.csv", rows * 2)])) == {0: Decimal("-5.01")}


@pytest.mark.parametrize("day", [AUTUMN, SPRING])
def test_intervals_over_a_clock_change(tmp_path, day):
    length = len(hours_of(day))
    rows = stamped(day, every_five_minutes(length * 3600), lambda second: (second - 1) // 3600)
    history = read_prices([write(tmp_path / f"{day:%Y%m%d}realtime_zone.csv", rows)])
    assert (west(history, day), history.warnings) == ({n: n for n in range(length)}, [])


@pytest.mark.parametrize(
    "seconds",
    [
        every_five_minutes(6900),
        [*every_five_minutes(5400), 6300, 7200, 8100],
        [*every_five_minutes(6900), 7200, 8100, 9000],  # The look-ahead row would close the hour.
        [second for second in every_five_minutes(7200) if second != 4500],
    ],
)
def test_an_hour_with_gaps_or_look_ahead_rows_is_left_out(tmp_path, seconds):
    history = read_prices([write(tmp_path / INTERVALS, stamped(DAY, seconds))])
    assert west(history) == {0: 1}
    assert "look-ahead rows" in history.warnings[0]


def test_a_location_that_lacks_one_short_interval_is_left_out(tmp_path):
    usual = every_five_minutes(3600)
    rows = stamped(DAY, usual) + stamped(DAY, [20, *usual], name="NORTH")
    assert list(read_prices([write(tmp_path / INTERVALS, rows)]).frame["location"]) == ["D"]


def test_the_hour_under_way_in_an_hourly_file_is_left_out(tmp_path):
    rows = stamped(DAY, [0, 3600, 7200])
    history = read_prices([write(tmp_path / name, rows) for name in ("rtlbmp.csv", "damlbmp.csv")])
    assert (list(west(history)), list(west(history, market="DAM"))) == ([0, 1], [0, 1, 2])
    assert "may have been under way" in history.warnings[0]


@pytest.mark.parametrize(
    ("day", "minute", "hours"), [(21, 20, 23), (21, 54, 23), (21, 57, 24), (22, 20, 24)]
)
def test_a_file_saved_during_hb23_shows_it_by_its_time(tmp_path, day, minute, hours):
    saved = datetime(2025, 1, day, 23, minute, tzinfo=NEW_YORK)
    rows = whole_day(DAY, lambda hour, name: 1)
    with zipfile.ZipFile(zipped := tmp_path / "a.zip", "w") as archive:
        for name in ("rtlbmp.csv", "damlbmp.csv"):
            archive.writestr(zipfile.ZipInfo(name, saved.timetuple()[:6]), text_of(rows))
    loose = write(tmp_path / INTERVALS, stamped(DAY, every_five_minutes(24 * 3600)))
    os.utime(loose, (saved.timestamp(),) * 2)
    for history in (read_prices([loose]), both := read_prices([zipped])):
        assert list(west(history)) == list(range(hours))
        assert ["under way" in said for said in history.warnings] == [True] * (24 - hours)
    assert len(west(both, market="DAM")) == 24


@pytest.mark.parametrize(("price", "warnings"), [("1.01", 0), ("1.02", 1)])
def test_an_hourly_file_wins_over_intervals(tmp_path, price, warnings):
    hourly = write(tmp_path / "rtlbmp.csv", whole_day(DAY, lambda hour, name: price))
    intervals = write(tmp_path / INTERVALS, stamped(DAY, every_five_minutes(3600)))
    history = read_prices([hourly, intervals])
    assert (west(history)[0], len(history.warnings)) == (Decimal(price), warnings)


@pytest.mark.parametrize("form", ["csv", "parquet"])
def test_a_gridstatus_frame_with_several_markets(tmp_path, form):
    start = datetime(2024, 11, 3, 6, tzinfo=UTC)
    spans = [("DAY_AHEAD_HOURLY", 0, 60, 21.85), ("REAL_TIME_15_MIN", 0, 15, 999.0)]
    spans += [("REAL_TIME_5_MIN", n, n + 5, 0.1 + n) for n in range(0, 60, 5)]
    frame = pl.DataFrame(
        {
            "Time": start + timedelta(minutes=begin),
            "Interval Start": start + timedelta(minutes=begin),
            "Interval End": start + timedelta(minutes=end),
            "Market": market,
            "Location": "WEST",
            "Location Type": "Zone",
            "LMP": price,
        }
        for market, begin, end, price in spans
    ).with_columns(pl.selectors.datetime().dt.convert_time_zone(NEW_YORK.key))
    getattr(frame, f"write_{form}")(path := tmp_path / f"frame.{form}")
    history = read_prices([path])
    assert west(history, AUTUMN, "DAM") == {2: Decimal("21.85")}
    assert west(history, AUTUMN) == {2: Decimal("27.60")}
    assert history.rtc["cents"].to_list() == [99900]


def test_oasis_exports_say_their_market_zone_and_version(tmp_path):
    (tmp_path / "a.csv").write_text(
        "Eastern Date Hour,Eastern Date Hour Time Zone,Zone Name,TWI Zonal LBMP,TWI Price Version\n"
        "2024/11/03 01:00:00,EST,WEST,3,2\n2024/11/03 01:00:00,EST,WEST,2,1\n"
        "2024/11/03 01:00:00,EDT,WEST,1,1\n"
    )
    rows = "".join(f"{s},{n},{p}\n" for s, n, p in stamped(DAY, every_five_minutes(3600)))
    (tmp_path / "b.csv").write_text(f"RTD End Time Stamp,Zone Name,RTD Zonal LBMP\n{rows}")
    history = read_prices([tmp_path])
    assert (west(history, AUTUMN), west(history)) == ({1: 1, 2: 3}, {0: 1})
    with pytest.raises(InputError, match="header says that it holds real-time prices, but"):
        read_prices([], dam=[tmp_path])


def test_a_workbook_with_a_sheet_for_each_market(tmp_path):
    book = openpyxl.Workbook()
    for title, price in (("Day-Ahead", 10.1), ("RT", "(12.00)")):
        sheet = book.create_sheet(title)
        stamp = datetime.fromisoformat("2025-01-21 06:59:59.995")
        for row in (["Prices"], [], HEADER.split(","), [stamp, "West", 1, price, 0, 0]):
            sheet.append(row)
    book.save(path := tmp_path / "prices.xlsx")
    history = read_prices([path])
    assert (west(history, market="DAM"), west(history)) == ({7: Decimal("10.1")}, {7: -12})


def test_the_proxy_buses_of_generator_files_get_rates(tmp_path):
    names = ("PJM_GEN_NEPTUNE_PROXY", "N.E._GEN_SANDY PD", "NINE_MILE_1", "Odd Bus")
    folder = write_spreads(tmp_path, [("01/21/2025 07:00", name, 5) for name in names])
    history = read_prices([folder], buses=["odd bus"])
    event = rate_table(history, "2025-02", load_rules()).event(day_start(DAY))
    assert event["ipd"] == {name.upper(): {"IPD-7": "5.00"} for name in names if "MILE" not in name}
    assert "'NINE_MILE_1'" in history.warnings[0]


@pytest.mark.parametrize(
    ("days", "first", "assumed"),
    [
        (["03/04", "13/04"], date(2025, 4, 3), False),
        (["03/04", "04/04"], date(2025, 4, 3), True),  # It may be the 4th of two months.
        (["03/04", "03/05"], date(2025, 3, 4), False),
        (["03/04"], date(2025, 3, 4), True),
    ],
)
def test_the_order_of_day_and_month_in_a_renamed_file(tmp_path, days, first, assumed):
    rows = [(f"{day}/2025 00:00", "WEST", 1) for day in days]
    history = read_prices([write(tmp_path / "da.csv", rows)])
    assert (history.frame["hour"][0], bool(history.warnings)) == (day_start(first), assumed)


@pytest.mark.parametrize(
    "text",
    [
        f"{HEADER}\n3/4/2025 0:00,WEST,1,1,0,0",
        "Time,Zone,Price\n03/04/2025 00:00,WEST,1",
    ],
)
def test_only_nyisos_own_form_is_taken_as_month_first(tmp_path, monkeypatch, text):
    (path := tmp_path / "da.csv").write_text(text)
    with pytest.raises(InputError, match=r"da.csv:2: .* may have the day or the month first"):
        read_prices([path])
    monkeypatch.setenv("GRIDCREDIT_DATES", "day-first")
    assert read_prices([path]).frame["hour"][0] == day_start(date(2025, 4, 3))


def test_the_stated_order_holds_for_one_day_of_each_month(tmp_path, monkeypatch):
    path = write(tmp_path / "da.csv", [(f"0{n}/01/2025 00:00", "WEST", 1) for n in (1, 2)])
    monkeypatch.setenv("GRIDCREDIT_DATES", "month-first")
    assert read_prices([path]).frame["hour"][1] == day_start(date(2025, 2, 1))


def test_the_command_prints_valid_events_and_asks_for_an_unknown_market(tmp_path):
    path = write(tmp_path / "export.csv", [("01/21/2025 07:00", "N.Y.C.", "1.005")])
    assert "give it with --dam or --rt" in prices(path)[1]
    for arguments, market in (([path, "--rt"], "RT"), (["--dam", path], "DAM")):
        [event], said = prices(*arguments, "--time", "2025-02-01 09:00")
        assert parse_event(json.dumps(event).encode()).lbmp == {"J": Decimal("1.01")}
        assert (event["market"], event["hour"]) == (market, "2025-01-21T07:00:00-05:00")
        assert event["time"] == "2025-02-01T09:00:00-05:00"
        assert "fractions of a cent" in said
    assert "no final price on those days" in prices("--dam", path, "--to", "2025-01-20")[1]


def test_missing_hours_are_counted_by_month_and_location(tmp_path):
    days = (date(2025, 1, 31), date(2025, 4, 1))
    rows = [row for day in days for row in whole_day(day, lambda hour, name: 1)]
    _, said = prices(write(tmp_path / "da.csv", rows[:15] + rows[17:-1]))
    assert [line.removeprefix("warning: missing DAM hours in ") for line in said.splitlines()] == [
        "2025-01: 1 (from 2025-01-31T01:00:00-05:00) at A, B",
        "2025-02 to 2025-03: all at every location",
        "2025-04: 1 (from 2025-04-01T23:00:00-04:00) at PJM",
    ]


def test_rtc_prices_are_never_real_time_prices(tmp_path):
    rows = stamped(DAY, range(900, 4501, 900), lambda second: second // 900, "PJM")
    [event], said = prices(write(tmp_path / "rtc.csv", rows))
    assert (event["type"], event["hour"]) == ("ham_closed", "2025-01-21T00:00:00-05:00")
    assert event["rtc"] == {"PJM": ["1.00", "2.00", "3.00", "4.00"]}
    assert "lacks a quarter: 1" in said


def test_published_intervals_give_the_published_hours(shared):
    lbmp = shared / "data" / "lbmp"
    ours, theirs = (read_prices([lbmp / name]).frame for name in ("real-time-5min", "real-time"))
    both = ours.join(theirs, on=("hour", "location"))
    assert both.height == ours.height == 15 * (743 + 721 + 744 + 4 * 24 + 10)
    assert (both["cents"] - both["cents_right"]).abs().max() <= 1


def test_published_files_of_every_layout(shared):
    formats = shared / "data" / "formats"
    sizes = {path.name: read_prices([path]) for path in formats.iterdir()}
    assert {name: (each.frame.height, each.rtc.height) for name, each in sizes.items()} == {
        "20161023realtime_zone.csv": (360, 0),
        "20220718da.csv": (360, 0),
        "20220718rt.csv": (360, 0),
        "20240413damlbmp_zone.csv": (360, 0),
        "da_wide_pivot.csv": (15 * 6695, 0),  # Less the one 01:00 that it has of two.
        "oasis_da_excel_resaved_nyc_2024summer.csv": (2208, 0),
        "oasis_da_nyc_2021_2022.csv": (8784, 0),
        "oasis_rtc_15min_resaved.csv": (0, 2112),
    }
    together = read_prices([shared / "data" / "lbmp" / "day-ahead", formats])
    assert ["autumn" in warning for warning in together.warnings] == [True]  # None disagree.
