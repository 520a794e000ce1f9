"""Files that look like final prices, or that lost something in being saved."""

import json
from datetime import UTC, date, datetime, timedelta

import pytest
from click.testing import CliRunner

from gridcredit.cli import main
from gridcredit.errors import InputError
from gridcredit.files.prices.frame import read_prices
from tests.history.price_files import HEADER, whole_day, write
from tests.support.events import Story, bid
from tests.support.workbooks import workbook

DAY = date(2025, 1, 21)


def table(path, *lines):
    path.write_text("\n".join(lines) + "\n")
    return path


def cents(history, market):
    return history.frame.filter(market=market)["cents"].to_list()


def wide(path, titles, values, *above):
    rows = (f"{DAY} {hour}:00," + ",".join(map(str, values(hour))) for hour in range(24))
    return table(path, *above, f"Time Stamp,{titles}", *rows)


def like_prices(hour):
    return f"3{hour}.25", "40.50"


@pytest.mark.parametrize(
    ("name", "titles", "values", "above", "cause"),
    [
        ("20250121isolf.csv", "West,N.Y.C.", like_prices, (), "holds load"),
        ("dam congestion.csv", "WEST,N.Y.C.", like_prices, (), "one component"),
        ("dam.csv", "WEST,N.Y.C.", like_prices, ("Marginal Cost Losses",), "one component"),
        ("rt price forecast.csv", "WEST,N.Y.C.", like_prices, (), "a forecast"),
        ("a.csv", "WEST,N.Y.C.,NYISO", lambda h: (9.5, 20.5 + h, 30 + h), (), "add up to a total"),
        ("a.csv", "WEST,N.Y.C.", lambda h: (1500 + h, 4500 + h), (), "large and whole"),
        ("a.csv", "WEST,N.Y.C.", lambda h: (0, f"-{h}.25"), (), "near or below 0"),
    ],
)
def test_what_is_no_lbmp_is_skipped_and_no_flag_is_advised(
    tmp_path, name, titles, values, above, cause
):
    path = wide(tmp_path / name, titles, values, *above)
    for given in ({"paths": [path]}, {"paths": [], "dam": [path]}):
        with pytest.raises(InputError, match=cause) as caught:
            read_prices(**given)
        assert "--" not in str(caught.value)
    write(tmp_path / "damlbmp.csv", [("01/21/2025 00:00", "N.Y.C.", "19.74")])
    history = read_prices([tmp_path], usual="DAM")
    assert cents(history, "DAM") == [1974]
    assert cause in history.warnings[0]


def test_a_name_that_says_lbmp_settles_it(tmp_path):
    path = wide(tmp_path / "load zone dam lbmp.csv", "WEST,NORTH", lambda h: (0, f"-{h}.25"))
    assert len(cents(read_prices([path]), "DAM")) == 48


@pytest.mark.parametrize(
    ("name", "cause"),
    [("20040715hamlbmp_zone.csv", "advisory"), ("hour-ahead.csv", "advisory"), ("rtc.csv", "RTC")],
)
def test_no_flag_makes_advisory_prices_final(tmp_path, name, cause):
    path = write(tmp_path / name, whole_day(DAY, lambda *_: "1.25"))
    with pytest.raises(InputError, match=cause):
        read_prices([], rt=[path])


def test_prices_that_cannot_be_final_yet_are_left_out(tmp_path):
    for n in range(3):
        rows = whole_day(DAY + timedelta(n), lambda *_: "1.25")
        write(tmp_path / f"{n} damlbmp.csv", rows)
        write(tmp_path / f"{n} rtlbmp.csv", rows)
    history = read_prices([tmp_path], now=datetime(2025, 1, 21, 15, 30, tzinfo=UTC))
    assert (len(cents(history, "DAM")), len(cents(history, "RT"))) == (48 * 15, 10 * 15)
    assert "after tomorrow: 360" in history.warnings[0]
    assert "not over" in history.warnings[1]


def test_files_that_disagree_on_most_prices_stop_the_command(tmp_path):
    first = write(tmp_path / "a.csv", whole_day(DAY, lambda *_: "1.25"))
    other = whole_day(DAY, lambda *_: "2.25")
    with pytest.raises(InputError, match=r"a.csv and .*b.csv disagree on 360 of the 360 DAM"):
        read_prices([first, write(tmp_path / "b.csv", other)], usual="DAM")
    corrected = read_prices([first, write(tmp_path / "b.csv", other[:30])], usual="DAM")
    assert cents(corrected, "DAM").count(225) == 30


@pytest.mark.parametrize("extra", ["1/21/2025 1:07", "1/21/2025 1:05"])
def test_an_hour_whose_uneven_stamps_lost_their_seconds_is_left_out(tmp_path, extra):
    rows = [(f"1/21/2025 {n // 60}:{n % 60:02}", "WEST", "10.01") for n in range(5, 185, 5)]
    rows.insert(13, (extra, "WEST", "900.00"))
    history = read_prices([write(tmp_path / "20250121realtime_zone.csv", rows)])
    assert [hour.hour for hour in history.frame["hour"]] == [5, 7]
    assert "the seconds of their stamps were lost" in history.warnings[0]


