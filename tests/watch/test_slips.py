"""Ordinary slips that must not cure, lower or keep back a call, or go unheard."""

import pytest

from gridcredit.watch.alerts import _scanner as scanner
from tests.support.events import (
    bid,
    clock,
    flowed,
    needing,
    own,
    prices,
    rates,
    retraction,
    scheduled,
    settlement,
    support,
)
from tests.watch.test_cures import DAY, MINUTE, last, story
from tests.watch.test_feeds import HOUR, NOON, TODAY, posted, states, told, wait


async def call_for_900_000(rig, *more, **fields):
    await rig.play(support(0, 100_000), needing(1_000_000, **fields), *more)
    await rig.play(after=61)
    assert story(rig) == [("issued", "900000.00")]


@pytest.mark.parametrize("slip", [{"event": "typo"}, {"customer": "ACEM"}, None])
async def test_a_retraction_that_takes_nothing_back_is_told(rig, slip):
    await rig.play(needing(1000), stray := settlement("external", 12))
    misplaced = retraction(stray) | slip if slip else retraction({"id": stray["id"]})
    await rig.play(misplaced)
    rig.restart()
    await wait(rig, MINUTE)
    [alert] = told(rig, "unmatched_retraction")
    assert (alert["customer"], alert["event"]) == (misplaced.get("customer"), misplaced["event"])
    await wait(rig, DAY)
    assert states(rig, "unmatched_retraction") == ["raised", "cleared"]


@pytest.mark.parametrize("comes_first", [True, False])
async def test_a_retraction_that_meets_its_event_is_not(rig, comes_first):
    held = support(0, 1) | {"time": "2030-01-01T00:00:00Z"}
    confirmed = own("cure_confirmed", call="CC-1", by="A")
    events = [needing(1), support(0, 5), settlement("virtual", 1), prices("DAM", PJM=1), rates()]
    events += held, confirmed
    both = events, [retraction(each) for each in events]
    for some in reversed(both) if comes_first else both:
        await rig.play(*some, after=5)
    await wait(rig, 2 * MINUTE)
    assert told(rig, "unmatched_retraction") == []


async def test_a_clock_that_is_set_back_is_told_and_revived_collateral_cures_nothing(rig):
    terms = {"kind": "letter_of_credit", "amount": "5000000", "expires": "2024-08-29"}
    letter = own("collateral_instrument", instrument="LC", **terms)
    await call_for_900_000(rig, letter, clock(TODAY), hour="2024-09-20T12:00:00-04:00")
    await rig.play(slip := clock("2023-08-30"))
    await wait(rig, 20 * MINUTE)
    assert (await rig.report())["customers"]["ACME"]["shortfall"] == "0.00"
    assert story(rig) == [("issued", "900000.00")]
    assert slip["id"] in told(rig, "wrong_date")[0]["summary"]
    assert states(rig, "cure_waiting") == ["raised"]
    await rig.play(retraction(slip))
    await wait(rig)
    assert states(rig, "wrong_date") == states(rig, "cure_waiting") == ["raised", "cleared"]


@pytest.mark.parametrize(("day", "alerts"), [(TODAY, ["raised"]), ("2024-07-10", [])])
async def test_a_clock_that_stops_is_told_unless_it_plays_the_past(rig, day, alerts):
    await rig.play(clock(day))
    await wait(rig)
    await wait(rig, DAY)
    assert states(rig, "wrong_date") == []
    await wait(rig, DAY)
    assert states(rig, "wrong_date") == alerts


async def test_a_dollar_does_not_let_a_doubtful_fall_lower_a_call(rig):
    await call_for_900_000(rig, support(0, 1) | {"time": "2030-01-01T00:00:00Z"})
    await rig.play(needing(120_000), support(0, 100_001))
    await wait(rig, HOUR)
    assert story(rig) == [("issued", "900000.00")]
    await rig.play(needing(1_000_000), support(0, 500_000))
    await wait(rig, MINUTE)
    assert story(rig)[1:] == [("amended", "500000.00")]


@pytest.mark.parametrize("loses_redis", [False, True])
async def test_a_small_rise_does_not_make_a_recent_fall_count_as_lasting(rig, loses_redis):
    await call_for_900_000(rig)
    await rig.play(after=HOUR)
    for dollars in (100_001, 115_000):
        await rig.play(needing(dollars))
        await rig.play(after=61)
    assert [amount for _, amount in story(rig)] == ["900000.00", "1.00", "15000.00"]
    if loses_redis:
        await rig.database.clear()
        rig.restart()
        await wait(rig)
    await rig.play(support(0, 115_000))
    assert last(rig)["status"] == "open"
    await rig.play(after=15 * MINUTE)
    assert last(rig)["cured_by"] == "lower_requirement"


async def test_no_fall_cures_while_a_fact_is_late_by_the_timetable(rig):
    tomorrow = {"hour": "2024-08-31T12:00:00-04:00"}
    await call_for_900_000(rig, clock(TODAY), **tomorrow)
    await wait(rig, 4 * HOUR)
    await rig.play(needing(1, **tomorrow))
    await wait(rig, 20 * MINUTE)
    assert (last(rig)["status"], states(rig, "cure_waiting")) == ("open", ["raised"])


async def test_a_schedule_that_never_comes_keeps_no_later_call_back(rig):
    bids = bid("A", "virtual_load", (1, 30)), bid("B", "virtual_load", (1, 30))
    await rig.play(rates(), support(0, 1030), *bids, scheduled("A", 1))
    await wait(rig)
    rig.restart()
    await wait(rig, HOUR)
    await rig.play(needing(51_000, hour=NOON))
    await rig.play(after=61)
    assert story(rig) == [("issued", "50000.00")]


async def test_an_outage_does_not_hide_one_customers_wait_for_another_feed(rig):
    await rig.play(clock(TODAY), *(each for n in range(12) for each in posted(f"C{n}")))
    await wait(rig, 5 * HOUR)
    assert [it["customer"] for it in told(rig, "overdue")] == [None]
    await rig.play(bid("V", "virtual_load", (1, 30), customer="C3", hour=NOON))
    await wait(rig)
    [its] = [it for it in told(rig, "overdue") if it["customer"]]
    assert its["customer"] == "C3"
    assert its["summary"].index("DAM schedule") < its["summary"].index("real-time schedule")


async def test_a_takeover_clears_no_alert_of_a_book_that_it_has_yet_to_read(rig, monkeypatch):
    await rig.play(clock(TODAY), *(each for n in range(4) for each in posted(f"C{n}")))
    await wait(rig, 5 * HOUR)
    monkeypatch.setattr(scanner, "_TRANSACTIONS_A_DOSE", 0)
    rig.restart()
    await wait(rig)
    assert states(rig, "overdue") == ["raised"] * 4


async def test_a_settlement_that_comes_before_its_prices_is_compared_with_them_later(rig):
    facts = bid("I", "import", (1000, 30)), scheduled("I", 1000), flowed("I", 0)
    await rig.play(*facts, settlement("external", 5), stray := settlement("external", 12))
    await wait(rig)
    await rig.play(prices("DAM", PJM=40), prices("RT", PJM=2000))
    await wait(rig, MINUTE)
    assert [it["event"] for it in told(rig, "odd_settlement")] == [stray["id"]]


async def test_the_markets_retraction_of_an_id_does_not_silence_a_customers_event(rig):
    await rig.play(needing(1_000_000), retraction({"id": "7"}))
    await rig.play(settlement("external", 12) | {"id": "7"})
    assert states(rig, "large_release") == ["raised"]
