"""Monitors, readers and notifiers follow the primary, however Redis is run."""

import asyncio

import pytest
from redis.crc import key_slot

from gridcredit.errors import InputError, StateError, Unavailable
from gridcredit.notifier.record import Record
from gridcredit.recovery.verify import verify
from gridcredit.runtime.supervisor import LOOPBACK
from gridcredit.settings import RedisSettings, Settings
from gridcredit.store.connecting import _pools as pools
from gridcredit.store.connecting._checkup import check_redis
from gridcredit.store.connecting._connection import Database, open_database
from gridcredit.store.queries._status import read_status
from tests.support.events import needing, support
from tests.support.redis import system_redis
from tests.support.redis_groups import (
    Cluster,
    OneAddress,
    Sentinels,
    ask,
    is_primary,
    replicated,
    wait_until,
)
from tests.support.rig import open_rig
from tests.support.unavailable import skip_if_unavailable

pytestmark = pytest.mark.slow
NAMES = [f"C{n}" for n in range(12)]


async def again(attempt, times=100):
    """Try as a process does."""
    for _ in range(times - 1):
        try:
            return await attempt()
        except Unavailable:
            await asyncio.sleep(0.1)
    return await attempt()


async def add_a_dollar_each(rig, bid, times=100):
    rig.send(*(needing(1, customer=name, bid=bid) for name in NAMES))
    await again(rig.settle, times)


async def shortfalls(rig):
    verdict = await verify(rig.database)
    assert not (verdict.drift or verdict.faults)
    return [(await rig.report())["customers"][name]["shortfall"] for name in NAMES]


def database_at(url, **more):
    return open_database(Settings(redis=RedisSettings(url, **more)))


async def test_a_planned_failover_behind_one_address():
    with replicated() as (old, new):
        address = OneAddress(old)
        async with (
            address.url() as url,
            open_rig(url, "credit") as rig,
            database_at(url) as of_notifier,
        ):
            record = Record(of_notifier, "webhook")
            await add_a_dollar_each(rig, "A")
            assert await record.lead(60)
            ask(old, "FAILOVER")
            wait_until(lambda: is_primary(new) and not is_primary(old), "the roles are swapped")
            address.server = new
            await add_a_dollar_each(rig, "B", times=2)
            assert await again(lambda: record.lead(60), times=2)
            assert await shortfalls(rig) == ["2.00"] * 12


async def test_an_old_primary_that_was_never_told_is_left_too(monkeypatch):
    with replicated() as (old, new):
        address = OneAddress(old)
        async with address.url() as url, open_rig(url, "credit") as rig, database_at(url) as reader:
            await rig.play(support(0, 1))
            assert list((await read_status(reader)).report.customers) == ["ACME"]
            ask(new, "REPLICAOF", "NO", "ONE")
            await add_a_dollar_each(rig, "A")
            address.server = new
            monkeypatch.setattr(pools, "RENEW_SECONDS", 0)
            await add_a_dollar_each(rig, "B")
            await rig.settle()
            old.kill()
            assert await shortfalls(rig) == ["2.00"] * 12
            assert len((await read_status(reader)).report.customers) == 13


async def test_sentinels_name_the_new_primary_and_are_not_needed_meanwhile():
    with skip_if_unavailable(), Sentinels(system_redis(), password="s3cret") as group:
        async with database_at(group.url) as database:
            with pytest.raises(InputError, match="GRIDCREDIT_REDIS_SENTINEL_PASSWORD"):
                await database.partitions()
        async with database_at(group.sentinels[0].url, password="s3cret") as database:
            with pytest.raises(InputError, match=r"is a sentinel; write redis\+sentinel://"):
                await database.partitions()
        async with database_at(group.url + "s", sentinel_password="s3cret") as database:
            with pytest.raises(
                Unavailable, match=r"'credits' .* of that name; they watch 'credit'"
            ):
                await database.partitions()
        async with database_at(
            f"redis+sentinel://{LOOPBACK}:{group.servers[0].port}/x"
        ) as database:
            with pytest.raises(StateError, match="that is no sentinel"):
                await database.partitions()
        ask(group.servers[1], "CONFIG", "SET", "maxmemory-policy", "allkeys-lru")
        async with database_at(group.url, sentinel_password="s3cret") as database:
            [fault] = [it for it in await check_redis(database) if it.is_fault]
            assert f"the replica at {LOOPBACK}:{group.servers[1].port} has maxm" in fault.problem
        ask(group.servers[1], *fault.mend.split()[-4:])
        async with open_rig(group.url + "/3", "credit", {"sentinel_password": "s3cret"}) as rig:
            await add_a_dollar_each(rig, "A")
            group.sentinels[0].kill()
            group.fail_over()
            await add_a_dollar_each(rig, "B")
            assert list(ask(group.primary(), "INFO").keys() & {"db0", "db3"}) == ["db3"]
            for sentinel in group.sentinels:
                sentinel.kill()
            rig.database.redis.pool.renew()
            await add_a_dollar_each(rig, "C", times=1)
            await rig.settle()
            assert await shortfalls(rig) == ["3.00"] * 12


