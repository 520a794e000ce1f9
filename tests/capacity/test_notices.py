"""Interval readings (Attachment K), and forced-out hours (Manual 4.12.5)."""

from dataclasses import replace
from datetime import timedelta
from fractions import Fraction as F

import pytest

from gridcredit.capacity.special_case import qualify
from gridcredit.capacity.special_case_data import Call
from gridcredit.capacity.special_case_meters import Reading
from gridcredit.capacity.special_case_notices import CallNotice
from gridcredit.errors import InputError
from gridcredit.tariff.working import Working
from tests.capacity.support import JULY, RULES, at
from tests.capacity.test_resources import GENERATOR, HOUR, LOAD, calls

NOTICE = CallNotice("A", at("2024-08-01 12:00"), at("2024-08-01 20:00"))


def quarters(column, *values):
    times = (HOUR + timedelta(minutes=15 * n) for n in range(len(values)))
    return [Reading("A", time, **{column: F(it)}) for time, it in zip(times, values, strict=True)]


def rated(called=(), readings=(), notices=(), resource=GENERATOR):
    work = Working()
    [row] = qualify(JULY, [resource], called, (), RULES.special_case, work, readings, notices)
    return row.hours, row.performance_factor, [gap.detail for gap in work.gaps]


@pytest.mark.parametrize(
    "readings",
    [
        quarters("metered_mw", 3, "2.2", "1.8", 2),
        quarters("energy_mwh", "0.75", "0.55", "0.45", "0.5"),
        quarters("cumulative_mwh", 10, "10.75", "11.3", "11.75", "12.25"),
    ],
)
def test_four_readings_make_the_hours_mean(readings):
    assert rated([Call("A", HOUR)], readings, resource=LOAD) == (1, F("0.75"), [])
    for n in (0, -1):
        _, factor, [gap] = rated([Call("A", HOUR)], [*readings[:n], *readings[n:][1:]])
        assert factor == 0
        assert "45 of its 60 minutes, so it counts as forced out" in gap


@pytest.mark.parametrize(
    ("called", "readings", "cause"),
    [
        (calls("A", 2), quarters("metered_mw", 1, 1, 1, 1), "is not the 1 MW of its readings"),
        ([], quarters("cumulative_mwh", 2, 1), "cumulative_mwh falls"),
        ([], [Reading("A", HOUR, F(1), minutes=30), quarters("metered_mw", 1, 1)[1]], "overlap"),
    ],
)
def test_readings_that_disagree_are_refused(called, readings, cause):
    with pytest.raises(InputError, match=cause):
        rated(called, readings)


def test_a_notice_requires_four_hours_from_two_hours_after_it():
    ramp = [Call("A", at("2024-08-01 13:00"), F(0))]
    assert rated(ramp + calls("A", 1, 1, 1, 1, 0, 0), notices=[NOTICE]) == (4, 1, [])
    short = replace(NOTICE, end=at("2024-08-01 16:00"))
    assert rated(calls("A", 1, 1), notices=[short]) == (2, 1, [])


def test_a_short_hour_is_forced_out_whole_unless_a_petition_covers_it():
    called = calls("A", "0.5", 1, 1, "0.5")
    assert rated(called)[1] == F(3, 4)
    assert rated(called, notices=[NOTICE])[1] == F(1, 2)
    assert rated(called, notices=[replace(NOTICE, allowed_hours=F(3))])[1] == F(5, 8)


def test_a_required_hour_with_no_record_is_forced_out_with_a_warning():
    hours, factor, [gap] = rated(calls("A", 1, 1, 1), notices=[NOTICE])
    assert (hours, factor) == (4, F(3, 4))
    assert gap.startswith("A at 2024-08-01T17:00:00-04:00 has readings for 0")


def test_a_notice_off_the_hour_counts_its_whole_hours():
    late = replace(NOTICE, notice=at("2024-08-01 12:20"))
    hours, factor, [gap] = rated(calls("A", 0, 1, 1, 1, 0), notices=[late])
    assert (hours, factor) == (3, 1)
    assert "part of a clock hour" in gap


def test_the_look_back_says_how_many_notices_it_leaves_out():
    old = CallNotice("A", at("2020-08-01 12:00"), at("2020-08-01 20:00"))
    work = Working(shown=True)
    qualify(JULY, [GENERATOR], [], (), RULES.special_case, work, [], [NOTICE, old])
    assert work.steps[0].formula.endswith("0 of the 0 calls, and 1 of the 2 notices")
