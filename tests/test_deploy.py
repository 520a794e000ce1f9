"""What can be held true of the pins, the image and the compose file without a Docker engine."""

import re
import tomllib
from pathlib import Path

import pytest
import yaml
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from gridcredit.cli import main
from tests.support.kafka_jars import kafka_version

ROOT = Path(__file__).parents[1]
COMPOSE = yaml.safe_load((ROOT / "docker-compose.yml").read_text())
SERVICES = COMPOSE["services"]
DOCKERFILE = (ROOT / SERVICES["monitor"]["build"]["dockerfile"]).read_text()


def instructions(word: str) -> list[str]:
    return re.findall(rf"^{word} (.+)$", DOCKERFILE, re.MULTILINE)


def pins() -> list[Requirement]:
    lines = (ROOT / "constraints.txt").read_text().splitlines()
    return [Requirement(line) for line in lines if not line.startswith("#")]


def test_the_pins_are_exact_and_hold_no_address() -> None:
    assert "://" not in (ROOT / "constraints.txt").read_text()
    assert {clause.operator for pin in pins() for clause in pin.specifier} == {"=="}


def test_every_dependency_has_a_pin_that_fits() -> None:
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    extras = [line for extra in project["optional-dependencies"].values() for line in extra]
    for wanted in map(Requirement, project["dependencies"] + extras):
        name = canonicalize_name(wanted.name)
        versions = [c.version for pin in pins() if pin.name == name for c in pin.specifier]
        fits = versions and all(version in wanted.specifier for version in versions)
        assert fits or name == project["name"], f"{wanted} is not pinned; run `make lock`"


def test_images_name_an_exact_version() -> None:
    images = [service["image"] for service in SERVICES.values() if "build" not in service]
    for image in images + instructions("FROM"):
        assert re.search(r":\d+\.\d+\.\d+", image), image
    assert SERVICES["kafka"]["image"] == f"apache/kafka:{kafka_version()}"


def test_the_image_installs_the_pins_and_does_not_run_as_root() -> None:
    assert "-c constraints.txt" in DOCKERFILE
    assert int(instructions("USER")[-1]) > 0


def test_what_the_image_copies_is_in_its_build_context() -> None:
    rules = (ROOT / ".dockerignore").read_text().split()
    admitted = {rule.strip("!/") for rule in rules if rule.startswith("!")}
    copies = [line.split()[:-1] for line in instructions("COPY") if "--from" not in line]
    assert {source for copy in copies for source in copy} == admitted
    assert all((ROOT / source).exists() for source in admitted)


@pytest.mark.parametrize("name", SERVICES)
def test_a_service_is_checked_and_published_on_loopback_only(name: str) -> None:
    assert SERVICES[name]["healthcheck"]["test"]
    assert all(port.startswith("127.0.0.1:") for port in SERVICES[name].get("ports", []))


def test_the_servers_keep_their_data() -> None:
    kafka, redis = SERVICES["kafka"], SERVICES["redis"]
    assert kafka["volumes"] == [f"kafka:{kafka['environment']['KAFKA_LOG_DIRS']}"]
    assert redis["volumes"] == ["redis:/data"]
    assert {"kafka", "redis"} <= COMPOSE["volumes"].keys()
    assert "--appendonly yes" in redis["command"]
    assert "--maxmemory-policy noeviction" in redis["command"]


def test_the_monitor_waits_for_the_servers_and_has_their_addresses() -> None:
    monitor = SERVICES["monitor"]
    advertised = SERVICES["kafka"]["environment"]["KAFKA_ADVERTISED_LISTENERS"].split(",")
    assert monitor["command"][0] in main.list_commands(None)
    assert f"INTERNAL://{monitor['environment']['GRIDCREDIT_KAFKA']}" in advertised
    assert monitor["environment"]["GRIDCREDIT_REDIS"].startswith("redis://redis:6379")
    for server in ("kafka", "redis"):
        assert monitor["depends_on"][server] == {"condition": "service_healthy"}
