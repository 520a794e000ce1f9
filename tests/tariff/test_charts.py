"""The groups of 26.4.2.2.4 and 26.4.2.6, and the calendar that they rest on."""

from datetime import date, datetime
from decimal import Decimal
from fractions import Fraction

import pytest

from gridcredit.files.rulebook import load_rules
from gridcredit.tariff.calendar import hours_of
from gridcredit.tariff.money import format_cents, to_cents

RULES = load_rules().on(date(2024, 1, 1))
SEASON_OF_MONTH = "WWRRSSSSRRRW"
COLUMN_OF_ZONE = dict(zip("ABCDEFGHIJK", [0] * 6 + [1] * 3 + [2, 3], strict=True))
# Down each of the chart's columns: four weekday bands, weekend, night.
VLG = {
    "S": ["1 2 2 1 3 1", "4 5 6 4 4 7", "8 9 10 8 8 11", "12 13 14 15 16 12"],
    "W": ["17 17 18 17 17 17", "19 20 19 20 20 20", "21 21 22 21 21 21", "23 23 24 24 23 23"],
    "R": ["25 25 25 25 25 25", "26 26 26 26 26 26", "27 28 28 27 27 27", "29 29 30 30 30 29"],
}


@pytest.mark.parametrize("month", range(1, 13))
@pytest.mark.parametrize("business", [True, False])
def test_every_hour_is_in_the_tariffs_group(month, business):
    season = SEASON_OF_MONTH[month - 1]
    order = "SWR".index(season)
    for hour in range(24):
        slot = month, business, hour
        band = 5 if not 7 <= hour <= 22 else (hour - 7) // 4 if business else 4
        assert RULES.ipd.group(slot, "PJM") == f"IPD-{order * 6 + band + 1}"
        assert RULES.epd.group(slot, "H Q") == f"EPD-{order * 6 + band + 1}"
        for zone, column in COLUMN_OF_ZONE.items():
            assert RULES.vsg.group(slot, zone) == f"VSG-{order * 24 + column * 6 + band + 1}"
            assert RULES.vlg.group(slot, zone) == f"VLG-{VLG[season][column].split()[band]}"


def test_every_chart_takes_the_97th_percentile_since_april_2005():
    for chart in (RULES.ipd, RULES.epd, RULES.vsg, RULES.vlg):
        assert chart.percentile == 97
        assert [window.since for window in chart.windows] == [date(2005, 4, 1)]


@pytest.mark.parametrize(
    ("year", "days"),
    [
        (2021, "01-01 05-31 07-05 09-06 11-25 12-25"),  # July 4 on Sunday, Christmas on Saturday.
        (2023, "01-02 05-29 07-04 09-04 11-23 12-25"),  # November has five Thursdays.
    ],
)
def test_holidays(year, days):
    assert sorted(f"{day:%m-%d}" for day in RULES.holidays.observed(year)) == days.split()


@pytest.mark.parametrize(
    ("hour", "slot"),
    [
        ("2021-07-05T12:00-04:00", (7, False, 12)),
        ("2021-12-24T12:00-05:00", (12, True, 12)),
        ("2024-09-01T02:00Z", (8, False, 22)),
        ("2024-11-03T06:00Z", (11, False, 1)),
    ],
)
def test_an_hour_is_placed_by_new_yorks_clock(hour, slot):
    assert RULES.slot(datetime.fromisoformat(hour)) == slot


def test_the_days_on_which_clocks_change():
    assert [len(hours_of(date(2024, *day))) for day in ((3, 10), (7, 1), (11, 3))] == [23, 24, 25]


@pytest.mark.parametrize(
    ("dollars", "text"),
    [
        (Decimal("0.005"), "0.01"),
        (Decimal("0.025"), "0.03"),
        (Decimal("0.004" + "9" * 40), "0.00"),
        (Decimal("-0.005"), "-0.01"),
        (Decimal("-0.004"), "0.00"),
        (Fraction(2000, 3), "666.67"),
    ],
)
def test_rounding_is_half_up(dollars, text):
    assert format_cents(to_cents(dollars)) == text
