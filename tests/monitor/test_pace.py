"""A live monitor puts off only what no event waits for, and not for long."""

import asyncio
from decimal import Decimal

import pytest

from gridcredit.bus import MARKET, partition_of
from gridcredit.monitor.pace import HOLD_SECONDS, Pace
from gridcredit.monitor.process._loop import Loop
from tests.support.events import bid, prices, rates, scheduled, support


def wheel(name, dollars):
    return bid(name, "wheel", (1, dollars))


def published(rig):
    return [each["operating_requirement"] for each in rig.sent("requirements")]


@pytest.fixture
async def live(rig):
    await rig.take(support(0, 100))
    rig.worker.pace.is_on = True
    await rig.play(wheel("A", 1), after=2 * HOLD_SECONDS)
    assert published(rig) == ["0.00", "1.00"]
    return rig


async def test_figures_are_stored_at_once_and_published_together(live):
    await live.play(wheel("B", 2))
    await live.play(wheel("C", 4))
    assert (await live.report())["customers"]["ACME"]["operating_requirement"] == "7.00"
    assert published(live) == ["0.00", "1.00"]
    await live.play(after=HOLD_SECONDS)
    assert published(live) == ["0.00", "1.00", "7.00"]


async def test_an_alert_waits_for_nothing_and_takes_the_requirement_along(live):
    await live.play(wheel("B", 84))
    assert [each["kind"] for each in live.sent("alerts")] == ["utilisation"]
    assert published(live)[-1] == "85.00"


async def test_what_a_dead_monitor_held_back_is_published_by_the_next(live):
    await live.play(wheel("B", 2))
    live.restart()
    await live.settle()
    assert published(live)[-1] == "3.00"


async def test_a_monitor_that_is_stopped_holds_nothing_back(live):
    loop = Loop()

    def assigned():
        loop.stop.set()
        return {0, 1}

    live.send(wheel("B", 2))
    await asyncio.wait_for(loop.run(live.worker, assigned), 30)
    assert published(live)[-1] == "3.00"


def test_reviews_take_turns_and_none_outlasts_the_next_tick():
    pace = Pace()
    pace.is_on = True
    pace.queue_reviews(range(4), urgent=[3])
    assert pace.patience(0.2, 0, is_holding=False) == 0
    assert pace.take_reviews() == {0, 3}
    pace.queue_reviews(range(4), urgent=[])
    assert [pace.take_reviews() for _ in range(3)] == [{0, 1, 2}, {3}, set()]
    assert pace.patience(0.2, 0, is_holding=False) == 0.2


async def requirement_of(rig, customer):
    return Decimal((await rig.report())["customers"][customer]["operating_requirement"])


def market_offsets(rig):
    return sorted(each.offset(MARKET) for each in rig.worker.partitions.values())


async def test_partitions_take_a_price_in_turn_and_no_other_market_event_waits(live):
    live.send(prices("DAM", PJM=30))
    assert await live.worker.step({0, 1})
    assert market_offsets(live) == [0, 1]
    await live.worker.step({0, 1})
    assert market_offsets(live) == [1, 1]
    live.send(prices("DAM", PJM=31), rates())
    await live.worker.step({0, 1})
    assert market_offsets(live) == [3, 3]


@pytest.mark.parametrize("then", ["a tick", "a crash"])
@pytest.mark.parametrize("customer", ["ACME", "BOLT"])
async def test_a_price_that_waits_for_its_turn_is_not_lost(live, customer, then):
    assert partition_of(b"ACME", 2) != partition_of(b"BOLT", 2)
    export = bid("E", "export", (10, 1), customer=customer), scheduled("E", 10, customer=customer)
    await live.take(rates(), *export)
    before = await requirement_of(live, customer)
    live.send(prices("DAM", PJM=30))
    await live.worker.step({0, 1})
    await live.worker.tick() if then == "a tick" else live.restart()
    await live.play()
    assert await requirement_of(live, customer) - before == 10 * (30 - 9)


@pytest.mark.parametrize("customer", ["ACME", "BOLT"])
async def test_no_bid_overtakes_a_price_and_raises_a_false_alert(live, customer):
    export = bid("E", "export", (10, 1), customer=customer), scheduled("E", 10, customer=customer)
    await live.take(support(0, 400, customer), rates(), prices("DAM", PJM=30), *export)
    await live.play(prices("DAM", PJM=10), bid("W", "wheel", (1, 150), customer=customer))
    assert await requirement_of(live, customer) < 260
    assert not {"shortfall", "utilisation"} & {each["kind"] for each in live.sent("alerts")}
