"""A call is cured, amended or kept back only as the desk would stand behind."""

from datetime import UTC, datetime, timedelta

import pytest

from gridcredit.bus.history import HistoryPublisher
from gridcredit.events import event_from
from gridcredit.files.rulebook import rules_from_texts
from gridcredit.watch.policy import Policy
from tests.support.events import (
    bid,
    clock,
    encoded,
    needing,
    own,
    rates,
    retraction,
    scheduled,
    settlement,
    support,
)

MINUTE, DAY = 60, 86400


def story(rig):
    once = {(each["id"], each["revision"]): each for each in rig.sent("collateral-calls")}
    return [(each["action"], each["amount"]) for each in once.values()]


def last(rig):
    return rig.sent("collateral-calls")[-1]


def now(rig):
    return datetime.fromtimestamp(rig.now, UTC).isoformat()


@pytest.fixture
async def called(rig):
    await rig.play(support(0, 100_000), needing(1_000_000))
    await rig.play(after=61)
    assert story(rig) == [("issued", "900000.00")]
    return rig


async def test_posted_support_cures_at_once(called):
    await called.play(support(0, 1_000_000))
    assert (last(called)["status"], last(called)["cured_by"]) == ("cured", "support")
    assert last(called)["previous_amount"] == "900000.00"


async def test_a_fall_cures_only_once_it_has_lasted(called):
    await called.play(needing(0))
    called.restart()
    await called.play(after=14 * MINUTE)
    await called.play(after=58)
    assert len(story(called)) == 1
    await called.play(after=3)
    assert (last(called)["status"], last(called)["cured_by"]) == ("cured", "lower_requirement")


async def test_a_bid_withdrawn_for_seconds_leaves_an_overdue_call_as_it_is(called):
    await called.play(after=7 * DAY)
    await called.play(needing(0))
    await called.play(needing(1_000_000), after=6)
    await called.play(after=20 * MINUTE)
    assert story(called) == [("issued", "900000.00"), ("overdue", "900000.00")]


@pytest.mark.parametrize("wait", [1, 5 * MINUTE])
async def test_a_fall_and_a_dollar_are_not_posted_support(called, wait):
    await called.play(after=DAY)
    await called.play(needing(100_001))
    await called.play(after=wait)
    await called.play(support(0, 100_001))
    await called.play(after=MINUTE)
    assert last(called)["status"] == "open"


async def test_after_a_fall_that_has_lasted_the_rest_cures_at_once(called):
    await called.play(needing(995_000))
    await called.play(after=16 * MINUTE)
    await called.play(support(0, 995_000))
    assert story(called)[1:] == [("cured", "0.00")]


@pytest.mark.parametrize("doubt", ["held", "overdue"])
async def test_no_fall_cures_while_facts_are_in_doubt_unless_an_analyst_confirms(called, doubt):
    held = support(0, 1) | {"time": "2030-01-01T00:00:00Z"}
    await called.play(held if doubt == "held" else clock("2024-08-30"))
    await called.play(needing(1))
    await called.play(after=DAY)
    assert last(called)["status"] == "open"
    assert called.sent("alerts")[-1]["kind"] in ("cure_waiting", "overdue")
    await called.play(own("cure_confirmed", call=last(called)["id"], by="day desk"))
    assert (last(called)["cured_by"], last(called)["confirmed_by"]) == ("analyst", "day desk")
    waiting = [it["state"] for it in called.sent("alerts") if it["kind"] == "cure_waiting"]
    assert waiting == ["raised", "cleared"]


async def test_a_confirmation_that_came_while_short_cures_no_later_dip(called):
    await called.play(own("cure_confirmed", call=last(called)["id"], by="day desk"))
    called.restart()
    await called.settle()
    await called.play(needing(0))
    assert last(called)["status"] == "open"


@pytest.mark.parametrize(("days", "due"), [(4, "2024-09-04"), (5, "2024-09-06")])
async def test_a_shortfall_that_is_back_by_the_next_business_day_keeps_the_due_date(
    called, days, due
):
    first = last(called)
    await called.play(support(0, 1_000_000))  # On the Friday before Labor Day.
    await called.play(support(0, 100_000), after=days * DAY)
    await called.play(after=61)
    assert (last(called)["number"], last(called)["due"]) == (2, due)
    assert last(called)["follows"] == (first["id"] if days == 4 else None)


async def test_only_a_large_move_amends_and_only_a_steep_rise_does_not_wait(called):
    async def after(seconds, dollars):
        await called.play(needing(dollars))
        await called.play(after=seconds)
        return last(called)["amount"]

    assert await after(DAY, "1009999.99") == "900000.00"
    assert await after(61, 1_010_000) == "910000.00"
    assert last(called)["previous_amount"] == "900000.00"
    assert await after(13 * MINUTE, 1_237_499) == "910000.00"
    assert await after(61, 1_237_500) == "1137500.00"
    assert await after(14 * MINUTE, 500_000) == "1137500.00"
    assert await after(61, 500_000) == "400000.00"


