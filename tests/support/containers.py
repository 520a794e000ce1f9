"""Kafka and Redis from testcontainers, in the images that docker-compose.yml names."""

import os
from collections.abc import Iterator
from contextlib import closing, contextmanager
from functools import cache
from pathlib import Path

import docker
import yaml
from testcontainers.core.container import DockerContainer
from testcontainers.core.wait_strategies import LogMessageWaitStrategy

from gridcredit.runtime.supervisor import LOOPBACK, free_ports
from tests.support.kafka import READY, SINGLE_NODE

_COMPOSE = Path(__file__).parents[2] / "docker-compose.yml"


@cache
def docker_answers() -> bool:
    """Whether there is an engine on this machine. A remote one cannot publish on our loopback."""
    if not os.environ.get("DOCKER_HOST", "unix://").startswith("unix://"):
        return False
    try:
        with closing(docker.from_env(timeout=5)) as client:
            return bool(client.ping())
    except (docker.errors.DockerException, OSError):
        return False


def image(service: str) -> str:
    return str(yaml.safe_load(_COMPOSE.read_text())["services"][service]["image"])


@contextmanager
def kafka_container() -> Iterator[str]:
    """Yield the bootstrap address. It is the same port inside, where the broker calls itself."""
    (port,) = free_ports(1)
    properties = SINGLE_NODE | {
        "listeners": f"PLAINTEXT://:{port},CONTROLLER://{LOOPBACK}:9093",
        "advertised.listeners": f"PLAINTEXT://{LOOPBACK}:{port}",
        "controller.quorum.voters": f"1@{LOOPBACK}:9093",
    }
    container = _container("kafka", port, port, READY)
    for key, value in properties.items():
        container.with_env(f"KAFKA_{key.upper().replace('.', '_')}", value)
    with container:
        yield f"{LOOPBACK}:{port}"


@contextmanager
def redis_container() -> Iterator[str]:
    (port,) = free_ports(1)
    with _container("redis", 6379, port, "Ready to accept connections"):
        yield f"redis://{LOOPBACK}:{port}/0"


def _container(service: str, inside: int, outside: int, ready: str) -> DockerContainer:
    container = DockerContainer(image(service))
    # Docker takes an address with the port, though testcontainers declares only the port.
    container.ports[f"{inside}/tcp"] = (LOOPBACK, outside)  # type: ignore[assignment]
    return container.waiting_for(LogMessageWaitStrategy(ready).with_startup_timeout(180))
