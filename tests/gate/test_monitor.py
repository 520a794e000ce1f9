"""The gate in the monitor: one commit, one decision, whatever goes wrong."""

import io
from dataclasses import replace

import pytest

from gridcredit.bus import Outgoing, partition_of
from gridcredit.bus.memory import MemoryBus
from gridcredit.errors import StateError, Unavailable
from gridcredit.events.release import Release, digest_of, with_release
from gridcredit.monitor.gate import _decision_reader as gatekeeper
from gridcredit.monitor.options import MonitorOptions
from gridcredit.recovery.backup import back_up, restore_backup
from gridcredit.recovery.rebuild import rebuild
from gridcredit.recovery.verify import verify
from gridcredit.store.queries._decisions import read_decision, read_decisions
from tests.support.events import (
    DAY,
    encoded,
    event,
    needing,
    payment,
    retraction,
    settlement,
    support,
)
from tests.support.gate import batch, wheel

HOME = partition_of(b"ACME", 2)


@pytest.fixture
async def gate(rig):
    await rig.play(support(0, 1000))
    return rig


async def owed(rig):
    verdict = await verify(rig.database)
    assert (verdict.drift, verdict.faults) == ([], [])
    return (await rig.report())["customers"]["ACME"]["operating_requirement"]


async def answer(rig, name):
    decision = await read_decision(rig.database, "ACME", name)
    return decision and decision.reason


async def test_of_thirty_in_one_poll_ten_are_accepted(gate):
    await gate.play(*(batch(f"b{n}", wheel(f"W{n}", 100)) for n in range(30)))
    sent = gate.sent("bid-decisions")
    assert [it["decision"] for it in sent] == ["accepted"] * 10 + ["rejected"] * 20
    assert [it["headroom"] for it in sent[8:11]] == ["100.00", "0.00", "0.00"]
    assert await owed(gate) == "1000.00"
    assert [it.batch for it in await read_decisions(gate.database, "ACME", 2)] == ["b29", "b28"]


async def test_batches_and_plain_bids_count_in_their_order(gate):
    await gate.play(
        batch("1", wheel("W", 600), wheel("X", 100)),
        batch("too much", wheel("X", 50), wheel("W", 951)),
        b"\0\xff\xff\xff\xff"
        + encoded(batch("2", wheel("Y", 300))),  # In Schema Registry's framing.
        needing(200),
        batch("3", wheel("Z", 400)),
    )
    assert [it["reason"] for it in gate.sent("bid-decisions")] == ["fits", "short", "fits", "fits"]
    assert await owed(gate) == "1000.00"


async def test_the_same_batch_gets_the_same_answer_and_other_content_is_refused(gate):
    await gate.play(batch("1", wheel("W", 1001)), batch("1", wheel("W", 1)))
    await gate.play(support(0, 5000), batch("1", wheel("W", "1001.0")), batch("1", wheel("W", 2)))
    first, again = gate.sent("bid-decisions")
    assert (first, first["decision"], await owed(gate)) == (again, "rejected", "0.00")
    assert ["sent before" in it["cause"] for it in gate.sent("dead-letters")] == [True, True]


async def test_a_retracted_batch_leaves_no_trace_and_its_decision_stands(gate):
    await gate.play(needing(100))
    before = await gate.report()
    wrong, later = batch("1", wheel("W", 900), wheel("X", 1)), batch("2", wheel("X", 1))
    await gate.play(wrong)
    await gate.play(retraction(wrong), retraction(later))
    await gate.play(wrong | {"id": "a retry"}, later)
    assert await gate.report() == before
    assert (await answer(gate, "1"), await answer(gate, "2")) == ("fits", "retracted")


async def test_a_batch_from_the_future_is_held_and_judged_when_released(gate):
    ahead = encoded(batch("1", wheel("W", 900), time="2030-01-01T00:00:00Z"))
    await gate.play(ahead)
    assert ((await gate.report())["held"], await answer(gate, "1")) == (1, None)
    release = Release(of=digest_of(ahead), by="the desk", time="2024-08-30T14:00:00Z")
    await gate.play(with_release(ahead, release))
    assert ((await gate.report())["held"], await owed(gate)) == (0, "900.00")