async def test_a_call_that_was_met_as_it_stood_is_amended_for_whatever_is_left(called):
    await called.play(needing(1_000_500), support(0, 1_000_000))
    await called.play(after=61)
    assert story(called)[-1] == ("amended", "500.00")


async def test_a_rise_needs_a_new_acknowledgement(called):
    def acknowledged(**fields):
        return own("call_acknowledged", call=last(called)["id"], by="A", time=now(called), **fields)

    await called.play(acknowledged())
    await called.play(needing(2_000_000))
    await called.play(after=61)
    await called.play(acknowledged(revision=2), after=1)  # The page had not shown the rise yet.
    assert (last(called)["action"], last(called)["acknowledged_by"]) == ("amended", None)
    await called.play(acknowledged(), after=1)
    await called.play(needing(1_500_000))
    await called.play(after=16 * MINUTE)
    assert (last(called)["amount"], last(called)["acknowledged_by"]) == ("1400000.00", "A")


@pytest.mark.parametrize("is_finished", [True, False])
async def test_no_call_rests_on_a_half_posted_schedule_for_half_an_hour(rig, is_finished):
    bids = bid("L", "virtual_load", (10_000, 30)), bid("S", "virtual_supply", (10_000, 30))
    await rig.play(rates(), support(0, 200_000), *bids)
    await rig.play(scheduled("L", 10_000))
    for _ in range(29):
        await rig.play(after=MINUTE + 1)
    assert story(rig) == []
    await rig.play(*[scheduled("S", 10_000)] * is_finished)
    await rig.play(after=2 * MINUTE)
    assert story(rig) == ([] if is_finished else [("issued", "150000.00")])


async def load(rig, *events, finish=True):
    publisher = HistoryPublisher(rig.bus, lambda: rig.now)
    for each in events:
        await publisher.add(event_from(each), encoded(each))
    await (publisher.finish() if finish else publisher.flush())
    await rig.settle()


async def test_history_draws_no_call_before_its_settlements_and_the_present_still_does(rig):
    await load(rig, needing(900_000))
    await rig.play(after=20 * MINUTE)
    await load(rig, settlement("external", 0))
    await rig.play(after=5 * MINUTE)
    assert story(rig) == []
    await rig.play(needing(50_000, hour="2024-08-31T12:00:00-04:00"))
    await rig.play(after=61)
    assert story(rig) == [("issued", "50000.00")]


async def test_a_load_that_dies_keeps_calls_back_for_a_time_and_says_so(rig):
    await load(rig, needing(50_000, hour="2024-08-31T12:00:00-04:00"), finish=False)
    await rig.play(after=29 * MINUTE)
    assert story(rig) == []
    await rig.play(after=MINUTE)
    assert story(rig) == [("issued", "50000.00")]
    told = [it["state"] for it in rig.sent("alerts") if it["kind"] == "history_load"]
    assert told == ["raised", "cleared"]


async def test_a_change_of_rules_is_told_and_cures_nothing_at_once(rig):
    def capped(dollars):
        return rules_from_texts(
            (f'name = "Ours"\neffective = 2000-01-01\n[unsecured]\nsection = "x"\ncap = {dollars}',)
        )

    rig.restart(rules=capped(1000))
    await rig.play(support(90_000, 0), needing(50_000))
    await rig.settle()
    await rig.play(after=61)
    rig.restart(rules=capped(90_000))
    await rig.settle()
    assert (await rig.report())["customers"]["ACME"]["shortfall"] == "0.00"
    assert story(rig) == [("issued", "49000.00")]
    changes = {it["id"]: it for it in rig.sent("alerts") if it["kind"] == "rules_changed"}.values()
    assert [(it["customer"], it["state"]) for it in changes] == [(None, "raised")] * 2
    await rig.play(after=15 * MINUTE)
    assert last(rig)["status"] == "cured"


async def test_the_call_of_a_customer_that_is_gone_ends_too(rig):
    rig.restart(policy=Policy(cure_after=timedelta(seconds=5)))
    await rig.play(ghost := needing(1_000_000, customer="Acme"))
    await rig.settle()
    await rig.play(after=61)
    await rig.play(retraction(ghost))
    assert (await rig.report())["customers"] == {}
    assert rig.sent("requirements")[-1]["gone"] is True
    rig.restart(policy=Policy(cure_after=timedelta(seconds=5)))
    await rig.settle()
    await rig.play(after=6)
    assert story(rig) == [("issued", "1000000.00"), ("cured", "0.00")]
    assert {it["kind"]: it["state"] for it in rig.sent("alerts")}["shortfall"] == "cleared"
