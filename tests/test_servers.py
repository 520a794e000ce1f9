"""The servers that the other tests stand on are real, can be crashed, and leave nothing behind."""

import asyncio
import os
import signal
import ssl
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pytest
import redis
from aiokafka import AIOKafkaConsumer, AIOKafkaProducer
from aiokafka.admin import AIOKafkaAdminClient, NewTopic
from aiokafka.errors import KafkaError

from gridcredit.runtime.embedded import RedisServer, ServerError, embedded_redis
from tests.support.kafka import KafkaBroker
from tests.support.kafka_jars import java_with_kafka
from tests.support.redis import remove_keys, system_redis
from tests.support.tls import SecureRedis, SecureServer
from tests.support.unavailable import Unavailable, skip_if_unavailable

OWNER = """
import signal, sys
signal.signal(signal.SIGINT, signal.default_int_handler)  # A background job inherits it ignored.
from gridcredit.runtime.embedded import RedisServer
from tests.support.kafka import KafkaBroker

with {server}() as server:
    try:
        print(server.pid, server.directory, flush=True)
        sys.stdin.read()
    except KeyboardInterrupt:
        import redis, time
        time.sleep(0.5)
        print(redis.Redis.from_url(server.url).ping(), flush=True)
"""


@contextmanager
def owner_of(server: str) -> Iterator[tuple["subprocess.Popen[str]", int, Path]]:
    """Another program that holds a server: that program, the server's id, and its directory."""
    with subprocess.Popen(
        [sys.executable, "-c", OWNER.format(server=server)],
        cwd=Path(__file__).parents[1],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
        start_new_session=True,
    ) as owner:
        assert owner.stdout
        pid, directory = owner.stdout.readline().strip().split(maxsplit=1)
        yield owner, int(pid), Path(directory)


def alive(pid: int) -> bool:
    state = subprocess.run(["ps", "-o", "stat=", "-p", str(pid)], capture_output=True, text=True)
    return state.stdout.strip()[:1] not in ("", "Z")


async def create_topic(name: str, **client: Any) -> None:
    admin = AIOKafkaAdminClient(**client)
    try:
        await admin.start()
        await admin.create_topics([NewTopic(name, 1, 1)])
    finally:
        await admin.close()


async def send(topic: str, value: bytes, **client: Any) -> None:
    async with AIOKafkaProducer(enable_idempotence=True, **client) as producer:
        await producer.send_and_wait(topic, value)


async def first_value(topic: str, **client: Any) -> bytes:
    async with AIOKafkaConsumer(topic, auto_offset_reset="earliest", **client) as consumer:
        return bytes((await asyncio.wait_for(consumer.getone(), 60)).value)


def sasl(server: SecureServer, mechanism: str, password: str) -> dict[str, Any]:
    return {
        "bootstrap_servers": server.address,
        "security_protocol": "SASL_SSL",
        "ssl_context": ssl.create_default_context(cafile=server.ca_file),
        "sasl_mechanism": mechanism,
        "sasl_plain_username": server.user,
        "sasl_plain_password": password,
    }


def test_embedded_redis_runs_lua_on_loopback_and_then_goes() -> None:
    with embedded_redis() as url, redis.Redis.from_url(url, decode_responses=True) as client:
        assert client.eval("return redis.call('INCRBY', KEYS[1], 7)", 1, "n") == 7
        assert client.config_get("bind") == {"bind": "127.0.0.1"}
        pid, directory = client.info()["process_id"], Path(client.config_get("dir")["dir"])
    assert not alive(pid)
    assert not directory.exists()


@pytest.mark.parametrize("system", [False, True], ids=["valkey", "redis-server"])
@pytest.mark.parametrize(("aof", "kept"), [(True, b"1"), (False, None)])
def test_a_crashed_redis_comes_back_with_its_aof(system: bool, aof: bool, kept: bytes) -> None:
    with skip_if_unavailable():
        binary = system_redis() if system else None
    with RedisServer(aof=aof, binary=binary) as server:
        with redis.Redis.from_url(server.url) as client:
            client.set("n", 1)
            assert client.info()["process_id"] == server.pid
        server.kill()
        assert server.pid is None
        server.start()
        with redis.Redis.from_url(server.url) as client:
            assert client.get("n") == kept


def test_a_directory_that_was_given_is_kept(tmp_path: Path) -> None:
    with RedisServer(aof=True, directory=tmp_path) as first, redis.Redis.from_url(first.url) as one:
        one.set("n", 1)
    with RedisServer(aof=True, directory=tmp_path) as again, redis.Redis.from_url(again.url) as two:
        again.restart()
        assert two.get("n") == b"1"


