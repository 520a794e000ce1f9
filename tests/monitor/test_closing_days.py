"""Days that close by themselves, on a clock that is turned by hand."""

from datetime import UTC, datetime, timedelta

import pytest

from gridcredit.bus import partition_of
from gridcredit.monitor.options import MonitorOptions
from gridcredit.monitor.process._calendar import CLOSE_AFTER, Closer
from gridcredit.monitor.worker import Worker
from gridcredit.store.writer import Writer
from tests.support.events import bid, event, prices, rates, settlement

OTHER = next(it for it in "BCDEFG" if partition_of(it.encode(), 2) != partition_of(b"ACME", 2))


def traded(day, customer="ACME"):
    return bid("V", "virtual_supply", (1, 1), hour=hour(day), customer=customer)


def settled(day, customer="ACME"):
    return settlement("virtual", 1, f"2024-07-{day}", customer=customer)


def hour(day):
    return f"2024-07-{day}T12:00:00-04:00"


@pytest.fixture
def after(rig):
    """Send events, let days pass with a restart, and return the days that have been closed."""

    async def play(days, *events):
        await rig.play(*events)
        await rig.settle()
        closer = Closer(rig.worker, rig.database, CLOSE_AFTER, lambda: rig.now)
        await closer.review()
        await rig.play(after=timedelta(days=days).total_seconds())
        await closer.review()
        return [it["day"][-2:] for it in rig.sent("market") if it["id"].startswith("closed-")]

    return play


async def test_a_day_closes_a_quiet_week_after_the_last_customer_settles_it(rig, after):
    everyone = [traded(day, name) for day in (10, 11, 12) for name in ("ACME", OTHER)]
    assert await after(30, rates(), *everyone, settled(10), settled(11), settled(12)) == []
    assert await after(6.9, settled(10, OTHER), settled(12, OTHER)) == []
    assert await after(0.2) == ["10"]
    assert await after(6, settled(11, OTHER)) == ["10"]
    assert await after(2, prices("RT", hour(12), J=5)) == ["10", "11"]
    assert await after(6) == ["10", "11", "12"]
    assert await after(30) == ["10", "11", "12"]
    await rig.play(traded(12))
    assert [letter["reason"] for letter in rig.sent("dead-letters")] == ["late"]


async def test_prices_alone_close_nothing(after):
    assert await after(30, prices("DAM", hour(10), J=5)) == []


async def test_a_day_that_is_opened_again_gets_another_week(rig, after):
    assert await after(8, rates(), traded(10), settled(10)) == ["10"]
    await after(0)
    time = datetime.fromtimestamp(rig.now, UTC).isoformat()
    assert await after(6, event("closed_through", day="2024-07-01", time=time), traded(10)) == [
        "10"
    ]
    assert await after(2) == ["10", "10"]


async def test_monitors_close_only_what_each_of_them_vouches_for(rig):
    rig.send(rates(), traded(10), settled(10), traded(10, OTHER), settled(10, OTHER))
    second = Worker(
        type(rig.bus)(rig.topics), Writer(rig.database), MonitorOptions(), lambda: rig.now
    )
    workers = [rig.worker, second]
    closers = [Closer(each, rig.database, CLOSE_AFTER, lambda: rig.now) for each in workers]

    async def review(*numbers):
        for number in numbers:
            for _ in range(3):
                rig.now += 2
                await workers[number].step({number})
            await closers[number].review()
        return [it["day"] for it in rig.sent("market") if it["type"] == "closed_through"]

    assert await review(0, 1) == []
    rig.now += 8 * 86400
    assert await review(0) == []
    assert await review(1, 0) == ["2024-07-10"]
