"""Attachment J."""

from dataclasses import replace
from datetime import timedelta
from fractions import Fraction as F

import pytest

from gridcredit.capacity import control_area, udr, wind
from gridcredit.capacity.periods import latest_run, span
from gridcredit.capacity.special_case import qualify
from gridcredit.capacity.special_case_data import Call, Peak, Resource
from gridcredit.errors import InputError
from gridcredit.tariff.working import Working
from tests.capacity.support import JULY, RULES, at, day

HOUR = at("2024-08-01 14:00")
LOAD = Resource("A", "load", F(0), apmd_mw=F(3), cmd_mw=F(2))
GENERATOR = Resource("A", "generator", F(0), dmnc_mw=F(2), cgo_mw=F(1))


def calls(name, *metered):
    return [Call(name, HOUR + timedelta(hours=n), F(mw)) for n, mw in enumerate(metered)]


def rated(resources, called=(), peaks=(), month=JULY, work=None):
    return qualify(month, resources, called, peaks, RULES.special_case, work or Working())


def test_the_worked_load_resource():
    resource = Resource("A", "load", F("0.08"), apmd_mw=F(1), cmd_mw=F("0.4"))
    [result] = rated([resource], calls("A", "0.28", "0.4", "0.7", "0.7"))
    assert (result.ucap_mw, result.offered_mw, result.ice_mw) == (F("0.486"), F("0.4"), F("0.6"))


def test_in_an_aggregation_a_surplus_covers_a_deficit_but_only_within_the_hour():
    alone = [LOAD, replace(LOAD, resource="B")]
    joined = [replace(each, aggregation="AB") for each in alone]
    called = calls("A", "1.5") + calls("B", "2.5")
    assert sum(each.ucap_mw for each in rated(alone, called)) == F("1.5")
    assert rated(joined, called)[0].ucap_mw == 2
    across_hours = calls("A", "1.5", "2.5") + calls("B", "1.5", "2.5")
    assert rated(joined, across_hours)[0].ucap_mw == F("1.5")


def test_aggregated_generators_cap_the_mean_and_a_lone_one_each_hour():
    called, joined = calls("A", "1.5", "0.5"), [replace(GENERATOR, aggregation="G")]
    assert rated([GENERATOR], called)[0][2:] == (F("0.75"), F("1.5"), F("1.5"), 1)
    assert rated(joined, called)[0].ucap_mw == 2
    assert rated(joined, calls("A", 3, 3))[0].ucap_mw == 2


def test_the_factor_is_not_below_zero_and_outages_and_auxiliaries_count():
    assert rated([LOAD], calls("A", 9, 2))[0].ucap_mw == 0
    assert rated([LOAD], [Call("A", HOUR, forced_out=True)])[0].ucap_mw == 0
    assert rated([GENERATOR], [Call("A", HOUR, F(1), auxiliary_mw=F("0.25"))])[0].ucap_mw == 1.5


@pytest.mark.parametrize(
    ("hour", "counts"),
    [("2024-04-30 23:00", 0), ("2024-05-01 00:00", 1), ("2025-04-30 23:00", 1), ("2025-05-01", 0)],
)
def test_the_look_back_is_from_fourteen_months_before_through_three(hour, counts):
    [result] = rated([GENERATOR], [Call("A", at(hour), F(0))])
    assert (result.hours, result.performance_factor) == (counts, 1 - counts)


@pytest.mark.parametrize(
    ("since", "posted", "factor"),
    [("2025-04-30", F("0.8"), 1), ("2025-05-01", F("0.8"), F("0.8")), ("2025-05-01", None, 1)],
)
def test_only_a_resource_newer_than_the_look_back_takes_the_posted_factor(since, posted, factor):
    resource = replace(LOAD, since=day(since), posted_factor=posted)
    assert rated([resource], calls("A", 3))[0].performance_factor == factor


