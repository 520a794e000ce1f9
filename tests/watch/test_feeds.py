"""Alerts on feeds that are silent, and on single events that surprise."""

from datetime import datetime

import pytest

from gridcredit.store.queries._board import active_alerts, read_board
from gridcredit.store.queries._status import read_status
from gridcredit.watch.anomalies._names import NameIndex
from tests.support.events import (
    bid,
    clock,
    event,
    flowed,
    needing,
    prices,
    rates,
    retraction,
    scheduled,
    settlement,
    support,
)

HOUR = 3600
TODAY, NOON = "2024-08-30", "2024-08-30T12:00:00-04:00"


def told(rig, kind):
    return [it for it in rig.sent("alerts") if it["kind"] == kind]


def states(rig, kind):
    return [it["state"] for it in told(rig, kind)]


async def wait(rig, seconds=0):
    await rig.play(after=seconds)
    for _ in range(8):
        await rig.play(after=1.01)


def posted(customer="ACME", hour=NOON):
    """A wheel that lacks only its real-time schedule."""
    mine = {"customer": customer, "hour": hour}
    known = prices("DAM", hour, PJM=1, NPX=1), prices("RT", hour, PJM=1, NPX=1)
    return support(0, 1000, customer), needing(1, **mine), scheduled("W", 1, **mine), *known


async def test_the_service_hears_a_silent_feed_by_the_timetable_before_it_is_overdue(rig):
    await rig.play(clock(TODAY), *posted())
    await wait(rig, 4.9 * HOUR)  # 14:54
    assert told(rig, "overdue") == []
    await wait(rig, 0.1 * HOUR)
    [alert] = told(rig, "overdue")
    assert f"no real-time schedule has come for W in {NOON}" in alert["summary"]
    assert (await rig.report())["customers"]["ACME"]["overdue"] == 0
    await rig.play(flowed("W", 1, hour=NOON))
    await wait(rig)
    assert states(rig, "overdue") == ["raised", "cleared"]


async def test_tomorrows_schedule_is_missed_two_hours_after_eleven(rig):
    await rig.play(clock(TODAY), needing(1, hour="2024-08-31T12:00:00-04:00"))
    await wait(rig, 2.9 * HOUR)
    assert told(rig, "overdue") == []
    await wait(rig, 0.1 * HOUR)
    assert "no DAM schedule" in told(rig, "overdue")[0]["summary"]


async def test_an_outage_is_one_alert_and_those_it_leaves_behind_get_their_own(rig):
    names, hour = [f"C{n}" for n in range(9)], "2024-08-25T12:00:00-04:00"
    await rig.play(*(each for name in names for each in posted(name, hour)))
    await wait(rig)
    await rig.play(clock(TODAY))
    await wait(rig)
    [alert] = told(rig, "overdue")
    assert alert["customer"] is None
    assert "9 customers" in alert["summary"]
    assert "real-time schedule" in alert["summary"]
    await rig.play(*(flowed("W", 1, customer=name, hour=hour) for name in names[1:]))
    await wait(rig)
    after = {(it["customer"], it["state"]) for it in told(rig, "overdue")}
    assert after == {(None, "raised"), (None, "cleared"), ("C0", "raised")}


async def test_a_standing_alert_does_not_hide_a_new_gap(rig):
    await rig.play(rates(), bid("A", "import", (1, 1), location="NPX"))
    await rig.play(bid("B", "import", (1, 1), location="O H"))
    await wait(rig)
    rig.restart()
    await wait(rig, HOUR)
    first, second = told(rig, "unpriced")
    assert ("NPX" in first["summary"], "NPX" in second["summary"]) == (True, False)
    assert "more positions that lack a rate or a price: import" in second["summary"]


async def test_a_new_incomplete_transaction_is_news_only_if_it_lasts(rig):
    await rig.play(scheduled("old", 1))
    await wait(rig, 900)
    for n in range(3):
        await rig.play(
            scheduled(f"brief{n}", 1), *[bid(f"brief{n - 1}", "wheel", (1, 1))] * (n > 0)
        )
        await wait(rig, 600)
        await wait(rig)
    assert states(rig, "incomplete") == ["raised"]
    await wait(rig, 900)
    await wait(rig, 900)
    assert "brief2" in told(rig, "incomplete")[1]["summary"]


async def test_gaps_that_keep_coming_do_not_flood(rig):
    for n in range(300):
        await rig.play(bid(f"B{n}", "import", (1, 1)), after=2)
    assert 3 <= len(told(rig, "unpriced")) <= 6


async def test_an_alert_that_flaps_stays_up_and_shows_the_present_figures(rig):
    await rig.play(support(0, 1000))
    for dollars in [850, 1] * 10:
        await rig.play(needing(dollars), after=10)
    assert states(rig, "utilisation") == ["raised", "cleared", "raised", "cleared", "raised"]
    [active] = active_alerts(await read_board(rig.database), "ACME")
    assert (active.requirement, "uses 0%" in active.summary) == ("1.00", True)
    await rig.play(needing(950))
    assert told(rig, "utilisation")[-1]["level"] == 90, "a rise never waits"
    await rig.play(needing(1))
    await rig.play(after=901)
    assert states(rig, "utilisation")[-1] == "cleared"