def test_prices_that_lost_their_cents_get_a_warning(tmp_path):
    rows = [f"1/21/2025 {hour}:00,WEST,61752,{30 + hour},1,0" for hour in range(24)]
    [warning] = read_prices([table(tmp_path / "damlbmp.csv", HEADER, *rows)]).warnings
    assert warning.startswith("files with no price to the cent")


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("interval_start_local,interval_start_utc,location,lmp", "{0} 00:00,{0} 05:00,WEST,1.5"),
        ("interval_start_utc,location,lmp", "{0} 05:00,WEST,1.5"),
        ("Time,Datetime,Name,LBMP", "{0} 00:00,{0}T05:00Z,WEST,1.5"),
        ("Time,Name,Location,LBMP,LMP", "{0} 00:00,WEST,A,1.5,$1.50"),
        ("Time,PTID,LBMP", "{0} 00:00,61752,1.5"),
    ],
)
def test_columns_that_say_the_same_thing_are_accepted(tmp_path, header, row):
    history = read_prices([table(tmp_path / "dam.csv", header, row.format(DAY))])
    assert history.frame.rows() == [("DAM", datetime(2025, 1, 21, 5, tzinfo=UTC), "A", 150)]


def test_two_columns_that_differ_are_refused_at_the_row(tmp_path):
    rows = (f"{DAY} 00:00,WEST,1,1", f"{DAY} 01:00,WEST,1,2")
    with pytest.raises(InputError, match=r"dam.csv:3: .* 'LBMP' and 'LMP', and they differ"):
        read_prices([table(tmp_path / "dam.csv", "Time,Name,LBMP,LMP", *rows)])


def test_an_error_gives_the_true_cause(tmp_path):
    with pytest.raises(InputError, match="the header has no rows below it"):
        read_prices([table(tmp_path / "a.csv", HEADER)])
    with pytest.raises(InputError, match=r"no location was kept.*--bus.*'PLANT'"):
        read_prices([write(tmp_path / "damlbmp.csv", [("01/21/2025 00:00", "PLANT", 1)])])


def test_both_markets_side_by_side(tmp_path):
    path = tmp_path / "spreads.xlsx"
    header = ["Time", "Location", "LMP_DAM", "RT LBMP", "Spread"]
    path.write_bytes(
        workbook(
            header, [f"{DAY} 22:00", "NYC", 10, None, 0], [f"{DAY} 23:00", "NYC", 11, 2.505, 8]
        )
    )
    history = read_prices([], dam=[path])
    assert (cents(history, "DAM"), cents(history, "RT")) == ([1000, 1100], [251])
    assert "a plain mean of dispatch intervals" in history.warnings[0]


def test_a_row_for_each_day_and_a_column_for_each_hour_ending(tmp_path):
    def row(day, iso="NYISO", empty=None):
        return f"{day},{iso},HUD_VL," + ",".join(
            "" if n == empty else f"{n}.25" for n in range(1, 25)
        )

    header = "date,iso,zone," + ",".join(f"he{n:02}" for n in range(1, 25))
    days = row(DAY), row(DAY, "ERCOT"), row("2025-03-09", empty=3), row("2025-11-02")
    history = read_prices([table(tmp_path / "rt.csv", header, *days)])
    prices = dict(history.frame.filter(location="G").select("hour", "cents").rows())
    assert len(prices) == 24 + 23
    assert prices[datetime(2025, 1, 21, 5, tzinfo=UTC)] == 125
    assert prices[datetime(2025, 3, 9, 7, tzinfo=UTC)] == 425
    assert "another ISO" in history.warnings[0]
    assert "clocks changed" in history.warnings[1]


@pytest.mark.parametrize("old", ["PJM_GEN_OLD", "OLD LINE"])
def test_a_renamed_bus_has_one_history_and_a_rate_under_every_name(tmp_path, old):
    for day, name, spread in (("06/03/2024", old, "101.00"), ("06/04/2024", "PJM_NEW_GEN", "1.00")):
        for report, price in (("damlbmp", "0.00"), ("rtlbmp", spread)):
            row = f"{day} 12:00,{name},900001,{price},0.00,0.00"
            table(tmp_path / f"2024{day[:2]}{day[3:5]}{report}_gen.csv", HEADER, row)
    event = json.loads(
        CliRunner().invoke(main, ["rates", str(tmp_path), "--month", "2024-07"]).stdout
    )
    assert event["ipd"] == {"PJM_NEW_GEN": {"IPD-2": "98.00"}}
    for name in (old, "900001"):
        story = Story(event, bid("I", "import", (1, 0), location=name))
        assert (story.then(), story["stale_rates"]) == ("98.00", 1)


def test_names_that_share_a_ptid_in_one_hour_stay_apart(tmp_path):
    rows = (f"{DAY} 00:00,{name},900001,{n},0,0" for n, name in enumerate(("A_PROXY", "B_PROXY")))
    history = read_prices([table(tmp_path / "damlbmp.csv", HEADER, *rows)])
    assert (cents(history, "DAM"), history.ptids) == ([0, 100], {})


def test_a_zones_ptid_does_not_make_another_name_a_zone(tmp_path):
    rows = (f"{DAY} 00:00,WEST,61752,1,0,0", f"{DAY} 01:00,PLANT,61752,2,0,0")
    history = read_prices([table(tmp_path / "damlbmp.csv", HEADER, *rows)], components=True)
    assert (cents(history, "DAM"), history.ptids) == ([100], {})
