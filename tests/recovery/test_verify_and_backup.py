"""`gridcredit verify`, `backup` and `restore`."""

import asyncio
import gzip
import json

import pytest

from gridcredit.bus import partition_of
from gridcredit.errors import StateError
from gridcredit.recovery import backup_file
from gridcredit.recovery.backup import back_up
from gridcredit.recovery.vacate import vacate
from tests.support.commands import Installation
from tests.support.events import DAY, encoded, event, needing, settlement, support
from tests.support.stories import random_story

HOME = partition_of(b"ACME", 2)


@pytest.fixture
async def site(rig, redis_url, prefix, tmp_path):
    """A state with live and archived logs, history, alerts, an open call and a dead letter."""
    rig.now += 100 * 86400
    await rig.play(*random_story(seed=3), needing(5, customer="Énergie/.."))
    await rig.play(
        settlement("external", 1, customer="Énergie/.."), event("closed_through", day=DAY)
    )
    await rig.play(support(0, 1), needing(50_000, hour="2024-12-01T00:00:00Z"), needing(1))
    await rig.play(after=61)
    await rig.settle()
    return Installation(tmp_path, redis=redis_url, prefix=prefix)


async def contents(database):
    found = {}
    async for key in database.redis.scan_iter(match=f"{database.prefix}:*"):
        read = {b"hash": ["HGETALL"], b"list": ["LRANGE", 0, -1], b"stream": ["XRANGE", "-", "+"]}
        command, *arguments = read[await database.redis.type(key)]
        found[key] = await database.redis.execute_command(command, key, *arguments)
        if key.endswith(b":meta"):
            found[key].pop(b"owner", None)
    return found


async def test_verify_finds_a_changed_cent_and_a_takeover_mends_it(site, rig):
    assert "no drift" in site.run("verify").stdout
    redis, keys = rig.database.redis, rig.database.keys(HOME)
    entry = await redis.hget(keys.totals, "ACME")
    await redis.hset(keys.totals, "ACME", entry.replace(b'"49999.00"', b'"49999.01"'))
    await redis.hset(keys.positions, "ACME\x1estray", 5)
    done = site.run("verify", "--json", check=False)
    assert done.returncode == 1
    assert [list(each.values()) for each in json.loads(done.stdout)["drift"]] == [
        ["ACME", "shortfall", "49999.01", "49999.00"],
        ["ACME", "stray", "0.05", "0.00"],
    ]
    rig.restart()
    await rig.play()
    site.run("verify")


async def test_lost_totals_are_drift_and_come_back_from_the_logs(site, rig):
    before = await rig.report()
    await rig.database.redis.delete(rig.database.keys(HOME).totals)
    done = site.run("verify", "--json", check=False)
    assert (done.returncode, json.loads(done.stdout)["drift"][0]["stored"]) == (1, None)
    rig.restart()
    await rig.play()
    assert await rig.report() == before


@pytest.mark.parametrize("lost", ["logs:ACME", "log:standing:*:ACME", "meta"])
async def test_a_lost_key_is_named_and_never_priced_around(site, rig, lost):
    [key] = await rig.database.redis.keys(rig.database.keys(HOME).start + lost)
    await rig.database.redis.delete(key)
    done = site.run("verify", check=False)
    assert (done.returncode, f"partition {HOME}: " in done.stdout) == (1, True)
    rig.restart()
    with pytest.raises(StateError, match="restore a backup"):
        await rig.play()


async def test_a_restored_backup_is_the_state_and_a_monitor_catches_up_from_it(site, rig, tmp_path):
    before, path = await contents(rig.database), tmp_path / "state.jsonl.gz"
    assert {b"archived", b"live"} <= {
        v for it in before.values() if isinstance(it, dict) for v in it.values()
    }
    site.run("backup", path)
    await rig.play(support(0, 60_000))
    latest, calls = await rig.report(), rig.sent("collateral-calls")

    assert "--replace" in site.run("restore", path, check=False).stderr
    site.run("restore", path, "--replace")
    assert await contents(rig.database) == before
    rig.restart()
    await rig.settle()
    assert (await rig.report(), rig.sent("collateral-calls")) == (latest, calls)


async def test_a_damaged_backup_is_refused_before_anything_is_deleted(site, rig, tmp_path):
    path = tmp_path / "state.jsonl"
    site.run("backup", path)
    whole, before = path.read_bytes(), await contents(rig.database)
    for damaged, cause in (
        (whole[: whole.rindex(b"\n", 0, -1) + 1], "cut short"),
        (gzip.compress(whole)[:-100], "cannot be read"),
        (whole.replace(b"49999.00", b"49999.01"), "has been changed"),
        (whole.replace(b'"format":3', b'"format":4'), "format 4"),
        (encoded(support(1, 1)), ":1: not a line of a gridcredit backup"),
    ):
        path.write_bytes(damaged)
        assert cause in site.run("restore", path, "--replace", check=False).stderr
    assert await contents(rig.database) == before


async def test_a_state_that_a_monitor_is_writing_is_not_replaced(rig):
    vacating = asyncio.create_task(vacate(rig.database, replace=True))
    while not vacating.done():
        await rig.play(after=2)
        await asyncio.sleep(0.2)
    with pytest.raises(StateError, match="a monitor is writing"):
        await vacating


async def test_a_long_line_of_a_whole_backup_is_read(site, rig, tmp_path, monkeypatch):
    with gzip.open(path := tmp_path / "state.gz", "wb") as file:
        await back_up(rig.database, file)
    lines = gzip.decompress(path.read_bytes()).splitlines(keepends=True)
    monkeypatch.setattr(backup_file, "LINE_BYTES", 200)
    assert max(map(len, lines)) > 1000
    assert list(backup_file.backup_lines(path)) == lines
