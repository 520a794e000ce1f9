"""`gridcredit demo`, run as a user runs it."""

import asyncio
import json
import os
import pty
import re
import signal
import subprocess
from contextlib import suppress
from datetime import date
from decimal import Decimal

import pytest
from aiokafka.admin import AIOKafkaAdminClient
from redis import Redis

from gridcredit.demo.script import write_script
from gridcredit.events import parse_event
from gridcredit.files.prices.frame import read_prices
from gridcredit.files.rulebook import load_rules
from gridcredit.runtime.supervisor import LOOPBACK, free_ports
from gridcredit.simulate import Market, encode
from gridcredit.simulate.recorded import RecordedPrices
from tests.support.commands import COMMAND, PATIENCE, Installation, becomes, eventually

BRIEFLY = "--seconds", "1", "--port", "0", "--stay-minutes", "0"


def replayed(folder, market):
    path = folder / "script.jsonl"
    path.write_bytes(b"\n".join(cue.message for cue in write_script(market)))
    return json.loads(Installation(folder).run("replay", path, "--json").stdout)


def short(report):
    return [name for name, entry in report["customers"].items() if entry["shortfall"] != "0.00"]


def servers_under(folder):
    """The supervisor's command line names the server's directory, and it outlasts the server."""
    listed = subprocess.check_output(["ps", "-A", "-ww", "-o", "args="], text=True)
    return [line for line in listed.splitlines() if f"{folder}/gridcredit-redis-" in line]


async def topics_of(kafka, prefix):
    admin = AIOKafkaAdminClient(bootstrap_servers=kafka)
    await admin.start()
    try:
        return [name for name in await admin.list_topics() if name.startswith(prefix)]
    finally:
        await admin.close()


def keys_of(redis_url, prefix):
    with Redis.from_url(redis_url) as client:
        return sorted(key.decode() for key in client.scan_iter(f"{prefix}*"))


def test_the_report_equals_replay_and_nothing_is_left(tmp_path):
    arguments = "demo", "--json", "--seed", 5, "--customers", 7
    done = Installation(tmp_path).run(*arguments, TMPDIR=str(tmp_path))
    assert servers_under(tmp_path) == list(tmp_path.iterdir()) == []
    assert "synthetic prices" in done.stderr
    report = json.loads(done.stdout)
    assert report == replayed(tmp_path, Market(seed=5, customers=7))
    assert (len(short(report)), report["rejected"], report["late"]) == (1, 0, 0)
    assert Installation(tmp_path).run(*arguments).stdout == done.stdout


def test_off_a_terminal_it_prints_lines_and_the_table(tmp_path):
    printed = Installation(tmp_path).run("demo", *BRIEFLY).stdout
    report = replayed(tmp_path, Market())
    [name] = short(report)
    assert set(re.findall(r"(\S+) goes short", printed)) == {name}
    assert "Day-ahead bidding" in printed
    assert report["customers"][name]["shortfall"] in printed.splitlines()[-14].replace(",", "")
    assert "\x1b" not in printed


def test_on_a_terminal_it_redraws_a_table(tmp_path):
    ours, theirs = pty.openpty()
    env, drawn = os.environ | {"TERM": "xterm", "COLUMNS": "80", "LINES": "24"}, b""
    with subprocess.Popen([*COMMAND, "demo", *BRIEFLY], stdout=theirs, env=env) as demo:
        os.close(theirs)
        with open(ours, "rb", buffering=0) as terminal, suppress(OSError):
            while more := terminal.read(1 << 16):
                drawn += more
    assert demo.returncode == 0
    frames = drawn.decode().split("synthetic prices and rates")[1:]
    for phase in ("Day-ahead bidding", "Day-ahead schedules", "real-time flows"):
        assert any(phase in frame for frame in frames)
    assert "The desk is at http://127.0.0.1:" in frames[-1]
    report = replayed(tmp_path, Market())
    for entry in report["customers"].values():
        both = Decimal(entry["operating_requirement"]) + Decimal(entry["bidding_requirement"])
        assert str(both) in frames[-1].replace(",", "")


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGHUP, signal.SIGKILL])
def test_a_signal_leaves_no_process(tmp_path, monkeypatch, number):
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    with Installation(tmp_path).running("demo", "--seconds", 300, "--port", 0) as demo:
        assert eventually(lambda: "required" in demo.log())
        assert servers_under(tmp_path)
        demo.send_signal(number)
        status = demo.wait(PATIENCE)
        if number == signal.SIGKILL:
            becomes(lambda: servers_under(tmp_path), [])
        else:
            assert status == 128 + number
        assert servers_under(tmp_path) == list(tmp_path.glob("gridcredit-redis-*")) == []
        assert "Traceback" not in demo.log()


