"""A partition is loaded in slices, while the monitor's other partition goes on working."""

import gc
from datetime import UTC, datetime

import pytest

from gridcredit.bus import partition_of
from gridcredit.errors import StateError, Unavailable
from gridcredit.ledger.transaction import TransactionFacts
from gridcredit.monitor.jobs import _takeover as takeover
from gridcredit.monitor.options import MonitorOptions
from gridcredit.monitor.partition import Partition
from gridcredit.monitor.process._health import Health
from gridcredit.monitor.process._loop import Loop
from gridcredit.recovery.verify import verify
from gridcredit.store.logs._snapshot import read_snapshot
from gridcredit.store.queries._status import read_status
from gridcredit.store.writer import Writer
from tests.support.events import bid, needing, rates, scheduled

SMALL, LARGE = (
    next(name for name in "ABCDEFGH" if partition_of(name.encode(), 2) == n) for n in (0, 1)
)
BOTH, BIDS = {0, 1}, 300


@pytest.fixture
async def loading(rig):
    """A monitor at work on partition 0, which has just begun to load partition 1."""
    await rig.play(rates(), needing(1, customer=SMALL))
    for first in range(0, BIDS, 10):
        names = [f"B{n}" for n in range(first, first + 10)]
        await rig.play(*(bid(name, "import", (5, 9), customer=LARGE) for name in names))
    await rig.play(*(scheduled(f"B{n}", 2, customer=LARGE) for n in range(0, BIDS, 2)))
    await rig.settle()
    rig.before = (await read_status(rig.database)).report.customers[LARGE]
    rig.restart()
    await rig.worker.step({0})
    rig.worker.takeovers.slice = 40
    await rig.worker.step(BOTH)
    assert rig.worker.takeovers.loading == 1
    return rig


async def assert_loads_whole(rig):
    await rig.settle()
    status, verdict = await read_status(rig.database), await verify(rig.database)
    assert status.report.customers[LARGE] == rig.before
    assert rig.before.requirement > 0
    assert (status.delays(rig.now), verdict.drift, verdict.faults) == ([], [], [])


async def test_the_other_partition_commits_in_every_step_of_a_load(loading):
    steps = 0
    while 1 not in loading.worker.partitions:
        steps += 1
        loading.send(needing(steps + 1, customer=SMALL))
        await loading.worker.step(BOTH)
        report = (await read_status(loading.database)).report
        assert report.customers[SMALL].requirement == (steps + 1) * 100
    assert steps >= 5
    await assert_loads_whole(loading)


@pytest.mark.parametrize("is_paced", [False, True])
async def test_only_a_paced_worker_spreads_a_load_over_steps(loading, monkeypatch, is_paced):
    monkeypatch.setattr(takeover, "_SLICE", 40)
    loading.restart()
    loading.worker.pace.is_on = is_paced
    await loading.worker.step(BOTH)
    assert (1 not in loading.worker.partitions) == is_paced
    await assert_loads_whole(loading)


async def test_each_partition_that_is_given_up_is_counted(loading):
    await loading.settle()
    assert loading.worker.dropped == 0
    await loading.worker.step(set())
    assert loading.worker.dropped == 2


async def test_status_and_readiness_say_that_it_is_loading(loading):
    class Member:
        joined, partitions = True, BOTH

    loop = Loop()
    loop.waiting_for = None
    health = Health(loop)
    health.watch(loading.worker, Member)
    assert (health.why_not_alive(), health.why_not_ready()) == (None, "loading partition 1")
    shown = {it.name: it.samples for it in health.collect()}["gridcredit_partition_loading"]
    assert [(it.labels, it.value) for it in shown] == [({"partition": "1"}, 1)]
    delays = (await read_status(loading.database)).delays(loading.now)
    assert delays == ["a monitor is still catching up on partition 1"]
    await loading.settle()
    assert health.why_not_ready() is None