@pytest.mark.parametrize(
    ("season", "month", "run"),
    [
        ("summer", "2001-08", "2000-06 to 2000-09"),  # The text's own example.
        ("summer", "2001-10", "2001-06 to 2001-09"),
        ("winter", "2002-03", "2000-12 to 2001-03"),
        ("winter", "2002-04", "2001-12 to 2002-03"),
    ],
)
def test_the_apmd_takes_the_latest_whole_run_of_peak_months(season, month, run):
    assert span(latest_run(RULES.special_case.peak_months[season], day(month))) == run


def test_a_called_hour_takes_the_apmd_known_at_the_end_of_the_look_back():
    years = {2024: 4, 2025: 6}
    peaks = [Peak("A", day(f"{y}-0{m}"), F(mw)) for y, mw in years.items() for m in (6, 7, 8, 9)]
    resource, october = replace(LOAD, apmd_mw=None), day("2025-10")
    [result] = rated([resource], calls("A", 3), peaks, october)
    assert (result.ice_mw, result.performance_factor) == (4, F(1, 2))
    with pytest.raises(InputError, match="peak demand in 2024-06"):
        rated([resource], calls("A", 3), peaks[1:], october)
    rated([LOAD], calls("A", 3), month=october, work=(work := Working()))
    assert "no peaks for 2024-06 to 2024-09" in work.gaps[0].detail


def test_a_members_missing_hour_is_reported():
    joined = [replace(LOAD, resource=name, aggregation="AB") for name in "AB"]
    rated(joined, calls("A", 2, 2) + calls("B", 2), work=(work := Working()))
    assert "B has no row for 1 of AB's called hours" in work.gaps[0].detail


@pytest.mark.parametrize(
    ("resources", "called", "cause"),
    [
        ([LOAD], calls("B", 1), "no commitment, for B"),
        ([LOAD], calls("A", 1) * 2, "two calls for A"),
        ([LOAD], [Call("A", HOUR)], "needs metered_mw"),
        ([replace(LOAD, cmd_mw=None)], [], "needs cmd_mw"),
        ([replace(LOAD, cmd_mw=F(3))], calls("A", 1), "its pledge is 0"),
        ([replace(LOAD, cmd_mw=F(4))], [], "less than nothing"),
        ([replace(it, resource=it.method, aggregation="X") for it in (LOAD, GENERATOR)], [], "mix"),
    ],
)
def test_impossible_resources_are_refused(resources, called, cause):
    with pytest.raises(InputError, match=cause):
        rated(resources, called)


def test_a_control_area_in_winter_averages_february_to_july():
    work, rules = Working(), RULES.control_area
    short = control_area.AreaHour(at("2025-04-10 09:00"), F(1000), *[F(0)] * 2, F(972), *[F(0)] * 5)
    supplied = [control_area.MonthSupplied(day(month), F(100)) for month in ("2024-11", "2025-04")]
    history = control_area.History(supplied, [short], work)
    projection = control_area.Projection(day("2026-03"), F(200), *[F(0)] * 7)
    # Only July's look-back reaches April. November has 721 hours.
    assert control_area.rate(projection, history, rules, work).acaf == F(72, 144_100) / 6
    assert "1,440 hours of supply have no row" in work.gaps[0].detail
    with pytest.raises(InputError, match="nothing was supplied"):
        control_area.rate(replace(projection, month=day("2024-07")), history, rules, work)


def test_wind_counts_only_the_last_like_periods_peak_hours_and_needs_sixty_days():
    def rate(days, initial=None):
        hours = (at("2023-12-01") + timedelta(hours=n) for n in range(24 * days))
        outputs = [wind.Output(h, F("30.04") if 16 <= h.hour <= 19 else F(0), F(90)) for h in hours]
        return wind.rate(day("2025-04"), F(100), outputs, initial, RULES.wind, Working())

    assert rate(60) == (60, F(1, 3), F("33.3"))
    assert rate(120).days == 91
    assert rate(59, F("0.3")).ucap_mw == 30
    with pytest.raises(InputError, match="initial factor"):
        rate(59)


def test_the_worked_udr():
    source = udr.SupplyingResource("A", F(330), F("0.05"))
    assert udr.rate([source], F(10), F("0.02"), Working()).ucap_mw == F("297.92")