async def test_a_cluster_loses_the_only_node_that_was_named_and_then_moves_a_partition():
    with skip_if_unavailable(), Cluster(system_redis(), patience=700, replicas=True) as cluster:
        meta = "credit:{0}:meta"
        for server in cluster.servers[:5]:
            ask(server, "ACL", "SETUSER", "me", "on", ">secret", "~credit:*", "+@all")
        ask(cluster.servers[4], "ACL", "SETUSER", "me", "-xadd")
        async with database_at(cluster.url.replace("//", "//me:secret@")) as database:
            faults = {it.problem for it in await check_redis(database) if it.is_fault}
        assert {it.removeprefix(f"the replica at {LOOPBACK}:").split(",")[0] for it in faults} == {
            f"{cluster.servers[4].port} does not allow this user +xadd",
            f"{cluster.servers[5].port} refuses this login",
        }
        async with open_rig(cluster.primary(meta).url, "credit", partitions=6) as rig:
            await add_a_dollar_each(rig, "A")
            assert all(ask(server, "DBSIZE") for server in cluster.servers[:3])
            cluster.fail_over(meta)
            await add_a_dollar_each(rig, "B")
            await rig.settle()
            assert await shortfalls(rig) == ["2.00"] * 12

            source, target, slot = cluster.primary(meta), cluster.servers[0], key_slot(b"0")
            ids = [ask(server, "CLUSTER", "MYID") for server in (source, target)]
            ask(target, "CLUSTER", "SETSLOT", slot, "IMPORTING", ids[0])
            ask(source, "CLUSTER", "SETSLOT", slot, "MIGRATING", ids[1])
            move = source, "MIGRATE", LOOPBACK, target.port, "", 0, 5000, "KEYS"
            ask(*move, "credit:{0}:totals")
            with pytest.raises(Unavailable, match="keys are moving"):
                await rig.report()
            with pytest.raises(Unavailable, match="keys are moving"):
                await add_a_dollar_each(rig, "C", times=1)
            ask(*move, *ask(source, "CLUSTER", "GETKEYSINSLOT", slot, 1000))
            for server in (target, source):
                ask(server, "CLUSTER", "SETSLOT", slot, "NODE", ids[1])
            await rig.settle()
            assert await shortfalls(rig) == ["3.00"] * 12


@pytest.mark.parametrize(
    ("url", "name"),
    [
        ("rediss+cluster://me:p%2C@a:1,b", "Redis at a:1,b:6379"),
        (
            "redis+sentinel://a,[::1]:2/my%20one/4",
            "Redis 'my one' of the sentinels at a:26379,::1:2",
        ),
        (" redis+cluster://a:1, b:2\n", "Redis at a:1,b:2"),
        ("rediss://a/?password=p@ss&ssl_certfile=c.pem&max_connections=3", "Redis at a:6379"),
        ("redis://:pass,word@a", "Redis at a:6379"),
        ("unix:///run/redis.sock", "Redis at /run/redis.sock"),
    ],
)
def test_urls(url, name):
    assert Database(Settings(redis=RedisSettings(url))).name == name


@pytest.mark.parametrize(
    ("url", "advice"),
    [
        ("redis+sentinel://a:1", "/NAME"),
        ("redis+cluster://", "HOST:PORT,HOST:PORT"),
        ("redis+cluster://redis://a:1,redis://b:2", "HOST:PORT,HOST:PORT"),
        ("redis+cluster://a:x", "port is a number"),
        ("redis://a:1,b:2", "several hosts"),
        ("a:1", "redis://HOST:PORT"),
        ("sentinel://a:1/credit", "sentinel://HOST"),
        ("redis://a:1/credit", "database is a number"),
        ("redis+sentinel://a:1/0/credit", "database is a number"),
        ("redis://:secret/more@a:1", "%2F"),
        ("redis://:12/secret@a:1", "%2F"),
        ("redis://me:12?secret@a:1", "%3F"),
        ("redis://me:12#secret@a:1", "%23"),
        ("redis://me:secret", "port is a number"),
        ("redis://a:1?ssl=true", "'ssl' .* needs rediss://"),
        ("rediss://a:1?ssl_cert_reqs=maybe", "'ssl_cert_reqs'"),
    ],
)
def test_urls_that_cannot_be_used(url, advice):
    with pytest.raises(InputError, match=f"the Redis URL cannot be used: .*{advice}") as refusal:
        Database(Settings(redis=RedisSettings(url)))
    assert "secret" not in str(refusal.value)


async def test_a_url_that_other_programs_share_shows_the_same_state(rig, redis_url, prefix):
    await rig.play(needing(7))
    shared = RedisSettings(f"{redis_url}?decode_responses=True&protocol=3")
    async with open_database(Settings(redis=shared, prefix=prefix)) as database:
        assert list((await read_status(database)).report.customers) == ["ACME"]