async def test_through_kafka_it_keeps_out_of_the_installation(tmp_path, kafka, redis_url, prefix):
    site = Installation(tmp_path, kafka=kafka, redis=redis_url, prefix=prefix)
    with Redis.from_url(redis_url) as client:
        client.set(f"{prefix}:layout", "not the demo's")
    done = site.run("demo", "--json")
    assert json.loads(done.stdout) == replayed(tmp_path, Market())
    assert f"Kafka at {kafka}" in done.stderr

    with site.running("demo", "--seconds", 300, "--port", 0) as demo:
        assert eventually(lambda: "required" in demo.log())
        [own] = re.findall(rf"prefix ({prefix}-demo-\w+)", demo.log())
        topics = await topics_of(kafka, prefix)
        assert f"{own}.bids" in topics
        assert all(topic.startswith(f"{own}.") for topic in topics)
        assert keys_of(redis_url, own)
        demo.terminate()
        assert demo.wait(PATIENCE) == 128 + signal.SIGTERM
    assert keys_of(redis_url, prefix) == [f"{prefix}:layout"]
    async with asyncio.timeout(PATIENCE):  # A broker forgets a topic soon after it answers.
        while await topics_of(kafka, prefix):
            await asyncio.sleep(0.1)


def test_real_prices(tmp_path, shared):
    folders = [shared / "data/lbmp/day-ahead", shared / "data/lbmp/real-time"]
    done = Installation(tmp_path).run("demo", "--prices", *folders, "--day", "2025-01-21", "--json")
    assert "NYISO's prices" in done.stderr
    assert "warning: history starts late" in done.stderr
    history, day = read_prices(folders), date(2025, 1, 21)
    market = Market(first_day=day, prices=RecordedPrices(history, load_rules()))
    report = json.loads(done.stdout)
    assert report == replayed(tmp_path, market)
    assert len(short(report)) == 1

    events, final = list(market.events()), {}
    for event in (parse_event(encode(each)) for each in events if each["type"] == "prices"):
        final.setdefault((event.market, event.hour), {}).update(event.lbmp)
    assert final == history.day(day)
    [rates] = [event for event in events if event["type"] == "rates"]
    published = Installation(tmp_path).run("rates", *folders, "--month", "2025-01").stdout
    assert json.loads(published) | {"time": rates["time"]} == rates


@pytest.mark.parametrize("day", ["2023-07-04", "2025-03-05"])
def test_a_day_that_the_files_lack_is_named(tmp_path, shared, day):
    folders = [shared / "data/lbmp/day-ahead", shared / "data/lbmp/real-time"]
    done = Installation(tmp_path).run("demo", "--prices", *folders, "--day", day, check=False)
    assert (done.returncode, done.stdout) == (1, "")
    assert re.search(f"the files lack .* prices for {day}: .* run from 2024-03-01", done.stderr)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--prices", "."], "--prices needs --day"),
        (["."], "paths go after --prices"),
        (["--day", "1900-01-01"], "must lie in the years"),
    ],
)
def test_wrong_options_are_explained(tmp_path, arguments, cause):
    done = Installation(tmp_path).run("demo", *arguments, check=False)
    assert done.returncode != 0
    assert cause in done.stderr


@pytest.mark.parametrize(("option", "scheme"), [("--kafka", ""), ("--redis", "redis://")])
def test_a_server_that_is_down_is_named(tmp_path, option, scheme):
    address = f"{LOOPBACK}:{free_ports(1)[0]}"
    arguments = "demo", "--json", "--customers", 1, option, scheme + address
    done = Installation(tmp_path).run(*arguments, check=False, TMPDIR=str(tmp_path))
    assert (done.returncode, done.stdout) == (1, "")
    assert address in done.stderr
    assert servers_under(tmp_path) == []
