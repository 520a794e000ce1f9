"""What open positions would owe in a scenario. Expected values are model-computed."""

from datetime import date

import pytest

from gridcredit.errors import InputError
from gridcredit.whatif import PastDay, read_shock, stress
from gridcredit.whatif.as_text import stress_text
from tests.support.events import (
    Story,
    bid,
    flowed,
    own,
    prices,
    rates,
    scheduled,
    settlement,
    support,
)

DAM = prices("DAM", PJM=40, NPX=30, J=50)
SUPPLY, LOAD = bid("S", "virtual_supply", (10, 1)), bid("L", "virtual_load", (4, 1))
IMPORT, EXPORT = bid("I", "import", (10, 1)), bid("E", "export", (10, 45), (5, 20))
WHEEL = bid("W", "wheel", (10, 15))


def stressed(scenario, *events):
    story = Story(rates(), support(500, 0), *events)
    before = story.report()
    if isinstance(scenario, str):
        scenario = read_shock(scenario.split())
    result = stress(story.ledger, "ACME", scenario)
    assert story.report() == before
    assert result.after.shortfall == max(result.after.requirement - 50000, 0)
    return result


def past(day, *events):
    return PastDay.of(date.fromisoformat(day), Story(*events).ledger.market)


@pytest.mark.parametrize(
    ("shock", "events", "dollars"),
    [
        ("100", [SUPPLY, LOAD], 10 * 100),
        ("-100", [SUPPLY, LOAD], 4 * 100),
        ("100", [SUPPLY, LOAD, scheduled("S", 10), scheduled("L", 4)], 6 * 100),
        ("1", [SUPPLY], 10 * 20),  # The requirement never falls.
        ("200%", [SUPPLY, DAM], 10 * 100),
        ("200%", [SUPPLY, prices("DAM", J=-50)], 10 * 100),
        ("1 n.y.c.=$70", [SUPPLY, IMPORT], 10 * 70 + 10 * 12),
        ("900", [SUPPLY, DAM, prices("RT", J=80)], 10 * 30),  # A known price stands.
        ("900", [SUPPLY, settlement("virtual", 7)], 7),
        ("100", [IMPORT], 10 * 100),
        ("100", [IMPORT, scheduled("I", 8), DAM], 8 * 100),
        ("100", [IMPORT, scheduled("I", 8), DAM, flowed("I", 3)], 5 * 140 - 8 * 40),
        ("100", [EXPORT, scheduled("E", 10), DAM], 10 * 40),
        ("-100", [EXPORT, scheduled("E", 10), DAM], 10 * 40 + 10 * 60),
        ("-100", [EXPORT, DAM], 10 * 40 + 10 * 60),  # The block at 20 would not clear.
        (
            "100",
            [EXPORT, scheduled("E", 10), DAM, bid("E", "export", (16, 50), (9, 39), market="HAM")],
            10 * 40 + 6 * 140,
        ),
        ("100", [bid("E", "export", market="HAM", cts=[4, 4, 8, 8]), DAM], 6 * 140),
        ("100", [WHEEL, scheduled("W", 10), DAM], 10 * 10),
        ("NPX=100", [WHEEL, scheduled("W", 10), DAM], 10 * 10 + 10 * 90),
    ],
)
def test_each_kind_of_position_under_a_shock(shock, events, dollars):
    result = stressed(shock, *events)
    assert (result.after.requirement, result.unstressed) == (dollars * 100, ())


@pytest.mark.parametrize(
    ("shock", "fact", "reason"),
    [
        ("50%", SUPPLY, "no DAM price for that hour at J"),
        ("50", EXPORT, "no DAM price for that hour at PJM"),
        ("50", scheduled("X", 5), "a schedule with no bid"),
    ],
)
def test_a_position_that_lacks_a_price_is_listed_and_keeps_its_requirement(shock, fact, reason):
    result = stressed(shock, fact)
    [listed] = result.unstressed
    assert reason in listed.reason
    assert listed.held == result.after.requirement == result.before.requirement


def test_a_past_day_is_matched_by_hour_beginning_and_location():
    noon, one = "2024-01-17T12:00:00-05:00", "2024-01-17T13:00:00-05:00"
    wrong, right = prices("RT", noon, J=9999), prices("RT", noon, J=300)
    other_hour = prices("DAM", one, J=1, PJM=1), prices("RT", one, J=999, PJM=999)
    day = past("2024-01-17", prices("DAM", noon, J=100), right, wrong, *other_hour)
    result = stressed(day, SUPPLY, IMPORT, DAM)
    assert [(it.held, it.owed) for it in result.exposed] == [(20000, 200000)]
    assert [it.reason for it in result.unstressed] == ["no spread for that hour at PJM"]
    with pytest.raises(InputError, match="no hour of 2024-01-18"):
        past("2024-01-18", right)


def test_the_two_hours_of_an_autumn_clock_change_stay_apart():
    first, second = "2023-11-05T01:00:00-04:00", "2023-11-05T01:00:00-05:00"
    known = [prices("DAM", hour, J=0) for hour in (first, second)]
    day = past("2023-11-05", *known, prices("RT", first, J=100), prices("RT", second, J=200))
    hours = "2024-11-03T01:00:00-05:00", "2024-11-03T01:00:00-04:00", "2024-11-04T01:00:00-05:00"
    result = stressed(day, *(bid("S", "virtual_supply", (1, 1), hour=hour) for hour in hours))
    assert [(it.name.split()[1], it.owed) for it in result.exposed] == list(
        zip(hours, (20000, 10000, 10000), strict=True)
    )


@pytest.mark.parametrize("texts", [["lots"], ["J="], ["NaN"], ["1,5"], ["J=1", "N.Y.C.=2"]])
def test_a_shock_that_cannot_be_read_is_named(texts):
    with pytest.raises(InputError, match=texts[-1]):
        read_shock(texts)


def test_the_text_says_that_a_record_is_missing():
    story = Story(own("rmr_repayment", generator="G", month="2025-01", amount=250_000))
    shock = read_shock(["200"])
    text = stress_text(shock, [stress(story.ledger, "ACME", shock)], None)
    assert "incomplete transactions or records, whose requirement may be higher: 1" in text


def test_what_a_shock_caused_is_apart_from_what_is_already_owed():
    later = {"hour": "2024-07-10T13:00:00-04:00"}
    past = bid("P", "virtual_supply", (10, 1)), scheduled("P", 10)
    known = prices("DAM", J=50), prices("RT", J=150)
    ledger = Story(rates(), *past, *known, bid("N", "virtual_supply", (2, 1), **later)).ledger
    held = ledger.totals()["ACME"].requirement - 200_00
    found = [stress(ledger, "ACME", read_shock([size])) for size in ("0", "200", "-5000")]
    # 10 MWh lost $100 each, with $200 held. The open 2 MWh lose only if the price rises.
    assert [(it.already_owed, it.caused) for it in found] == [
        (800_00, 0),
        (800_00, 400_00 - held),
        (800_00, 0),
    ]
