"""Every command and route that uses Redis, on a cluster, as a user with only the listed rights.

A new one is found by itself. If it needs an argument of a new name, add a sample of that.
"""

import json
import re

import click
import httpx
import pytest
from click.testing import CliRunner

from gridcredit.cli import main
from gridcredit.store.connecting._checkup import NEEDED_CALLS
from tests.support.commands import PATIENCE, Installation, becomes, eventually
from tests.support.desk import proposed
from tests.support.events import bid, needing, rates, support, write_events
from tests.support.receivers import SECRET, HttpReceiver
from tests.support.redis_groups import Cluster, ask

SAMPLES = {
    **dict.fromkeys(("customer", "name"), "ACME"),
    **dict.fromkeys(("due", "expires"), "2099-01-05"),
    **dict.fromkeys(("at", "from"), "2024-01-01"),
    **dict.fromkeys(("instrument", "replaces", "reference", "request", "batch"), "X1"),
    "amount": "1",
    "kind": "cash",
    "ids": "nothing",
    "shock": "200",
    "reason": "A test.",
    "legal_name": "Acme LLC",
    "by": "a tester",
    "revision": 1,
    "events": ["nothing"],
    "messages": ["nothing"],
}
MORE = {
    "stress": ["--shock", "200"],
    "retract": ["nothing"],
    "held dismiss": ["nothing"],
    "held release": ["nothing"],
    "customer edit": ["--unsecured", "1000"],
    "demo": ["--json", "--customers", "1"],
}
RUNNING = {"monitor", "notifier", "desk", "serve"}
ALONE = {"restore", "rebuild", "move"}


@pytest.fixture
def cluster(prefix):
    rights = [f"+{call.split()[0]}" for call in NEEDED_CALLS] + ["+cluster|slots", f"~{prefix}*"]
    with Cluster() as started:
        for server in started.servers:
            ask(server, "ACL", "SETUSER", "me", "on", ">secret", "+client|setinfo", *rights)
        yield started


def commands_with_redis(group=main, path=()):
    context = click.Context(main)
    for name in group.list_commands(context):
        command = group.get_command(context, name)
        if isinstance(command, click.Group):
            yield from commands_with_redis(command, (*path, name))
        elif any(each.name == "redis" for each in command.params):
            yield " ".join((*path, name)), command


def arguments_of(name, command, samples):
    yield from name.split()
    for each in command.params:
        if each.required:
            is_option = isinstance(each, click.Option)
            sample = samples[each.opts[0].strip("-").replace("-", "_")]
            yield from (each.opts[0], sample) if is_option else (sample,)
    yield from MORE.get(name, ())


def client_of(process):
    address = eventually(lambda: re.findall(r"http://127.0.0.1:\d+/(?!metrics)", process.log()))[0]
    return httpx.Client(base_url=address, trust_env=False, timeout=PATIENCE)


def ask_every_route(api, samples):
    for path, methods in api.get("/openapi.json").json()["paths"].items():
        for method, operation in methods.items():
            needed = [it["name"] for it in operation.get("parameters", ()) if it.get("required")]
            taken = {it["name"] for it in operation.get("parameters", ()) if it["in"] == "query"}
            query = {
                it: samples.get(it, "X1")
                for it in taken & {*needed, "customer", "shock", "call", "from"}
            }
            content = operation.get("requestBody", {}).get("content", {})
            fields = content.get("application/json", {}).get("schema", {}).get("properties", {})
            body = {name: samples[name] for name in fields if name in samples}
            answer = api.request(method, path.format(**samples), params=query, json=body)
            yield f"{method} {path}", answer


def test_every_command_and_route(cluster, kafka, prefix, tmp_path):
    hook = HttpReceiver(lambda request: 422 if b'"C1"' in request.body else 200)
    url = cluster.servers[0].url.replace("//", "//me:secret@")
    given = {"webhook_url": hook.url, "webhook_secret": SECRET, "grace_seconds": 0}
    given["partitions"] = 4  # The fewest that reach all three nodes.
    site = Installation(tmp_path, kafka=kafka, redis=url, prefix=prefix, **given)
    others = [needing(21_000, customer=f"C{n}") for n in range(12)]
    events = [rates(), support(1000, 0), bid("V1", "virtual_supply", (1000, 30)), *others]
    bids = [proposed("virtual_load", "1")]
    (tmp_path / "bids.jsonl").write_text(json.dumps(bids[0]))
    (tmp_path / "statement.csv").write_text("customer,component,amount\nACME,virtual,1.00\n")
    files = {"bids": "bids.jsonl", "statement": "statement.csv", "file": "backup.jsonl"}
    files["files"] = "rules.toml"
    (tmp_path / "rules.toml").write_text('name = "Ours"\neffective = 2000-01-01\n')
    files = {name: tmp_path / file for name, file in files.items()}

    def run(*arguments):
        result = CliRunner().invoke(main, list(map(str, arguments)), env=site.env)
        assert isinstance(result.exception, SystemExit | None), (arguments, result.exception)
        assert result.exit_code != 2, (arguments, result.output)
        assert not re.search("Error: .*Redis", result.output), (arguments, result.output)
        return result

    def calls():
        return [it["id"] for it in hook.verified() if it.get("action") and it["customer"] == "ACME"]

    def figures():
        return json.loads(run("status", "--json").stdout)["customers"]

    run("publish", write_events(tmp_path / "events.jsonl", events))
    with (
        hook,
        site.running("monitor", "--close-after-days", "0.0001") as monitor,
        site.running("notifier") as notifier,
        site.running("desk", "--port", 0) as desk,
    ):
        samples = SAMPLES | {"call": eventually(calls, seconds=40)[0]}
        becomes(lambda: len(figures()), 13)
        assert eventually(lambda: "HTTP 422" in run("undelivered", "--resend").stdout)
        results = {
            name: run(*arguments_of(name, command, samples | files | {"text": "ACME"}))
            for name, command in commands_with_redis()
            if name not in RUNNING | ALONE
        }
        with client_of(desk) as api:
            answers = dict(ask_every_route(api, samples | {"bids": bids}))
        for process in (monitor, notifier, desk):
            process.terminate()
        assert [process.wait(PATIENCE) for process in (monitor, notifier, desk)] == [0, 0, 0]

    assert [name for name, answer in answers.items() if "Redis at" in answer.text] == []
    assert [name for name, answer in answers.items() if answer.status_code == 500] == []
    assert sum(answer.is_success for answer in answers.values()) > len(answers) / 2
    for name in ("status", "verify", "backup", "explain", "stress", "demo"):
        assert results[name].exit_code == 0, results[name].output

    for arguments in (("restore", files["file"], "--replace"), ("rebuild", "--replace")):
        assert run(*arguments).exit_code == 0
    assert "Every figure matches: 13" in run("move", "--to-prefix", f"{prefix}-new").output
    with site.running("serve", "--port", 0, "--prefix", f"{prefix}-new") as serve:
        with client_of(serve) as api:
            assert "C11" in api.get("/api/customers").text
        serve.terminate()
        assert serve.wait(PATIENCE) == 0
    for server in cluster.servers:
        refused = {
            dict(zip(it[::2], it[1::2], strict=True))[b"object"] for it in ask(server, "ACL", "LOG")
        }
        assert refused <= {b"info"}
        assert "errorstat_CROSSSLOT" not in ask(server, "INFO")
        assert ask(server, "DBSIZE")