async def test_a_feed_is_as_fresh_as_its_newest_hour_whatever_its_times(rig):
    hour = "2024-08-30T08:00:00-04:00"
    await rig.play(prices("RT", hour, PJM=1) | {"time": "2024-08-31T00:00:00Z"})
    await rig.play(prices("RT", "2025-08-30T08:00:00-04:00", PJM=1), flowed("W", 1, hour=hour))
    newest = datetime.fromisoformat(hour)
    feeds = (await read_status(rig.database)).signals().feeds
    assert feeds == {"rt_prices": newest, "rt_schedules": newest}


async def test_it_says_so_when_nobody_sends_rates_or_closings(rig):
    await rig.play(clock(TODAY), needing(1))
    await wait(rig)
    await wait(rig, 60)
    assert "rates of 2024-08" in told(rig, "no_rates")[0]["summary"]
    assert "closed 2024-07-10" in told(rig, "no_closings")[0]["summary"]
    await rig.play(rates("2024-08"), event("closed_through", day="2024-08-20"))
    await wait(rig)
    assert states(rig, "no_rates") == states(rig, "no_closings") == ["raised", "cleared"]


async def test_a_feed_that_cannot_fetch_is_an_alert(rig):
    for ok in (False, True):
        await rig.play(event("feed_status", feed="prices", ok=ok, detail="HTTP 503"))
        await wait(rig)
    assert states(rig, "feed_failing") == ["raised", "cleared"]
    assert "prices: HTTP 503" in told(rig, "feed_failing")[0]["summary"]


@pytest.mark.parametrize(
    "culprit",
    [
        lambda: settlement("external", 12),
        lambda: prices("DAM", PJM=1999),
        lambda: flowed("I", 1000),
    ],
)
async def test_one_event_that_releases_most_of_a_requirement_is_named(rig, culprit):
    facts = scheduled("I", 1000), flowed("I", 0), prices("DAM", PJM=40), prices("RT", PJM=2000)
    await rig.play(rates(), bid("I", "import", (1000, 30)), *facts)
    await rig.play(wrong := culprit(), needing(1, hour=NOON), support(0, 1))
    [alert] = told(rig, "large_release")
    assert (alert["event"], "from $1,960,000.00" in alert["summary"]) == (wrong["id"], True)
    await rig.play(retraction(wrong))
    await wait(rig)
    assert states(rig, "large_release") == ["raised", "cleared"]


async def test_many_small_releases_and_a_small_requirement_are_no_surprise(rig):
    await rig.play(*(bid(f"W{n}", "wheel", (1, 100_000)) for n in range(5)))
    await rig.play(*(bid(f"W{n}", "wheel", (1, 40_000)) for n in range(5)))
    await rig.play(settlement("external", 0))
    assert told(rig, "large_release") == []


@pytest.mark.parametrize(("amount", "is_odd"), [(-1_000_000, True), (12, True), (990_000, False)])
@pytest.mark.parametrize("kind", ["virtual_supply", "virtual_load", "import", "export", "wheel"])
async def test_a_settlement_is_held_against_its_final_prices(rig, kind, amount, is_odd):
    dam, rt = (40, 1040) if kind in ("virtual_supply", "import") else (1040, 40)
    known = prices("DAM", J=dam, PJM=dam, NPX=0), prices("RT", J=rt, PJM=rt, NPX=0)
    await rig.play(bid("B", kind, (1000, 30)), scheduled("B", 1000), flowed("B", 0), *known)
    await rig.play(settlement("virtual" if "virtual" in kind else "external", amount))
    found = ["imply $1,000,000.00" in it["summary"] for it in told(rig, "odd_settlement")]
    assert found == [True] * is_odd


async def test_a_new_name_that_is_close_to_a_known_one_is_told_until_it_is_gone(rig):
    await rig.play(support(0, 9), ghost := needing(1, customer="Acme"), support(0, 9, "Other"))
    await wait(rig)
    [alert] = told(rig, "similar_name")
    assert (alert["customer"], "close to 'ACME'" in alert["summary"]) == ("Acme", True)
    await rig.play(retraction(ghost))
    assert states(rig, "similar_name") == ["raised", "cleared"]


@pytest.mark.parametrize(
    ("known", "new", "alike"),
    [
        ("Énergie Nord", "energie  nord", True),
        ("Hudson Power", "Hudson Power, L.L.C.", True),
        ("Hudson Power", "Hudsno Power", True),
        ("Hudson Power", "Hudson Powers", True),
        ("Fund 1", "Fund1", True),
        ("Fund 1", "Fund 2", False),
        ("Fund A", "Fund B", False),
        ("Fund II", "Fund III", False),
        ("ABC", "ABD", False),
        ("Hudson Power", "Mohawk Power", False),
    ],
)
def test_which_names_are_alike(known, new, alike):
    assert NameIndex([known]).like(new) == [known] * alike


async def test_an_event_under_a_retracted_id_is_not_lost_in_silence(rig):
    await rig.play(support(0, 9), wrong := needing(1))
    await rig.play(retraction(wrong), wrong)
    assert told(rig, "reused_id") == []
    await rig.play(needing(2) | {"id": wrong["id"]})
    assert told(rig, "reused_id")[0]["event"] == wrong["id"]
