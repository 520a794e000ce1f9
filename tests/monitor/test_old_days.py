"""A day that has left memory, or Redis, comes back when an event needs it."""

from datetime import UTC, date, datetime

import pytest

from gridcredit.admission._export import exported_lines
from gridcredit.bus import Bounds, partition_of
from gridcredit.bus.memory import MemoryBus, MemoryTopics
from gridcredit.monitor.intake._dead_letters import letter_for
from gridcredit.recovery.carry import carry_refusals
from gridcredit.store.queries._decisions import read_decision
from gridcredit.store.queries._status import read_status
from tests.monitor.test_mistakes import (
    an_import,
    close,
    dismissal,
    is_sound,
    rebuild,
    released,
    requirement,
)
from tests.support.events import DAY, bid, needing, rates, retraction, settlement, support
from tests.support.gate import batch, wheel

HOME = partition_of(b"ACME", 2)
archived_or_deleted = pytest.mark.parametrize("closed", [DAY, "2024-08-25"])


async def assert_live_and_rebuilt(rig, dollars):
    live = await rig.report()
    assert (await requirement(rig), await is_sound(rig)) == (dollars, True)
    await rebuild(rig)
    assert await rig.report() == live


@archived_or_deleted
async def test_a_retracted_settlement_brings_back_its_day(rig, closed):
    await rig.play(*an_import(), stray := settlement("external", 12))
    await close(rig, closed)
    await rig.play(retraction(stray))
    assert rig.sent("dead-letters") == []
    await assert_live_and_rebuilt(rig, "1960000.00")


@archived_or_deleted
async def test_a_superseded_bid_stands_again_on_a_dropped_day(rig, closed):
    virtual, slip = bid("X", "virtual_supply", (1320, 50)), bid("X", "export", (10, 50))
    await rig.play(rates(vsg="100"), virtual, slip, settlement("external", 400))
    await close(rig, closed)
    assert await requirement(rig) == "400.00"
    await rig.play(retraction(slip))
    await assert_live_and_rebuilt(rig, "132400.00")


async def test_a_deleted_day_comes_back_without_what_was_late_and_with_its_batches(rig):
    await rig.take(support(0, 100), batch("yes", wheel("A", 30)), batch("no", wheel("B", 500)))
    await rig.play(stray := settlement("external", 12))
    await close(rig, "2024-08-25")
    await rig.play(needing(7, bid="late"), retraction(stray))
    await assert_live_and_rebuilt(rig, "30.00")


async def test_a_closing_that_goes_back_opens_deleted_days(rig):
    await rig.play(*an_import(), stray := settlement("external", 12))
    closing = await close(rig, "2024-08-25")
    await rig.play(retraction(closing))
    assert date.fromisoformat(DAY) in rig.worker.partitions[HOME].ledger.books["ACME"].days
    await rig.play(retraction(stray))
    await assert_live_and_rebuilt(rig, "1960000.00")


async def test_until_the_day_is_back_status_says_so_and_no_batch_adds_risk(rig):
    await rig.play(*an_import(), stray := settlement("external", 12))
    await close(rig, "2024-08-25")
    rig.send(retraction(stray), batch("1", wheel("W", 5, "2024-09-09T12:00:00Z")))
    for _ in range(2):
        await rig.worker.step({0, 1})
    assert "reading old days" in " ".join((await read_status(rig.database)).delays(rig.now))
    assert (await read_decision(rig.database, "ACME", "1")).reason == "catching_up"
    rig.restart()
    await rig.settle()
    assert (await read_status(rig.database)).delays(rig.now) == []
    await assert_live_and_rebuilt(rig, "1960000.00")


async def test_a_day_that_the_topics_have_lost_is_a_fault_until_it_is_settled(rig):
    await rig.play(*an_import(), stray := settlement("external", 12))
    await close(rig, "2024-08-25")
    whole = rig.bus.bounds

    async def without_the_bid(places):
        found = await whole(places)
        return found | {at: Bounds(1, found[at].end) for at in found.keys() & {("bids", HOME)}}

    rig.bus.bounds = without_the_bid
    await rig.play(retraction(stray))
    [fault] = (await read_status(rig.database)).faults()
    assert f"'ACME' may lack positions of {DAY}" in fault
    await rig.play(settlement("external", 1_960_000))
    assert (await read_status(rig.database)).faults() == []


@pytest.mark.parametrize("first", ["released", "dismissed", "listed"])
async def test_a_late_message_that_is_retracted_is_not_counted_as_late(rig, first):
    await rig.play(support(0, 1))
    await close(rig)
    await rig.play(late := needing(5), late)
    await rig.play({"released": released(late), "dismissed": dismissal(rig)}.get(first, late))
    assert (await rig.report())["late"] == (3 if first == "listed" else 2)
    await rig.play(retraction(late))
    assert (await rig.report())["late"] == 0
    await assert_live_and_rebuilt(rig, "0.00")


async def test_a_late_message_stays_dismissed_in_a_rebuild_if_its_dismissal_is_retracted(rig):
    await close(rig)
    await rig.play(needing(5), seen := dismissal(rig) | {"through": "2024-08-30T15:00:00Z"})
    await rig.play(retraction(seen))
    for _ in ("live", "rebuilt"):
        assert (await read_status(rig.database)).uncounted() == []
        await rebuild(rig)


async def test_a_retraction_that_an_earlier_release_rejected_counts_only_when_sent_again(rig):
    await rig.play(*an_import(), stray := settlement("external", 12))
    await close(rig, "2024-08-25")
    rig.send(refused := retraction(stray))
    place, now = ("customers", HOME), datetime.fromtimestamp(rig.now + 1, UTC)
    cause = f"the bids and prices of {DAY} have been deleted for their age, so its positions..."
    rig.topics.append(
        letter_for(rig.bus, place, rig.topics.logs[place][-1], "rejected", cause, now)
    )
    rig.now += 2
    await rebuild(rig)
    assert (await requirement(rig), (await rig.report())["rejected"]) == ("12.00", 1)
    assert b"rejected_message" in [line async for line in exported_lines(rig.bus)][-1]
    await carry_refusals(rig.bus, target := MemoryBus(MemoryTopics(1)))
    assert len(target.topics.logs["dead-letters", 0]) == 1

    await rig.play(refused)
    await assert_live_and_rebuilt(rig, "1960000.00")
