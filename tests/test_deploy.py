"""What can be held true of the pins, the image and the compose file without a Docker engine."""

import re
import tomllib
from pathlib import Path

import pytest
import yaml
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from gridcredit.desk.tokens import Tokens
from tests.support.deploy import ROOT, load, scraped_ports, served_port, with_secrets
from tests.support.kafka_jars import kafka_version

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
        assert re.search(r":v?\d+\.\d+\.\d+", image), image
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


@pytest.mark.parametrize("name", scraped_ports())
def test_a_process_has_the_servers_and_serves_where_it_is_scraped(name: str) -> None:
    service = SERVICES[name]
    advertised = SERVICES["kafka"]["environment"]["KAFKA_ADVERTISED_LISTENERS"].split(",")
    assert f"INTERNAL://{service['environment']['GRIDCREDIT_KAFKA']}" in advertised
    assert service["environment"]["GRIDCREDIT_REDIS"].startswith("redis://redis:6379")
    for server in ("kafka", "redis"):
        assert service["depends_on"][server] == {"condition": "service_healthy"}
    port = served_port(service["command"])
    assert (service["command"][0], port) == (name, scraped_ports()[name])
    assert f":{port}/readyz" in service["healthcheck"]["test"][-1]


def test_make_secrets_makes_every_file_that_the_stack_mounts(tmp_path: Path) -> None:
    with_secrets(tmp_path)
    wanted = [secret["file"] for secret in COMPOSE["secrets"].values()]
    for service in SERVICES.values():
        wanted += service.get("env_file", [])
        wanted += [each.split(":")[0] for each in service.get("volumes", []) if each[0] == "."]
    assert [path for path in wanted if not (tmp_path / path).exists()] == []
    jobs = load("prometheus/prometheus.yml")["scrape_configs"]
    mounted = {f"/run/secrets/{name}" for name in SERVICES["prometheus"]["secrets"]}
    assert {job["authorization"]["credentials_file"] for job in jobs} == mounted

    folder = tmp_path / "deploy/secrets"
    made = {path: path.read_text() for path in folder.rglob("*") if path.is_file()}
    assert folder.stat().st_mode & 0o777 == 0o700
    assert f"TOKEN={made[folder / 'metrics-token']}\n" in made[folder / "gridcredit.env"]
    [of_desk] = (made[tmp_path / path] for path in SERVICES["desk"]["env_file"])
    for name in ("SMTP_HOST=mailpit", "EMAIL_FROM=", "OIDC_SECRET="):
        assert f"GRIDCREDIT_{name}" in of_desk
    token = made[folder / "desk-metrics-token"].strip()
    assert Tokens(folder / "desk/tokens.toml").holder_of(token).role == "viewer"
    with_secrets(tmp_path)
    assert made == {path: path.read_text() for path in made}