async def test_its_bids_are_settled_closed_and_dropped_like_any(gate):
    await gate.play(accepted := batch("1", wheel("W", 900)))
    await gate.play(settlement("external", 5), event("closed_through", day=DAY))
    for _ in range(2):
        await gate.settle()
    await gate.play(accepted, batch("2", wheel("X", 1)))
    await gate.settle()
    assert (await answer(gate, "2"), await owed(gate)) == ("closed", "5.00")
    assert gate.worker.partitions[HOME].ledger.books["ACME"].days == {}


async def test_a_repeat_does_not_bring_back_a_day_that_is_deleted(gate):
    gate.restart(history_days=1)
    await gate.play(accepted := batch("1", wheel("W", 900)))
    await gate.play(settlement("external", 0), event("closed_through", day="2024-07-20"))
    for _ in range(3):
        await gate.settle()
    assert gate.worker.partitions[HOME].journal.deleted
    await gate.play(accepted)
    await gate.settle()
    assert await owed(gate) == "0.00"


async def test_a_backlog_at_a_takeover_stops_what_adds_risk(gate):
    await gate.play(needing(500))
    gate.send(batch("adds", wheel("X", 1)), batch("lowers", wheel("W", 400)), needing(900))
    gate.send(batch("fits", wheel("Y", 100)), batch("short", wheel("Z", 1)))
    gate.restart()
    await gate.play()
    reasons = [it["reason"] for it in gate.sent("bid-decisions")]
    assert reasons == ["catching_up", "lowers", "fits", "short"]


async def test_live_traffic_is_no_backlog_until_it_has_waited(gate):
    async def step_with(name):
        gate.now += 1.01
        gate.send(batch(name, wheel(name, 1)))
        await gate.worker.step({0, 1})
        return await answer(gate, name)

    await gate.settle()
    for _ in range(4500):  # A poll takes 1,000.
        gate.topics.append(Outgoing("settlements", b"ACME", encoded(payment("virtual", "P", 1))))
    assert [await step_with(name) for name in "abcd"] == ["fits", *["catching_up"] * 2, "fits"]


@pytest.mark.parametrize("loss", ["rewound", "emptied", "key", "backup", "rebuilt"])
async def test_what_was_published_is_applied_and_not_judged_again(gate, loss, monkeypatch):
    monkeypatch.setattr(gatekeeper, "STRETCH", 2)
    await gate.play(early := batch("early", wheel("E", 5000)))
    saved, file = await gate.saved(), io.BytesIO()
    await back_up(gate.database, file)
    await gate.play(needing(900) | {"time": "2024-08-30T14:01:00Z"})
    await gate.play(batch("yes", wheel("W", 800), wheel("X", 200)), batch("no", wheel("Y", 1)))
    await gate.play(support(0, 10_000))
    published = gate.sent("bid-decisions")

    if loss == "rewound":
        await gate.go_back_to(saved)
    elif loss == "key":
        await gate.database.redis.delete(gate.database.keys(HOME).decisions)
    else:
        await gate.database.clear()
    if loss == "backup":
        await restore_backup(gate.database, lambda: io.BytesIO(file.getvalue()), "", replace=False)
    if loss == "rebuilt":
        options = replace(MonitorOptions(), announces=False)
        await rebuild(MemoryBus(gate.topics), gate.database, options, replace=False)
        assert gate.sent("bid-decisions") == published
    gate.send(early)
    for _ in range(5):
        await gate.settle()
    assert all(it in published for it in gate.sent("bid-decisions"))
    assert [await answer(gate, it) for it in ("early", "yes", "no")] == ["short", "fits", "short"]
    assert await owed(gate) == "1000.00"


