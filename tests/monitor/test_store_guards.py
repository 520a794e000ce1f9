"""A commit is whole or absent, and a Redis that is not fit is named. On Valkey and on Redis."""

import pytest

from gridcredit.errors import StateError, Unavailable
from gridcredit.runtime.embedded import RedisServer
from gridcredit.store.layout._batch import Batch
from gridcredit.store.layout._keys import FORMAT
from gridcredit.store.layout._records import Progress
from gridcredit.store.queries._status import read_status
from gridcredit.store.writer import Writer
from tests.support.events import event, needing, support
from tests.support.redis import system_redis
from tests.support.rig import open_rig
from tests.support.unavailable import skip_if_unavailable


@pytest.fixture(params=["valkey", "redis-server"])
async def rig(request):
    with skip_if_unavailable():
        binary = system_redis() if request.param == "redis-server" else None
    with RedisServer(binary=binary) as server:
        async with open_rig(server.url, "credit", partitions=1) as opened:
            yield opened


def batch_of(lease, *writes):
    batch = Batch(lease)
    for each in writes:
        batch.write(*each)
    batch.finish(Progress())
    return batch


async def test_the_fence_and_a_repeated_commit(rig):
    writer, redis = Writer(rig.database), rig.database.redis
    old, _ = await writer.claim(0, 1)
    new, _ = await writer.claim(0, 1)
    key = new.keys.start + "list"
    assert await writer.commit([batch_of(old, ("RPUSH", key, "old"))]) == ["fenced"]
    batch = batch_of(new, ("RPUSH", key, "new"))
    assert await writer.commit([batch]) == await writer.commit([batch]) == ["done"]
    new.commit += 2
    assert await writer.commit([batch_of(new, ("RPUSH", key, "gap"))]) == ["rewound"]
    assert await redis.lrange(key, 0, -1) == [b"new"]


@pytest.mark.parametrize("obstacle", ["WRONGTYPE", "may not run"])
async def test_a_write_that_would_fail_midway_is_not_begun(rig, obstacle):
    writer, redis = Writer(rig.database), rig.database.redis
    lease, _ = await writer.claim(0, 1)
    first, second = lease.keys.start + "first", lease.keys.start + "second"
    if obstacle == "WRONGTYPE":
        await redis.set(second, "text")
    else:
        await redis.execute_command("ACL", "SETUSER", "default", "-rpush")
    with pytest.raises(StateError, match=obstacle):
        await writer.commit([batch_of(lease, ("HSET", first, "a", 1), ("RPUSH", second, "b"))])
    assert not await redis.exists(first)
    assert int(await redis.hget(lease.keys.meta, "commit")) == lease.commit


async def test_a_batch_waits_out_a_full_redis_and_a_flushed_script(rig):
    redis = rig.database.redis
    await redis.config_set("maxmemory", "1")
    with pytest.raises(Unavailable, match="memory"):
        await rig.play(support(0, 1), *(needing(1, bid=f"W{n}") for n in range(3)))
    await redis.config_set("maxmemory", "0")
    assert (await rig.report())["customers"] == {}
    await redis.script_flush()
    await rig.play()
    assert (await rig.report())["customers"]["ACME"]["shortfall"] == "2.00"


async def test_a_batch_larger_than_lua_can_unpack(rig):
    rig.send(*(needing(1, bid=f"W{n}") for n in range(4500)))
    messages = rig.topics.logs["bids", 0]
    rig.worker.partitions[0].intake.take("bids", messages, rig.worker._now())
    await rig.settle()
    assert await rig.database.redis.hlen(rig.database.keys(0).positions) == 4500


async def test_an_eviction_policy_that_could_drop_our_keys(rig):
    await rig.database.redis.config_set("maxmemory-policy", "allkeys-lru")
    rig.restart()
    with pytest.raises(StateError, match="maxmemory-policy allkeys-lru"):
        await rig.play()


@pytest.mark.parametrize("key", ["credit:layout", "credit:{0}:meta"])
async def test_state_of_a_newer_format_is_refused_and_left_alone(rig, key):
    redis = rig.database.redis
    await redis.hset(key, "format", FORMAT + 1)
    before = await redis.hgetall("credit:{0}:meta")
    rig.restart()
    for attempt in (rig.play, lambda: read_status(rig.database)):
        with pytest.raises(StateError, match=f"format {FORMAT + 1}"):
            await attempt()
    assert await redis.hgetall("credit:{0}:meta") == before


async def test_the_outbox_of_an_old_backup_is_not_published_again(rig):
    await rig.play(support(0, 1000), needing(21_000))
    await rig.play(after=61)
    saved, outbox = await rig.saved(), rig.database.keys(0).outbox
    assert b"collateral_call" in b"".join(await rig.database.redis.lrange(outbox, 0, -1))
    await rig.play(support(0, 30_000))
    await rig.settle()
    before = rig.sent("collateral-calls"), rig.sent("alerts")
    assert [call["action"] for call in before[0]] == ["issued", "cured"]
    await rig.go_back_to(saved)
    rig.restart()
    await rig.settle()
    await rig.settle()
    assert (rig.sent("collateral-calls"), rig.sent("alerts")) == before
    assert not await rig.database.redis.exists(outbox)


async def test_a_customer_that_only_lost_writes_knew_is_published_as_gone(rig):
    saved, ghost = await rig.saved(), needing(5, customer="GHOST")
    await rig.settle()
    await rig.play(ghost)
    await rig.go_back_to(saved)
    rig.restart()
    await rig.play(event("retraction", customer="GHOST", event=ghost["id"], reason="A typo."))
    await rig.settle()
    assert [each.get("gone", False) for each in rig.sent("requirements")] == [False, True]
