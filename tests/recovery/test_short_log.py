"""A log that is behind its state is never written to, and append times may go back."""

import json
import shutil
import time
from datetime import UTC, datetime, timedelta

import pytest
from click.testing import CliRunner

from gridcredit.admission._export import exported_lines
from gridcredit.bus import addressed
from gridcredit.bus.sqlite import LogFile
from gridcredit.cli import main
from gridcredit.events import parse_event
from gridcredit.monitor.options import MonitorOptions
from gridcredit.recovery import vacate
from gridcredit.recovery.move import move
from gridcredit.recovery.rebuild import rebuild
from gridcredit.store._short_log import ShortLog, refuse_short_log
from gridcredit.store.queries._status import read_status
from tests.recovery.test_move import play
from tests.recovery.test_move import site_at as site_at
from tests.support.events import DAY, encoded, event, needing, support, write_events


@pytest.fixture(autouse=True)
def quick(monkeypatch):
    monkeypatch.setattr(vacate, "TICK_SECONDS", 0)


def run(*arguments):
    return CliRunner().invoke(main, list(map(str, arguments)))


def test_a_copy_without_the_wal_is_refused_until_a_rebuild_is_forced(tmp_path):
    book, copy = tmp_path / "book", tmp_path / "copy"

    def publish(dollars, folder):
        file = write_events(tmp_path / "events.jsonl", [support(0, dollars)])
        return run("publish", file, "--data", folder)

    assert publish(1, book).exit_code == 0
    reader = LogFile(book / "log.sqlite3")  # As while `serve` runs, nothing checkpoints.
    reader.bounds()
    assert publish(20, book).exit_code == run("rebuild", "--data", book).exit_code == 0
    shutil.copytree(book, copy, ignore=shutil.ignore_patterns("*-wal", "*-shm"))
    reader.close()

    commands = ["status"], ["rebuild", "--replace"], ["doctor"], ["events"]
    refused = [run(*each, "--data", copy) for each in commands]
    for done in (publish(300, copy), run("replay", copy), *refused):
        assert done.exit_code
        assert "lacks 1 message of credit.customers partition 0, at offset 1" in done.output
        assert "copied without log.sqlite3-wal" in done.output
        assert "Kafka" not in done.output
    forced = run("rebuild", "--replace", "--force", "--data", copy).stdout
    assert "Lost: 1 message of credit.customers" in forced
    assert "against $20.00, and now has a requirement of $0.00 against $1.00" in forced
    assert publish(300, copy).exit_code == 0
    both = run("explain", "ACME", "--events", copy, "--data", copy)
    assert (both.exit_code, both.stderr) == (0, "")


async def test_offsets_that_a_producer_has_filled_again_are_found(rig):
    await rig.play(needing(1), needing(2))
    await refuse_short_log(rig.bus, rig.database)
    for (topic, _), log in rig.topics.logs.items():
        if topic == "bids":
            del log[1:]
    for cause in ("1 message of", "other messages have taken"):
        with pytest.raises(ShortLog, match=f"{cause}.*the right Kafka"):
            await rebuild(rig.bus, rig.database, MonitorOptions(), replace=True)
        rig.send(needing(3), needing(4))


async def test_holds_and_lateness_agree_though_append_times_went_back(
    site_at, kafka, monkeypatch, tmp_path
):
    async def send(site, fields, ahead=0):
        real, message = time.time, encoded(fields)
        with monkeypatch.context() as patch:
            patch.setattr(time, "time", lambda: real() + ahead * 86400)
            await site.bus.send([addressed(parse_event(message), message)])

    async def rebuilt(site):
        await rebuild(site.bus, site.database, MonitorOptions(announces=False), replace=True)
        return (await read_status(site.database)).report.to_json()

    folder, next_day = await site_at("folder", 1), "2024-07-11T12:00:00-04:00"
    await send(folder, needing(20, bid="in time", hour=next_day), ahead=40)
    await send(folder, event("closed_through", day=DAY), ahead=40)
    await play(folder)
    in_a_month = (datetime.now(UTC) + timedelta(30)).isoformat()
    live = await play(folder, needing(300), support(0, 1) | {"time": in_a_month})
    assert (live["late"], live["held"]) == (1, 1)
    assert live["customers"]["ACME"]["operating_requirement"] == "20.00"
    assert await rebuilt(folder) == live

    lines = [line async for line in exported_lines(folder.bus)]
    (file := tmp_path / "export.jsonl").write_bytes(b"\n".join(lines))
    assert json.loads(run("replay", file, "--json").stdout) == live

    moved = await site_at("moved", 1, kafka)
    await move(folder, moved, MonitorOptions())
    await send(moved, event("closed_through", day=next_day[:10]))
    after = await rebuilt(moved)
    assert (after["late"], after["held"]) == (1, 1)
