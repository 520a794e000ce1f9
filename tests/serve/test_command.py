"""The real `gridcredit serve`, and the commands that work beside it."""

import json
import os
import re
import resource
import signal

import pytest
from click.testing import CliRunner

from gridcredit.cli import main
from tests.support.commands import Installation, becomes, eventually
from tests.support.events import needing, support, write_events
from tests.support.figures import cold_snap, headline
from tests.support.receivers import SECRET, HttpReceiver
from tests.support.serve import SUPPORT, lines_of, serving, stop


@pytest.fixture
def local(tmp_path):
    return Installation(tmp_path, data=tmp_path / "book")


def test_the_cold_snap_by_http_and_the_inbox_with_a_kill_between(local, shared):
    lines, expected = cold_snap(shared)
    first, second = lines[: len(lines) // 2], lines[len(lines) // 2 :]
    with serving(local) as served:
        assert served.upload(first).json()["accepted"] == len(first)
    (local.folder / "book/inbox/rest.jsonl").write_bytes(lines_of(second))
    with serving(local) as served:
        eventually(lambda: list((local.folder / "book/inbox/done").glob("*.result.json")))
        becomes(lambda: headline(local.status()["customers"]), expected[len(lines)])
        assert served.upload(first).json()["repeat_of"]
    assert "no drift" in local.run("verify").stdout
    assert local.status()["rejected"] == 0


def test_a_call_is_delivered_once_through_kills_and_a_lost_state(local):
    start = write_events(local.folder / "start.jsonl", [needing(50_000), b"{"])
    with HttpReceiver() as hook:
        local.env |= {"GRIDCREDIT_WEBHOOK_URL": hook.url, "GRIDCREDIT_WEBHOOK_SECRET": SECRET}
        options = start, "--grace-seconds", 0, "--webhook-kinds", "collateral_call"
        with serving(local, *options) as served:
            assert "start.jsonl:2: rejected" in served.process.log()
            eventually(lambda: "has got CC-" in served.process.log())
            valkey = re.findall(r"pid=(\d+)", (local.folder / "book/state/server.log").read_text())
            eventually(
                lambda: 'backlog_messages{receiver="webhook"} 0' in served.get("/metrics").text
            )
            os.kill(int(valkey[0]), signal.SIGKILL)
            assert eventually(lambda: "working again" in served.process.log())
        with serving(local, *options) as served:
            assert "the same file was taken" in served.process.log()
            served.upload([support(0, 50_000)])
            becomes(lambda: [it["action"] for it in hook.verified()], ["issued", "cured"])
            calls = served.calls()
            stop(served)
    (local.folder / "book/state").rename(local.folder / "lost")
    local.env = {"GRIDCREDIT_DATA": local.env["GRIDCREDIT_DATA"]}
    with serving(local, "--grace-seconds", 0) as served:
        becomes(served.calls, calls)
        becomes(lambda: served.figure("collateral"), "50000.00")


def test_commands_work_beside_it_and_without_it_and_a_second_is_refused(local):
    def publish(dollars):
        file = write_events(local.folder / "events.jsonl", [needing(dollars)])
        assert CliRunner().invoke(main, ["publish", str(file)], env=local.env).exit_code == 0

    def refusal(*command, **env):
        """These end before they start anything, so they need no process of their own."""
        done = CliRunner().invoke(main, command, env=local.env | env)
        assert done.exit_code
        return done.stderr

    assert "holds no book" in refusal("status")
    assert not (local.folder / "book").exists()
    publish(5)
    with serving(local) as served:
        becomes(lambda: served.figure("requirement"), "5.00")
        for command in (["serve", "--port", "0"], ["rebuild", "--replace"]):
            assert "another gridcredit is serving" in refusal(*command)
        publish(6)
        becomes(lambda: served.figure("requirement"), "6.00")
        assert local.status()["customers"]["ACME"]["operating_requirement"] == "6.00"
        stop(served)
    publish(7)
    behind = local.run("status", "--json", "--check", check=False)
    assert behind.returncode == 1 and "1 message" in behind.stderr
    assert json.loads(behind.stdout)["customers"]["ACME"]["operating_requirement"] == "6.00"
    local.run("rebuild", "--replace")
    assert "7.00" in local.run("explain", "ACME").stdout
    assert "has --prefix credit" in refusal("status", "--prefix", "x")
    both = {"GRIDCREDIT_KAFKA": "127.0.0.1:1", "GRIDCREDIT_REDIS": "redis://127.0.0.1:1"}
    assert "a book of its own" in refusal("serve", **both)


def test_a_backup_is_the_whole_book_and_never_replaces_a_log(local):
    backup, copy = local.folder / "book.jsonl.gz", local.folder / "copy"
    with HttpReceiver() as hook:
        local.env |= {"GRIDCREDIT_WEBHOOK_URL": hook.url, "GRIDCREDIT_WEBHOOK_SECRET": SECRET}
        options = "--grace-seconds", 0, "--webhook-kinds", "collateral_call"
        with serving(local, *options) as served:
            served.upload(SUPPORT, "text/csv")
            served.upload([needing(50_000)])
            eventually(lambda: "has got CC-" in served.process.log())
            local.run("backup", backup)
            served.upload([needing(7, customer="LATER")])
        assert "--replace" in local.run("restore", backup, check=False).stderr
        local.run("restore", backup, "--replace")
        with serving(local, *options) as served:
            becomes(lambda: served.figure("requirement", "LATER"), "7.00")

        (notes := local.folder / "project/state/notes.txt").parent.mkdir(parents=True)
        notes.write_text("not a book's")
        for command in (["restore", str(backup)], ["publish", str(notes)]):
            done = CliRunner().invoke(main, [*command, "--data", str(notes.parents[1])])
            assert "is not empty" in done.stderr and notes.exists()

        local.run("restore", backup, "--data", copy)
        assert "another book" in local.run("restore", backup, "--data", copy, check=False).stderr
        local.run("rebuild", "--replace", "--data", copy)
        with serving(local, "--data", copy, *options) as served:
            assert served.figure("shortfall") == "49900.00"
            assert served.upload(SUPPORT, "text/csv").json()["repeat_of"]
            served.upload(SUPPORT.replace(b"100", b"50000"), "text/csv")
            becomes(lambda: [it["action"] for it in hook.verified()], ["issued", "cured"])


@pytest.mark.skipif(not hasattr(resource, "prlimit"), reason="needs Linux, to limit a process")
def test_a_log_that_cannot_grow_refuses_clearly_and_loses_nothing(local):
    """A limit on the size of the process's files stands in for a full disk."""
    many = [needing(1, bid=f"W{number}") for number in range(4000)]
    with serving(local) as served:
        assert served.upload([support(0, 100)]).status_code == 200
        pid, limits = served.process.pid, resource.getrlimit(resource.RLIMIT_FSIZE)
        resource.prlimit(pid, resource.RLIMIT_FSIZE, (400_000, limits[1]))
        refused = served.upload(many)
        assert refused.status_code == 503 and "disk is full" in refused.json()["error"]
        becomes(lambda: served.figure("collateral"), "100.00")
        resource.prlimit(pid, resource.RLIMIT_FSIZE, limits)
        assert served.upload(many).json()["accepted"] == len(many)
    with serving(local) as served:
        becomes(lambda: served.figure("shortfall"), "3900.00")


def test_on_kafka_a_table_twice_does_not_outrank_its_correction(site):
    inbox = site.folder / "book/inbox"
    with serving(site, "--data", inbox.parent) as served:
        assert served.upload(SUPPORT, "text/csv").json()["accepted"] == 1
        (inbox / "correction.csv").write_bytes(SUPPORT.replace(b"100", b"250"))
        becomes(lambda: served.figure("collateral"), "250.00")
        stop(served)
    assert not (inbox.parent / "log.sqlite3").exists()
    with serving(site) as served:
        assert served.upload(SUPPORT, "text/csv").json()["repeat_of"]
        served.upload([needing(300)])
        becomes(lambda: served.figure("shortfall"), "50.00")
        stop(served)
    assert site.status()["customers"]["ACME"]["collateral"] == "250.00"
