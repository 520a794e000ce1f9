"""DADRP and DSASP."""

from datetime import date

import pytest

from gridcredit.tariff.calendar import hours_of
from gridcredit.tariff.periods import days_of, months_from
from tests.support.events import Story, clock, event, own


def summer(type, field, year, *values):
    pairs = zip(months_from(f"{year}-05", len(values)), values, strict=True)
    return [own(type, month=month, **{field: value}) for month, value in pairs]


def bus_prices(year, *prices):
    return summer("reference_bus_price", "lbmp", year, *prices)


def projected(day, mwh):
    return own("dadrp_projection", day=f"2025-06-{day:02}", mwh=mwh)


def test_dadrp_moves_only_on_a_change_of_ten_percent():
    story = Story(clock("2025-06-20"), *bus_prices(2024, *[40] * 6))
    assert story.component("dadrp", projected(1, 500)) == "16000.00"
    assert story.component("dadrp", projected(2, 540)) == "16000.00"
    assert story.component("dadrp", projected(3, 549)) == "16000.00"
    assert story.component("dadrp", projected(4, 550)) == "17600.00"
    assert story.component("dadrp", projected(5, 496)) == "17600.00"
    assert story.component("dadrp", projected(21, 495)) == "17600.00"
    assert story.component("dadrp", clock("2025-06-21")) == "15840.00"
    assert story.gaps() == []


def test_dadrp_takes_the_prior_summers_history_before_any_projection():
    story = Story(clock("2025-10-31"), projected(1, 9000), *bus_prices(2024, *[40] * 6))
    history = summer("dadrp_month", "mwh", 2024, 0, 0, 1000, 2000, 0, 0)
    assert story.component("dadrp", *history) == "16000.00"
    story.then(*summer("dadrp_month", "mwh", 2025, *[460] * 6))
    assert story.component("dadrp", clock("2025-11-01")) == "16000.00"
    assert story.gaps() == ["unpriced: no Reference Bus price has come for 2025-05 and 5 more"]
    # July's 31 days of the summer's 184 make the average 71.
    assert story.component("dadrp", *bus_prices(2025, 40, 40, 224, 40, 40, 40)) == "26128.00"
    story.then(clock("2026-11-01"), *bus_prices(2026, *[1] * 6))
    assert story.component("dadrp") == "7200.00"


def test_dadrp_with_no_history_of_the_prior_summer_is_incomplete():
    story = Story(clock("2025-06-20"), *summer("dadrp_month", "mwh", 2025, 5))
    assert story.gaps() == ["incomplete: no DADRP history or projection covers 2024-05 and 5 more"]


def ancillary(day, market, east=(), west=(), regulation=()):
    """Each product's first hours. The others cost 5."""
    hours = len(hours_of(date.fromisoformat(str(day))))
    given = {"east": east, "west": west, "regulation": regulation}
    prices = {name: [*first, *[5] * (hours - len(first))] for name, first in given.items()}
    return event("ancillary_prices", market=market, day=str(day), **prices)


def activations(month, *counts):
    days = {f"{month}-{day:02}": count for day, count in enumerate(counts, 1)}
    return event("reserve_activations", month=month, days=days)


def resource(service, region="east", mw=10):
    return own("dsasp_resource", resource="R", mw=mw, service=service, region=region)


def last_spring():
    days = [*days_of("2024-03"), *days_of("2024-04")]
    flat = [ancillary(day, market) for day in days for market in ("DAM", "RT")]
    spike = ancillary("2024-04-30", "RT", east=[55, 0], west=[25], regulation=[17])
    return Story(
        clock("2025-03-01"), *flat, spike, activations("2024-03", 1), activations("2024-04")
    )


def test_dsasp_reserves_and_regulation():
    story = last_spring()
    assert story.component("dsasp", resource("reserves")) == "3000.00"
    assert story.component("dsasp", resource("reserves", "west")) == "1200.00"
    assert story.component("dsasp", resource("regulation")) == "8640.00"
    assert story.gaps() == []
    assert story.component("dsasp", resource("regulation", mw=0)) == "0.00"


def test_dsasp_percentiles_leave_out_hours_and_days_with_nothing_above():
    story = last_spring()
    story.then(resource("reserves"), ancillary("2024-03-10", "RT", east=[155, 4]))
    assert story.component("dsasp") == "8820.00"  # 50 + 0.97 × 100 = 147
    story.then(activations("2024-04", 0, 0, 11))
    assert story.component("dsasp") == "47187.00"  # 1 + 0.97 × 10 = 10.7 activations


@pytest.mark.parametrize(
    ("today", "expected"),
    [("2025-02-28", "0.00"), ("2025-04-30", "3000.00"), ("2025-05-01", "0.00")],
)
def test_dsasp_turns_every_two_months(today, expected):
    story = last_spring()
    assert story.component("dsasp", clock(today), resource("reserves")) == expected
    assert story["unpriced"] == (expected == "0.00")


def test_an_hour_without_a_price_leaves_dsasp_unpriced():
    story = last_spring()
    story.then(resource("reserves"), ancillary("2024-03-01", "DAM", east=[None]))
    assert story.component("dsasp") == "3000.00"
    assert story.gaps() == [
        "unpriced: 1 of 1463 hours lack a price for Eastern reserves in 2024-03 to 2024-04"
    ]


def test_a_whole_summer_is_due_unless_a_projection_shows_that_the_provider_came_later():
    history = summer("dadrp_month", "mwh", 2024, *[500] * 6)[3:]
    story = Story(clock("2025-06-20"), *bus_prices(2023, *[40] * 6), *bus_prices(2024, *[40] * 6))
    assert story.component("dadrp", *history) == "16000.00"
    assert story.gaps() == ["incomplete: no DADRP history or projection covers 2024-05 and 2 more"]
    assert story.component("dadrp", own("dadrp_projection", day="2024-08-05", mwh=1)) == "16000.00"
    assert story.gaps() == []


def test_an_old_projection_does_not_hide_a_summer_that_is_missing():
    story = Story(clock("2025-11-01"), *bus_prices(2024, *[40] * 6), *bus_prices(2025, *[40] * 6))
    assert story.component("dadrp", projected(1, 500)) == "16000.00"
    assert story.gaps() == ["incomplete: no DADRP history or projection covers 2025-06 and 4 more"]


@pytest.mark.parametrize(("mwh", "gaps"), [(610, 1), (612, 0), (409, 0)])
def test_an_earlier_summers_hole_is_a_gap_while_it_could_change_the_amount_held(mwh, gaps):
    story = Story(clock("2025-06-20"), *summer("dadrp_month", "mwh", 2022, *[500] * 5))
    for year, each in ((2023, 500), (2024, mwh)):
        story.then(*summer("dadrp_month", "mwh", year, *[each] * 6))
    story.then(*(each for year in (2022, 2023, 2024) for each in bus_prices(year, *[40] * 6)))
    assert story.gaps() == ["incomplete: no DADRP history or projection covers 2022-10"] * gaps
