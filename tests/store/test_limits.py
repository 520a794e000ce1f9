"""A Redis that is full, a user with few rights, and many readers at once."""

import asyncio
import gc
import shlex
import tracemalloc
from contextlib import ExitStack

import httpx
import pytest

from gridcredit.errors import Unavailable
from gridcredit.monitor.process import _loop as loop
from gridcredit.runtime.embedded import RedisServer
from gridcredit.settings import RedisSettings, Settings
from gridcredit.store.connecting._checkup import check_redis
from gridcredit.store.connecting._connection import open_database
from tests.support.desk import open_client, tell_the_story
from tests.support.events import needing
from tests.support.redis import system_redis
from tests.support.redis_groups import Cluster, ask, replicated
from tests.support.rig import open_rig
from tests.support.unavailable import skip_if_unavailable

pytestmark = pytest.mark.slow


@pytest.fixture(params=["valkey", "redis-server"])
def server(request):
    with skip_if_unavailable():
        binary = system_redis() if request.param == "redis-server" else None
    with RedisServer(binary=binary, aof=True) as started:
        yield started


def as_user(server, *rules):
    ask(server, "ACL", "SETUSER", "me", "on", ">secret", *rules)
    return server.url.replace("//", "//me:secret@")


async def findings_at(url):
    async with open_database(Settings(redis=RedisSettings(url))) as database:
        return await check_redis(database)


def mend(finding, *servers):
    """Run the command on the server that it names."""
    program, _, _, _, port, *command = shlex.split(finding.mend)
    assert program == "redis-cli"
    ask(next(server for server in servers if server.port == int(port)), *command)


@pytest.mark.parametrize("kind", [RedisServer, Cluster])
async def test_waiting_for_a_full_redis_takes_no_more_memory_as_time_passes(kind, monkeypatch):
    monkeypatch.setattr(loop, "_RETRY_SECONDS", 0.001)
    with kind() as redis, ExitStack() as undo:
        async with open_rig(redis.url, "credit", partitions=4) as rig:
            await rig.database.redis.config_set("maxmemory", "1")
            rig.send(*(needing(1, bid=f"W{n}", customer=f"C{n % 20}") for n in range(1000)))
            with pytest.raises(Unavailable, match="memory"):
                await rig.play()
            sizes, waiting = [], loop.Loop()

            async def attempt():
                sizes.append(tracemalloc.get_traced_memory()[0])
                if len(sizes) < 25:
                    await rig.play()

            gc.disable()  # As in a monitor.
            undo.callback(gc.enable)
            tracemalloc.start()
            undo.callback(tracemalloc.stop)
            await waiting.persist(attempt)
    assert len(sizes) == 25
    assert sizes[-1] - sizes[4] < 200_000  # The batch is larger than that, and was sent 20 times.


async def test_a_user_without_dangerous_commands_runs_a_monitor_and_is_told(server, caplog):
    url = as_user(server, "~credit:*", "+@all", "-@dangerous")
    async with open_rig(url, "credit") as rig:
        await rig.play(needing(7))
        assert (await rig.report())["customers"]["ACME"]["shortfall"] == "7.00"
    assert caplog.text.count("refuses INFO") == 1
    [finding] = await findings_at(url)
    assert not finding.is_fault
    for setting, cause in (("maxmemory", "memory"), ("min-replicas-to-write", "replicas")):
        ask(server, "CONFIG", "SET", setting, 1)
        fault, _ = await findings_at(url)
        assert fault.is_fault
        assert cause in fault.problem.partition("takes no writes")[2]
        ask(server, "CONFIG", "SET", setting, 0)
    mend(finding, server)
    assert await findings_at(url) == []


async def test_each_finding_s_command_mends_it(server):
    url = as_user(server, "~credit:{*", "+@all", "-xadd", "-@set", "-multi", "-xread", "-script")
    ask(server, "CONFIG", "SET", "appendonly", "no", "maxmemory-policy", "allkeys-lru")
    ask(server, "CONFIG", "SET", "maxmemory", int(ask(server, "INFO")["used_memory"] * 1.15))
    found = await findings_at(url)
    assert [finding.is_fault for finding in found] == [True, True, False, False]
    assert found[1].mend.endswith(
        "ACL SETUSER me +multi +sadd '+script|load' +sismember +smembers +srem +xadd +xread "
        "'~credit:*'"
    )
    for finding in (found[3], *found[:3]):
        mend(finding, server)
    assert await findings_at(url) == []
    server.kill()  # It would not stop until its first AOF is written.


async def test_findings_on_a_replica_and_on_each_primary_of_a_cluster():
    with replicated(aof=True) as (primary, replica):
        [finding] = await findings_at(replica.url)
        assert finding.mend == f"export GRIDCREDIT_REDIS=redis://127.0.0.1:{primary.port}"
    with Cluster(aof=True) as cluster:
        ask(cluster.servers[2], "CONFIG", "SET", "maxmemory-policy", "allkeys-lfu")
        ask(cluster.servers[1], "ACL", "SETUSER", "default", "-ltrim")
        found = await findings_at(cluster.url)
        assert [finding.is_fault for finding in found] == [True, True, False, False, False]
        for finding in found[:2]:
            mend(finding, *cluster.servers)
        assert await findings_at(cluster.url) == found[2:]
        assert all("has no replica" in finding.problem for finding in found[2:])


@pytest.fixture
def redis_url():
    with RedisServer() as own:
        yield own.url


async def test_the_desk_answers_hundreds_of_reads_at_once(rig, redis_url):
    await tell_the_story(rig)
    paths = ["customers", "customer", "explanation", "history"] * 60 + ["change"] * 20
    async with open_client(rig, redis_url) as desk:
        url = httpx.URL(desk.base_url)

        async def read(path):
            reader, writer = await asyncio.open_connection(url.host, url.port)
            period = {"from": "2024-08-30"} if path in ("history", "change") else {}
            target = httpx.URL(f"/api/{path}", params={"customer": "ACME", **period})
            writer.write(f"GET {target} HTTP/1.0\r\nHost: {url.host}\r\n\r\n".encode())
            answer = await reader.read()
            writer.close()
            return answer.split()[1]

        await rig.database.redis.execute_command("CLIENT", "PAUSE", 500)  # So that they pile up.
        assert set(await asyncio.gather(*map(read, paths))) == {b"200"}