async def frozen_before_publishing(rig, *events):
    """Have the monitor commit a decision, and return what would publish it when it wakes."""

    async def refuse(messages):
        messages = list(messages)
        if any(it.topic == "bid-decisions" for it in messages):
            raise Unavailable("frozen")
        await MemoryBus.send(rig.bus, messages)

    rig.send(*events)
    rig.bus.send = refuse
    with pytest.raises(Unavailable):
        await rig.play()
    del rig.bus.send
    return rig.worker.flush


@pytest.mark.parametrize("wakes_first", [True, False])
@pytest.mark.parametrize(("old", "new"), [(1000, 0), (0, 1000)])
async def test_of_two_owners_decisions_the_first_published_holds(rig, old, new, wakes_first):
    await rig.play(support(0, old))
    saved = await rig.saved()
    wake_old = await frozen_before_publishing(rig, batch("1", wheel("W", 600)))
    await rig.go_back_to(saved)
    rig.restart()
    wake_new = await frozen_before_publishing(rig, support(0, new))
    assert await answer(rig, "1") is None

    for wake in (wake_old, wake_new) if wakes_first else (wake_new, wake_old):
        await wake()
    await rig.settle()
    first, void = rig.sent("bid-decisions")
    assert first["decision"] != void["decision"]
    accepted = bool(old if wakes_first else new)
    assert await answer(rig, "1") == first["reason"] == ("fits" if accepted else "short")
    assert await owed(rig) == ("600.00" if accepted else "0.00")


async def test_no_acceptance_rests_on_a_rejection_that_may_not_hold(gate):
    saved = await gate.saved()
    wake_old = await frozen_before_publishing(gate, batch("1", wheel("W", 600)))
    await gate.go_back_to(saved)
    gate.restart()
    wake_new = await frozen_before_publishing(
        gate, needing(0, bid="P"), batch("2", wheel("X", 600))
    )
    await wake_old()
    await wake_new()
    await gate.settle()
    assert (await answer(gate, "1"), await answer(gate, "2")) == ("fits", "short")
    assert await owed(gate) == "600.00"


async def test_a_stray_message_is_passed_over_and_a_lost_topic_is_refused(gate):
    gate.topics.append(Outgoing("bid-decisions", b"ACME", b"{not a decision"))
    await gate.play(batch("1", wheel("W", 1)))
    assert await answer(gate, "1") == "fits"
    gate.topics.logs["bid-decisions", HOME].clear()
    with pytest.raises(StateError, match="it has lost decisions"):
        await gate.settle()


async def test_pooled_batches_pass_or_fail_together_across_a_takeover(gate):
    gate.restart(pool_seconds=900)
    await gate.play(batch("1", wheel("W", 600)), batch("2", wheel("X", 401)))
    await gate.play(support(0, 9, "B"), batch("1", wheel("W", 9), customer="B"), after=800)
    assert (gate.sent("bid-decisions"), await owed(gate)) == ([], "0.00")
    gate.restart(pool_seconds=900)
    await gate.play(after=100)
    found = {(it["customer"], it["batch"]): it for it in gate.sent("bid-decisions")}
    assert {key: (it["reason"], it["pooled"]) for key, it in found.items()} == {
        ("ACME", "1"): ("short", 2),
        ("ACME", "2"): ("short", 2),
        ("B", "1"): ("fits", 1),
    }
    await gate.play(too_much := batch("3", wheel("W", 2000)), too_much, batch("4", wheel("W", 700)))
    await gate.play(after=900)
    assert (await answer(gate, "3"), await owed(gate)) == ("fits", "700.00")


async def test_intervals_that_end_while_no_monitor_runs_are_judged_apart(gate):
    for name in "12":
        gate.send(batch(name, wheel(name, 600)))
        gate.now += 900
    gate.restart(pool_seconds=900)
    await gate.settle()
    found = [(it["reason"], it["pooled"]) for it in gate.sent("bid-decisions")]
    assert (found, await owed(gate)) == ([("fits", 1), ("short", 1)], "600.00")
