"""Fixtures for every test: real servers, a name of its own, and a clean environment."""

import logging
import os
import secrets
from collections.abc import AsyncIterator, Iterator
from contextlib import ExitStack
from pathlib import Path

import pytest

from gridcredit.runtime.embedded import ServerError, embedded_redis, valkey_binary
from tests.support import containers, pace
from tests.support.commands import Installation
from tests.support.issuer import Issuer, serving_tokens
from tests.support.kafka import SOMEONE_ELSES, KafkaBroker
from tests.support.kafka_jars import kafka_version
from tests.support.redis import remove_keys, tls_redis
from tests.support.rig import Rig, open_rig
from tests.support.tls import Credentials, SecureRedis, SecureServer, make_credentials
from tests.support.unavailable import Unavailable, skip_if_unavailable

# Read on import, before `clean_environment` hides them.
_GIVEN_KAFKA = os.environ.get("GRIDCREDIT_KAFKA")
_GIVEN_REDIS = os.environ.get("GRIDCREDIT_REDIS")
_servers_used: set[str] = set()

# Expected figures are those of the first rule set, here and in every process that a test starts.
_RULES_UNTIL = "GRIDCREDIT_SHIPPED_RULES_UNTIL"
os.environ[_RULES_UNTIL] = "2005-04-01"


@pytest.hookimpl(tryfirst=True)  # Before `-m` chooses by the marks.
def pytest_collection_modifyitems(items: list[pytest.Item]) -> None:
    pace.mark_slow(items)
    pace.put_longest_first(items)


def pytest_sessionfinish(session: pytest.Session) -> None:
    """In a worker of xdist, hand the servers to the process that prints the summary."""
    if hasattr(session.config, "workeroutput"):
        session.config.workeroutput["servers"] = sorted(_servers_used)


@pytest.hookimpl(optionalhook=True)
def pytest_testnodedown(node: object) -> None:
    _servers_used.update(getattr(node, "workeroutput", {}).get("servers", ()))


def pytest_terminal_summary(terminalreporter: pytest.TerminalReporter) -> None:
    if _servers_used:
        terminalreporter.section("servers")
        for line in sorted(_servers_used):
            terminalreporter.line(line)


@pytest.fixture(autouse=True)
def clean_environment(monkeypatch: pytest.MonkeyPatch) -> None:
    for name in [name for name in os.environ if name.startswith("GRIDCREDIT_")]:
        if name != _RULES_UNTIL:
            monkeypatch.delenv(name)


@pytest.fixture(autouse=True)
def usual_logging() -> Iterator[None]:
    """A command that is run in this process sets the level, which would hide later warnings."""
    yield
    logging.getLogger("gridcredit").setLevel(logging.NOTSET)


@pytest.fixture(scope="session")
def kafka() -> Iterator[str]:
    """The bootstrap address of a broker that all tests share."""
    with ExitStack() as stack:
        if _GIVEN_KAFKA:
            bootstrap, origin = _GIVEN_KAFKA, f"{_GIVEN_KAFKA}, from GRIDCREDIT_KAFKA"
        elif containers.docker_answers():
            bootstrap = stack.enter_context(containers.kafka_container())
            origin = f"{containers.image('kafka')}, from testcontainers"
        else:
            with skip_if_unavailable():
                bootstrap = stack.enter_context(KafkaBroker()).bootstrap
            origin = f"Apache Kafka {kafka_version()}, one local KRaft node"
        _servers_used.add(f"Kafka: {origin}")
        yield bootstrap


@pytest.fixture(scope="session")
def redis_url() -> Iterator[str]:
    """The URL of a server that all tests share. Keep to keys under `prefix`, and never flush."""
    with ExitStack() as stack:
        if _GIVEN_REDIS:
            url, origin = _GIVEN_REDIS, "the server in GRIDCREDIT_REDIS"
        elif containers.docker_answers():
            url = stack.enter_context(containers.redis_container())
            origin = f"{containers.image('redis')}, from testcontainers"
        else:
            with skip_if_unavailable():
                try:
                    valkey_binary()
                except ServerError as error:
                    raise Unavailable(str(error)) from None
            url, origin = stack.enter_context(embedded_redis()), "the embedded Valkey"
        _servers_used.add(f"Redis: {origin}")
        yield url


@pytest.fixture
def prefix(request: pytest.FixtureRequest) -> Iterator[str]:
    """A name for this test's topics, groups and keys."""
    name = f"test{secrets.token_hex(6)}"
    url = request.getfixturevalue("redis_url") if "redis_url" in request.fixturenames else None
    yield name
    if url:
        remove_keys(url, name)


@pytest.fixture(scope="session")
def shared() -> Path:
    """The reference cases and NYISO's price files, which are kept beside the checkout."""
    path = Path(__file__).resolve().parents[2] / "shared"
    if not path.is_dir():
        pytest.skip("the reference cases and price files (../shared) are not present")
    return path


@pytest.fixture(scope="session")
def tls_credentials(tmp_path_factory: pytest.TempPathFactory) -> Credentials:
    return make_credentials(tmp_path_factory.mktemp("tls"))


@pytest.fixture(scope="session")
def issuer(tls_credentials: Credentials) -> Iterator[Issuer]:
    """The token endpoint that `stock_kafka` trusts."""
    with serving_tokens(tls_credentials) as serving:
        yield serving


@pytest.fixture(scope="session")
def stock_kafka(tls_credentials: Credentials, issuer: Issuer) -> Iterator[KafkaBroker]:
    """A local broker with stock settings, ACLs and every listener. The plain one has no ACLs."""
    options = {"config": SOMEONE_ELSES, "credentials": tls_credentials, "keys": issuer.keys}
    with skip_if_unavailable(), KafkaBroker(**options) as broker:
        _servers_used.add(f"Kafka with TLS and ACLs: Apache Kafka {kafka_version()}, local")
        yield broker


@pytest.fixture(scope="session")
def secure_kafka(tls_credentials: Credentials, stock_kafka: KafkaBroker) -> SecureServer:
    """Its SASL_SSL listener, which takes PLAIN and SCRAM-SHA-512."""
    login = tls_credentials
    return SecureServer(stock_kafka.secure_bootstrap, login.ca_file, login.user, login.password)


@pytest.fixture(scope="session")
def secure_redis(tls_credentials: Credentials) -> Iterator[SecureRedis]:
    """A local Redis that takes only TLS and one user's password."""
    with skip_if_unavailable(), tls_redis(tls_credentials) as server:
        _servers_used.add("Redis with TLS: the redis-server on PATH")
        yield server


@pytest.fixture
async def rig(redis_url: str, prefix: str) -> AsyncIterator[Rig]:
    """A monitor on a real Redis that is stepped by hand."""
    async with open_rig(redis_url, prefix) as opened:
        yield opened


@pytest.fixture
def site(kafka: str, redis_url: str, prefix: str, tmp_path: Path) -> Installation:
    """The real commands, on the shared Kafka and Redis."""
    return Installation(tmp_path, kafka=kafka, redis=redis_url, prefix=prefix)
