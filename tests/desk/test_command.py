"""`gridcredit desk` and `gridcredit token`."""

import json
import re
import socket
import ssl
import time

import httpx
import pytest
from click.testing import CliRunner

from gridcredit.bus import partition_of
from gridcredit.bus.kafka import open_kafka
from gridcredit.cli import main
from gridcredit.desk.context import open_desk
from gridcredit.desk.server import Address, serving
from gridcredit.desk.tokens import Tokens, mint
from gridcredit.errors import InputError
from gridcredit.settings import KafkaSettings, RedisSettings, Settings
from tests.support.commands import PATIENCE, Installation, eventually
from tests.support.desk import ODD


def invoke(*arguments):
    return CliRunner().invoke(main, list(map(str, arguments)))


def address_of(desk):
    return eventually(lambda: re.findall(r"The desk is at (\S+)", desk.log()))[0]


async def test_over_tls_with_a_token_it_acknowledges_through_kafka(
    story, tmp_path, kafka, redis_url, prefix, tls_credentials
):
    path = tmp_path / "tokens.toml"
    token = invoke("token", "night desk", "--role", "analyst", "--tokens", path).stdout.strip()
    assert (token in path.read_text(), path.stat().st_mode & 0o777) == (False, 0o600)
    settings = Settings(KafkaSettings(kafka, partitions=2), prefix=prefix)
    async with open_kafka(settings) as bus:
        await bus.copy(story.copies())
    site = Installation(tmp_path, kafka=kafka, redis=redis_url, prefix=prefix, tokens=path)
    with site.running("desk", "--port", 0, "--tls-cert", tls_credentials.server_pem) as desk:
        trust = ssl.create_default_context(cafile=tls_credentials.ca_file)
        options = {"headers": {"Authorization": f"Bearer {token}"}, "timeout": PATIENCE}
        with httpx.Client(
            base_url=address_of(desk), verify=trust, trust_env=False, **options
        ) as api:
            [call] = api.get("/api/calls").json()["open"]
            assert api.post(f"/api/calls/{call['id']}/acknowledge", json={}).status_code == 202
        desk.terminate()
        assert desk.wait(PATIENCE) == 0
        assert token not in desk.log()
        assert "Traceback" not in desk.log()
    place = "customers", partition_of(ODD.encode(), 2)
    told = len(story.topics.logs[place])
    async with open_kafka(settings) as bus:
        [message] = await bus.read(place, told, told + 1)
    story.now = time.time()  # The desk has timed it by the real clock.
    await story.play(message.value)
    assert json.loads(message.value)["call"] == call["id"]
    assert story.sent("collateral-calls")[-1]["acknowledged_by"] == "night desk"


async def test_without_kafka_it_reads_and_says_why_it_cannot_acknowledge(
    story, tmp_path, redis_url, prefix
):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        kafka = f"127.0.0.1:{closed.getsockname()[1]}"
        site = Installation(tmp_path, kafka=kafka, redis=redis_url, prefix=prefix)
        with (
            site.running("desk", "--port", 0) as desk,
            httpx.Client(base_url=address_of(desk), trust_env=False, timeout=PATIENCE) as api,
        ):
            [call] = api.get("/api/calls").json()["open"]
            response = api.post(f"/api/calls/{call['id']}/acknowledge", json={"by": "x"})
    assert (response.status_code, kafka in response.json()["error"]) == (503, True)


async def test_it_takes_the_next_free_port_and_an_empty_store_is_stale(redis_url, prefix):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        async with (
            open_desk(Settings(redis=RedisSettings(redis_url), prefix=prefix), None) as desk,
            serving(desk, Address([taken.getsockname()[1], 0])) as url,
            httpx.AsyncClient(base_url=url, trust_env=False) as api,
        ):
            answer = (await api.get("/api/customers")).json()
    assert (answer["customers"], answer["freshness"]["stale"]) == ([], True)


@pytest.mark.parametrize("host", ["0.0.0.0", "::", ""])
def test_beyond_loopback_it_does_not_start_without_tokens(host, redis_url):
    done = invoke("desk", "--host", host, "--port", 0, "--redis", redis_url)
    assert (done.exit_code, "needs --tokens" in done.output) == (1, True)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("viewer", "admin", "token 1: role"),
        ("viewer", "customer", "needs a customer"),
        ("role", 'custmer = "ACME"\nrole', "custmer"),
        ('sha256 = "', 'sha256 = "gc_', "sha256"),
        ("[[token]]", "[token]", "only .*token"),
        ("name =", "name", "line 2"),
    ],
)
def test_a_wrong_tokens_file_is_explained(tmp_path, old, new, cause):
    path = tmp_path / "tokens.toml"
    mint(path, "someone", "viewer", None)
    path.write_text(path.read_text().replace(old, new))
    with pytest.raises(InputError, match=cause):
        Tokens(path)


def test_a_token_keeps_any_name_and_a_customer_takes_no_wider_role(tmp_path):
    path = tmp_path / "tokens.toml"
    token = invoke("token", "a\\b", "--customer", ODD, "--tokens", path).stdout.strip()
    before = path.read_text()
    wider = invoke("token", "x", "--customer", ODD, "--role", "analyst", "--tokens", path)
    assert (wider.exit_code, path.read_text()) == (1, before)
    path.write_text(before, "utf-16", newline="\r\n")
    holder = Tokens(path).holder_of(token)
    assert (holder.name, holder.role, holder.customer) == ("a\\b", "customer", ODD)
    assert "save it as UTF-8" in invoke("token", "x", "--tokens", path).output
