"""A live monitor puts off only what no event waits for, and not for long."""

import asyncio

import pytest

from gridcredit.monitor.loop import Loop
from gridcredit.monitor.pace import HOLD_SECONDS, Pace
from tests.support.events import bid, support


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
