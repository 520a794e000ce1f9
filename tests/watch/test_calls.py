"""Collateral calls and published requirements, through the monitor's batch path."""

import json
from pathlib import Path

import pytest
from jsonschema import validate

from gridcredit.events.outputs import Requirement
from tests.support.events import event, needing, own, support
from tests.support.redis import remove_keys
from tests.support.tccs import award

DAY_SECONDS = 86400


def story(rig):
    calls = rig.sent("collateral-calls")
    return [(each["number"], each["revision"], each["action"], each["amount"]) for each in calls]


async def open_call(rig):
    await rig.play(support(0, 1000), needing(21_000))
    await rig.play(after=61)
    return rig.sent("collateral-calls")[0]


async def test_a_shortfall_is_called_only_above_the_threshold_and_after_the_grace(rig):
    await rig.play(support(0, 1000), needing(11_000))
    await rig.play(after=600)
    await rig.play(needing(99_000))
    await rig.play(needing(11_000), after=59)
    await rig.play(needing("11000.01"))
    await rig.play(after=59)
    assert story(rig) == []
    await rig.play(after=2)
    assert story(rig) == [(1, 1, "issued", "10000.01")]


async def test_the_life_of_a_call(rig):
    call = await open_call(rig)
    assert call["due"] == "2024-09-04"  # Issued on a Friday, and Monday is Labor Day.
    assert (call["secured_amount"], call["breakdown"]["components"]["external"]) == (
        "0.00",
        "21000.00",
    )

    await rig.play(needing(90_000))  # A spike that passes amends nothing.
    await rig.play(needing(21_000), after=30)
    await rig.play(support(0, 19_000), after=40)
    await rig.play(after=61)
    seen = event("call_acknowledged", customer="ACME", call=call["id"], by="night desk")
    await rig.play(seen, seen, seen | {"call": "CC-other"})
    await rig.play(after=5 * DAY_SECONDS + 13 * 3600)  # 23:03 on the due date.
    assert len(story(rig)) == 3
    await rig.play(after=3600)
    await rig.play(support(0, 21_000))
    await rig.play(needing(50_000))
    await rig.play(after=61)
    assert story(rig) == [
        (1, 1, "issued", "20000.00"),
        (1, 2, "amended", "2000.00"),
        (1, 3, "acknowledged", "2000.00"),
        (1, 4, "overdue", "2000.00"),
        (1, 5, "cured", "0.00"),
        (2, 1, "issued", "29000.00"),
    ]
    *first, second = rig.sent("collateral-calls")
    assert {(each["id"], each["due"]) for each in first} == {(call["id"], call["due"])}
    assert (first[-1]["acknowledged_by"], second["acknowledged_by"]) == ("night desk", None)
    assert second["id"] != call["id"]


async def test_a_restart_keeps_the_grace_running_and_makes_no_second_call(rig):
    events = support(0, 1000), needing(21_000)
    await rig.play(*events)
    for _ in range(4):
        rig.restart()
        await rig.play(*events, after=25)
        await rig.settle()
    assert story(rig) == [(1, 1, "issued", "20000.00")]


async def test_an_emptied_redis_says_nothing_again(rig, redis_url, prefix):
    await open_call(rig)
    await rig.play(support(0, 30_000))
    await rig.play(needing(60_000))
    await rig.play(after=61)
    said = rig.sent("collateral-calls"), rig.sent("alerts")
    remove_keys(redis_url, prefix)
    for _ in range(3):
        await rig.play(after=61)
    assert (rig.sent("collateral-calls"), rig.sent("alerts")) == said
    await rig.play(support(0, 60_000))
    assert story(rig)[-2:] == [(2, 1, "issued", "30000.00"), (2, 2, "cured", "0.00")]


async def test_requirements_follow_the_figures_and_all_messages_fit_their_schemas(rig):
    await open_call(rig)
    await rig.play(needing(5, customer='"Quoted" \\ Énergie'))
    await rig.play(needing(7))
    latest = {each["customer"]: each for each in rig.sent("requirements")}
    for name, entry in (await rig.report())["customers"].items():
        assert latest[name].items() >= entry.items()
        assert latest[name].keys() == Requirement.model_fields.keys()
    for topic in ("requirements", "alerts", "collateral-calls"):
        for message in rig.sent(topic):
            path = Path(__file__).parents[2] / "schemas" / f"{message['type']}.schema.json"
            validate(message, json.loads(path.read_text("utf-8")))


def allocation(**markets):
    return own("credit_allocation", markets=markets)


TCC = award("one_month", 0, first_month="2025-01")  # It needs 730.05.
RMR = own("rmr_obligation", generator="G", monthly=500, first_month="2025-01", months=1)


@pytest.mark.parametrize(
    ("events", "called", "words"),
    [
        (
            [support(10**6, "730.04"), TCC],
            [("0.01", "0.01")],
            "; $0.01 of the shortfall must be met with collateral.",
        ),
        (
            [support(0, 10**6), allocation(tcc=700), TCC],
            [("30.05", "30.05")],
            "; tcc is $30.05 over its allocation; $30.05 of the shortfall must",
        ),
        (
            [support(0, 1000), allocation(virtual=300), TCC],
            [("30.05", "30.05")],
            "; the markets with no allocation lack $30.05; $30.05 of the shortfall must",
        ),
        (
            [support(10**6, 1000), allocation(tcc=1000), TCC, RMR],
            [],
            "; the markets with no allocation lack $500.00",
        ),
        ([support(0, 1000), TCC, needing(1000)], [], "short by $730.05"),
        (
            [support(10**6, 0), allocation(external=5000), needing("15000.01")],
            [("10000.01", "0.00")],
            "credit support $1,000,000.00; external is $10,000.01 over its allocation.",
        ),
    ],
)
async def test_only_short_tccs_are_called_from_the_first_dollar(rig, events, called, words):
    await rig.play(*events)
    await rig.play(after=61)
    calls = rig.sent("collateral-calls")
    assert [(each["amount"], each["secured_amount"]) for each in calls] == called
    [alert] = [each for each in rig.sent("alerts") if each["kind"] == "shortfall"]
    assert words in alert["summary"]


async def test_allocating_more_cures_the_call_for_one_short_market(rig):
    await rig.play(support(10**6, 0), allocation(external=5000), needing(20_000))
    await rig.play(after=61)
    await rig.play(allocation(external=20_000))
    assert story(rig) == [(1, 1, "issued", "15000.00"), (1, 2, "cured", "0.00")]
