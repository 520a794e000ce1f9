"""`monitor --workers`, as an operator runs it."""

import json
import os
import re
import signal
from contextlib import suppress

import httpx
import pytest
from prometheus_client.parser import text_string_to_metric_families
from redis import Redis

from gridcredit.runtime.supervisor import free_ports
from gridcredit.store.layout._keys import layout_key
from tests.support.commands import becomes, eventually
from tests.support.events import write_events
from tests.support.stories import random_story


class Team:
    def __init__(self, parent, port):
        self.parent, self.port = parent, port
        assert eventually(lambda: "serving http" in parent.log())
        self.pids = [int(it) for it in re.findall(r"worker \d is process (\d+)", parent.log())]

    def get(self, path):
        return httpx.get(f"http://127.0.0.1:{self.port}{path}", trust_env=False, timeout=30)

    def samples(self, name=""):
        families = text_string_to_metric_families(self.get("/metrics").text)
        return [it for its in families for it in its.samples if it.name.startswith(name)]

    def by_worker(self, name):
        return sorted((it.labels["worker"], it.value) for it in self.samples(name))

    def left(self):
        return [pid for pid in self.pids if _runs(pid)]


def _runs(pid):
    with os.popen(f"ps -o stat= -p {pid}") as state:
        return state.read().strip()[:1] not in ("", "Z")


@pytest.fixture
def start(site):
    teams = []

    def start(workers):
        [port] = free_ports(1)
        site.env |= {"GRIDCREDIT_WORKERS": str(workers), "GRIDCREDIT_PARTITIONS": "2"}
        teams.append(Team(site.start("monitor", "--no-clock", "--metrics-port", port), port))
        return teams[-1]

    yield start
    for team in teams:
        team.parent.kill()
        team.parent.wait()
        for pid in team.left():
            with suppress(ProcessLookupError):
                os.kill(pid, signal.SIGKILL)
        print(team.parent.log())


def test_workers_share_the_partitions_behind_one_port_and_stop_together(site, start):
    team = start(3)
    events = write_events(site.folder / "events.jsonl", random_story(1, customers=8, length=200))
    site.run("publish", events)
    becomes(site.status, json.loads(site.run("replay", events, "--json").stdout))
    assert eventually(lambda: re.search(r"worker \d: standing by.*\(2\)", team.parent.log()))
    assert eventually(lambda: len(dict(team.by_worker("gridcredit_partition_owned"))) == 2)
    becomes(lambda: team.by_worker("gridcredit_ready"), [("1", 1), ("2", 1), ("3", 1)])
    series = [(it.name, *sorted(it.labels.items())) for it in team.samples()]
    assert len(series) == len(set(series))

    os.kill(team.pids[1], signal.SIGSTOP)
    answer = team.get("/healthz")
    assert (answer.status_code, answer.text) == (503, "worker 2: no answer in 2 s\n")
    os.kill(team.pids[1], signal.SIGCONT)
    assert len(team.by_worker("gridcredit_ready")) == 3  # The late answer is not taken for this.

    for pid in (team.parent.pid, *team.pids):  # As Ctrl-C does.
        os.kill(pid, signal.SIGINT)
    assert (team.parent.wait(60), team.left()) == (0, [])
    assert "Traceback" not in team.parent.log()


def test_no_worker_outlives_its_parent(start):
    team = start(2)
    team.parent.kill()
    becomes(team.left, [])


def test_a_worker_that_is_killed_ends_them_all(start):
    team = start(2)
    os.kill(team.pids[1], signal.SIGKILL)
    assert (team.parent.wait(60), team.left()) == (1, [])
    assert "Error: worker 2 was killed by signal 9" in team.parent.log()


def test_the_cause_of_a_workers_end_is_the_commands_error(site, redis_url):
    with Redis.from_url(redis_url) as redis:
        redis.hset(layout_key(site.prefix), "format", 99)
    done = site.run("monitor", "--workers", 2, "--metrics-port", 0, check=False)
    assert done.returncode == 1
    assert re.search(r"\nError: worker \d: .* holds state of format 99", done.stderr)