async def test_a_partition_that_is_taken_away_midway_is_left_alone(loading):
    commit = (await read_snapshot(loading.database, 1)).commit
    while await loading.worker.step({0}):
        pass
    assert (list(loading.worker.partitions), loading.worker.takeovers.loading) == ([0], None)
    assert (await read_snapshot(loading.database, 1)).commit == commit
    await assert_loads_whole(loading)


async def test_a_fence_that_is_lost_midway_ends_the_load_and_holds_up_nobody(loading):
    lease, _ = await Writer(loading.database).claim(1, 2)
    await loading.play(needing(7, customer=SMALL))
    assert list(loading.worker.partitions) == [0]
    assert (await read_snapshot(loading.database, 1)).owner == lease.token
    assert (await read_status(loading.database)).report.customers[SMALL].requirement == 700
    await loading.play(after=3.1)
    await assert_loads_whole(loading)


async def test_a_fault_of_kafka_at_the_end_does_not_waste_the_load(loading):
    async def down(places):
        raise Unavailable("Kafka does not answer")

    epoch, loading.bus.bounds = (await read_snapshot(loading.database, 1)).epoch, down
    with pytest.raises(Unavailable):
        await loading.play()
    assert loading.worker.takeovers.ready
    del loading.bus.bounds
    await assert_loads_whole(loading)
    assert (await read_snapshot(loading.database, 1)).epoch == epoch


async def test_positions_that_are_wrong_lost_or_stray_are_mended(loading):
    redis, key = loading.database.redis, loading.database.keys(1).positions
    wrong, lost, *_ = await redis.hkeys(key)
    await redis.hset(key, mapping={wrong: 1, f"{LARGE}\x1estray": 5})
    await redis.hdel(key, lost)
    await assert_loads_whole(loading)


async def test_a_partition_made_from_a_whole_snapshot_mends_the_same(loading):
    key = loading.database.keys(1).positions
    wrong, *_ = stored = await loading.database.redis.hgetall(key)
    await loading.database.redis.hset(key, mapping={wrong: 1, "stray": 5})
    writer = Writer(loading.database)
    partition = Partition(1, loading.bus, MonitorOptions(), *await writer.claim(1, 2))
    partition.prepare(datetime.fromtimestamp(loading.now, UTC))
    assert await writer.commit([partition.batch]) == ["done"]
    assert await loading.database.redis.hgetall(key) == stored
    assert partition.totals[LARGE] == loading.before


async def test_a_log_that_has_lost_a_chunk_is_refused(loading):
    [log] = (it for it in (await read_snapshot(loading.database, 1)).live if it.owner == LARGE)
    await loading.database.redis.rpop(loading.database.keys(1).log(log))
    with pytest.raises(StateError, match=r"its logs hold \d+ events .*; restore a backup"):
        await loading.play()
    assert 1 not in loading.worker.partitions


async def test_a_partition_that_is_given_up_is_freed_without_the_cycle_collector(loading):
    def records():
        return sum(type(each) is TransactionFacts for each in gc.get_objects())

    await loading.settle()
    gc.collect()
    gc.disable()
    try:
        held = records()
        while await loading.worker.step({0}):
            pass
        assert held - records() == BIDS
    finally:
        gc.enable()


async def test_a_long_load_is_not_taken_for_a_clock_that_went_back(loading, monkeypatch):
    """The last owner goes on with partition 1 for the minutes that partition 0 takes to load."""
    await loading.settle()
    last_owner, claim = loading.worker, Writer.claim

    async def slow_claim(writer, number, *more, **named):
        if number == 1:
            loading.now += 300
            await last_owner.step({1})
        return await claim(writer, number, *more, **named)

    monkeypatch.setattr(Writer, "claim", slow_claim)
    loading.restart()
    await loading.worker.step(BOTH)
    assert loading.worker.partitions[1].progress.set_back == {}
    await assert_loads_whole(loading)