def test_a_redis_that_cannot_start_says_why(tmp_path: Path) -> None:
    with RedisServer() as holder:
        for server, cause in [
            (RedisServer(port=holder.port), "already in use"),
            (RedisServer(config=["--no-such-setting", "1"]), "no-such-setting"),
            (RedisServer(binary=tmp_path / "absent"), "No such file"),
        ]:
            with pytest.raises(ServerError, match=cause), server:
                pytest.fail("it started")
            assert not server.directory.exists()


@pytest.mark.parametrize("server", ["RedisServer", "KafkaBroker"])
def test_nothing_outlives_an_owner_that_is_killed(server: str) -> None:
    if server == "KafkaBroker":
        with skip_if_unavailable():
            java_with_kafka()
    with owner_of(server) as (owner, pid, directory):
        supervisor = os.getpgid(pid)
        assert alive(pid) and alive(supervisor)
        owner.kill()
        deadline = time.monotonic() + 20
        while alive(supervisor) and time.monotonic() < deadline:
            time.sleep(0.05)
    assert not alive(pid) and not alive(supervisor)
    assert not directory.exists()


def test_redis_serves_its_owner_after_ctrl_c() -> None:
    with owner_of("RedisServer") as (owner, pid, _):
        os.killpg(owner.pid, signal.SIGINT)  # As a terminal does, to the whole group.
        assert owner.stdout and owner.stdout.readline() == "True\n"
        assert owner.wait(20) == 0
    assert not alive(pid)


def test_only_the_keys_of_a_prefix_are_removed(redis_url: str, prefix: str) -> None:
    keys = [f"{prefix}a:1", f"{{{prefix}a:0}}:1", f"{prefix}b:1"]
    with redis.Redis.from_url(redis_url) as client:
        for key in keys:
            client.set(key, 1)
        remove_keys(redis_url, f"{prefix}a")
        assert client.mget(keys) == [None, None, b"1"]


def test_secure_redis_wants_its_password(secure_redis: SecureRedis) -> None:
    trust = {"ssl_ca_certs": str(secure_redis.ca_file)}
    with redis.Redis.from_url(secure_redis.url, **trust) as client:
        assert client.acl_whoami() in (secure_redis.user, secure_redis.user.encode())
    anonymous = redis.Redis.from_url(f"rediss://{secure_redis.address}", **trust)
    with anonymous, pytest.raises(redis.AuthenticationError):
        anonymous.ping()


async def test_a_group_reads_only_committed_transactions(kafka: str, prefix: str) -> None:
    await create_topic(prefix, bootstrap_servers=kafka)
    async with AIOKafkaProducer(bootstrap_servers=kafka, transactional_id=prefix) as producer:
        await producer.begin_transaction()
        await producer.send_and_wait(prefix, b"aborted")
        await producer.abort_transaction()
        async with producer.transaction():
            await producer.send_and_wait(prefix, b"committed")
    reader = {"bootstrap_servers": kafka, "group_id": prefix, "isolation_level": "read_committed"}
    assert await first_value(prefix, **reader) == b"committed"


async def test_a_crashed_broker_comes_back_with_its_messages() -> None:
    with skip_if_unavailable(), KafkaBroker() as broker:
        await create_topic("kept", bootstrap_servers=broker.bootstrap)
        await send("kept", b"before", bootstrap_servers=broker.bootstrap)
        broker.kill()
        assert broker.pid is None
        broker.start()
        assert await first_value("kept", bootstrap_servers=broker.bootstrap) == b"before"
        broker.stop()
        assert "shut down completed" in (broker.directory / "server.log").read_text()


@pytest.mark.parametrize("mechanism", ["PLAIN", "SCRAM-SHA-512"])
async def test_secure_kafka_wants_its_password(
    secure_kafka: SecureServer, prefix: str, mechanism: str
) -> None:
    client = sasl(secure_kafka, mechanism, secure_kafka.password)
    await create_topic(prefix, **client)
    await send(prefix, b"secret", **client)
    assert await first_value(prefix, **client) == b"secret"
    refused = AIOKafkaProducer(**sasl(secure_kafka, mechanism, "wrong"))
    with pytest.raises(KafkaError):
        await refused.start()
    await refused.stop()


@pytest.mark.parametrize(("ci", "outcome"), [("", pytest.skip), ("true", pytest.fail)])
def test_a_missing_server_skips_except_in_ci(
    monkeypatch: pytest.MonkeyPatch, ci: str, outcome: Any
) -> None:
    monkeypatch.setenv("CI", ci)
    either = (pytest.skip.Exception, pytest.fail.Exception)
    with pytest.raises(either, match="no broker") as caught, skip_if_unavailable():
        raise Unavailable("no broker")
    assert caught.type is outcome.Exception
