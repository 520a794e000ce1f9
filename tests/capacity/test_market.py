"""Requirements, their dated changes, elections and Triggering Resources."""

from dataclasses import replace
from fractions import Fraction as F

import pytest

from gridcredit.capacity.elections import Election, schedule
from gridcredit.capacity.requirements import ResourceRatings, translation_factor
from gridcredit.capacity.triggering import NoticeOfIntent, in_force
from gridcredit.errors import InputError
from gridcredit.tariff.working import Working
from tests.capacity.support import HOLIDAYS, RULES, RULES_ON, answer, day, refusal


@pytest.mark.parametrize(
    ("peak", "margin", "factor", "icap", "ucap"),
    [
        (32333, "20.7%", "0.0877", 39026, 35604),
        (32049, "0.20", "0.1014", 38459, 34559),
        (31469, "24.4%", "0.1300", 39148, 34059),
    ],
)
def test_the_published_nyca_requirements(peak, margin, factor, icap, ucap):
    """NYSRC's 2026-27 IRM study, Table D.2, for 2021, 2023 and 2025."""
    result = answer(f"nyca --peak {peak} --reserve-margin {margin} --translation-factor {factor}")
    assert abs(F(result["icap_mw"]) - icap) <= 1
    assert abs(F(result["ucap_mw"]) - ucap) <= 1


def test_the_published_city_requirement_and_exchange_mw():
    city = "locational --peak 11,004.6 --requirement 78.5% --translation-factor 5.18%"
    assert round(F(answer(city)["ucap_mw"]), 1) == F("8191.1")
    assert answer(f"{city} --exchange-mw 638.611")["ucap_mw"] == "7585.6"


def factor(month, *resources):
    month = day(month)
    return translation_factor(month, "G-J", resources, {}, RULES_ON(month), Working())


def test_swapped_ratings_give_no_negative_factor():
    with pytest.raises(InputError, match="UCAP is over the ratings in G-J"):
        factor("2025-05", ResourceRatings("A", "J", F(100), icap_mw=F(90)))


def test_installed_capacity_is_the_divisor_from_may_2024():
    battery = ResourceRatings(
        "A", "J", F(60), icap_mw=F(100), adjusted_icap_mw=F(75), dmnc_mw=F(120)
    )
    assert (factor("2024-04", battery), factor("2024-05", battery)) == (F("0.2"), F("0.4"))
    assert factor("2019-05", replace(battery, adjusted_icap_mw=None)) == F("0.5")
    with pytest.raises(InputError, match="A needs icap_mw"):
        factor("2024-05", replace(battery, icap_mw=None))


@pytest.mark.parametrize(
    ("change", "counts"),
    [
        ({"retires": day("2025-10-31")}, False),
        ({"retires": day("2025-11-01")}, True),
        ({"in_service": day("2025-05-01")}, True),
        ({"in_service": day("2025-05-02")}, False),
        ({"zone": "K"}, False),
    ],
)
def test_which_resources_count(change, counts):
    other = replace(ResourceRatings("B", "G", F(0), F(100)), **change)
    assert factor("2025-07", ResourceRatings("A", "J", F(100), F(100)), other) == F(counts, 2)


def test_winter_has_its_own_peak_from_2027():
    nyca = "nyca --peak 100 --reserve-margin 0 --translation-factor 0 --month"
    months = ("2027-04", "2027-10", "2027-11")
    peaks = [answer(f"{nyca} {month} --winter-peak 80")["icap_mw"] for month in months]
    assert peaks == ["100", "100", "80"]
    assert "winter's own peak" in refusal(f"{nyca} 2027-11")


def test_an_election_leaves_udrs_out_of_may_alone(examples):
    city = "locational --locality NYC --peak 7000 --requirement 80% --resources resources.csv"
    elected = f"{city} --elections elections.csv --month"
    assert answer(f"{elected} 2025-06")["ucap_mw"] == answer(f"{city} --month 2025-05")["ucap_mw"]
    assert "--requirement-without-udrs" in refusal(f"{elected} 2025-05")


ELECTION = Election("Line", F(500), "A", F(400), F(300), 2026)


@pytest.mark.parametrize(("year", "months"), [(2026, 11), (2027, 5)])
def test_an_election_governs_a_year_and_then_a_summer(year, months):
    rows = schedule([replace(ELECTION, year=year)], RULES_ON, Working())
    assert [row[2:] for row in rows] == [(300, 0)] + [(0, 300)] * months


@pytest.mark.parametrize(
    ("second", "cause"),
    [
        ({}, "its one election is spent"),
        ({"holder": "B", "assigned_from": "A"}, "spent before A assigned"),
        ({"holder": "B", "held_mw": F(50)}, "holds only 50"),
        ({"holder": "B", "elected_mw": F(201)}, "only 200 MW"),
        ({"holder": "B"}, None),
    ],
)
def test_each_holder_elects_once_within_its_rights(second, cause):
    later, work = replace(ELECTION, **{"year": 2028, "elected_mw": F(100)} | second), Working()
    assert len(schedule([later, ELECTION], RULES_ON, work)) == (12 if cause else 18)
    assert [cause in gap.detail for gap in work.gaps] == ([True] if cause else [])


@pytest.mark.parametrize(
    ("given", "month", "months_without"),
    [
        (None, None, 12),
        ("2026-03-02", "2026-05", 0),  # March 1 is a Sunday.
        ("2026-03-03", "2026-05", 1),
        ("2026-08-10", "2026-10", 5),
        ("2026-08-11", "2026-10", 12),
        ("2026-06-01", "2026-11", 12),
    ],
)
@pytest.mark.parametrize(
    ("included", "without", "with_"), [(True, "1B", "1A"), (False, "2A", "2B")]
)
def test_the_case_in_force(given, month, months_without, included, without, with_):
    notice = given and NoticeOfIntent(day(given), day(month), day("2026-01"))
    rows = in_force(2026, included, notice, HOLIDAYS, RULES.triggering, Working())
    assert [row.case for row in rows] == [without] * months_without + [with_] * (
        12 - months_without
    )


def test_no_notice_comes_before_trial_operation_ends():
    notice = "--notice 2026-03-01 --for-month 2026-05 --trial-completed 2026-03-02"
    assert "Trial Operation" in refusal(f"triggering --year 2026 --base-case included {notice}")
