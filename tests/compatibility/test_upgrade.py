"""From format 1 to 2, and what format 2 does with fields that a later release added.

Release d1fc2ca wrote `format-1-losers`, from events of which many came after those that beat them.
"""

import io
import json

import pytest

from gridcredit.bus import Outgoing
from gridcredit.errors import Unavailable
from gridcredit.events import parse_event
from gridcredit.ledger import LateEvent, Ledger, Totals
from gridcredit.monitor.jobs import _upgrade as upgrade
from gridcredit.notifier.notice import Selection, read_notice
from gridcredit.recovery.backup import back_up, restore_backup
from gridcredit.recovery.verify import verify
from gridcredit.store.layout._keys import FORMAT
from gridcredit.store.logs._reader import read_logs
from gridcredit.store.logs._snapshot import read_snapshot
from gridcredit.store.queries._board import read_board, read_progress
from gridcredit.store.queries._status import read_status
from gridcredit.store.queries._streams import read_samples
from tests.compatibility.folders import HERE, assert_reports, lines, put_on_the_topics
from tests.support.desk import got, open_client
from tests.support.events import DAY, encoded, event, needing, prices, support
from tests.support.outputs import alert

FOLDER = HERE / "format-1-losers"


@pytest.fixture
async def old(rig, monkeypatch):
    monkeypatch.setattr(upgrade, "STRETCH", 12)
    await rig.database.clear()
    await restore_backup(rig.database, lambda: lines(FOLDER / "state.jsonl"), "", replace=False)
    put_on_the_topics(rig, FOLDER)
    rig.rules = (await read_snapshot(rig.database, 0)).rules()
    rig.restart(rules=rig.rules)
    return rig


async def stored(rig):
    """Return the messages of every log, live or archived."""
    found = set()
    for number in range(2):
        snapshot = await read_snapshot(rig.database, number)
        logs = dict.fromkeys([*snapshot.live, *snapshot.archived], 0)
        for chunks in (await read_logs(rig.database, number, logs, snapshot.commit)).values():
            found.update(message for chunk in chunks for message in chunk.messages)
    return found


def in_time(rules):
    ledger, found = Ledger(rules), set()
    for line in lines(FOLDER / "events.jsonl"):
        try:
            ledger.apply(parse_event(line))
        except LateEvent:
            continue
        found.add(line.strip())
    return found


async def is_upgraded(rig):
    return all(it.format == FORMAT and not it.backfill for it in await read_progress(rig.database))


@pytest.mark.parametrize("commits_between_kills", [None, 3, 4])
async def test_the_losers_come_back_and_no_figure_moves(old, commits_between_kills):
    wanted, calls = in_time(old.rules), old.sent("collateral-calls")
    assert len(wanted - await stored(old)) > 10
    lives = 0
    while not await is_upgraded(old):
        assert lives < 100
        writer, left = old.worker._writer, commits_between_kills or 10**6
        commit = writer.commit

        async def dying(batches, commit=commit, writer=writer, lives=lives):
            nonlocal left
            left -= 1
            if not left and lives % 2:
                await commit(batches)  # It dies before or after the write, in turn.
            if left <= 0:
                raise Unavailable("killed")
            return await commit(batches)

        writer.commit = dying
        try:
            while not await is_upgraded(old):
                old.now += 1.1
                await old.worker.step({lives % 2} if commits_between_kills else {0, 1})
                assert_reports(await old.report(), FOLDER)
        except Unavailable:
            lives += 1
            old.restart(rules=old.rules)
    assert bool(lives) == bool(commits_between_kills)
    assert await stored(old) == wanted
    assert not any(it.lacks_losers for it in await read_progress(old.database))
    assert old.sent("collateral-calls") == calls
    verdict = await verify(old.database)
    assert (verdict.drift, verdict.faults) == ([], [])


async def test_status_says_that_the_upgrade_is_under_way(old):
    await old.worker.step({0, 1})
    assert "upgrade from format 1" in " ".join((await read_status(old.database)).delays(old.now))


async def test_a_backup_has_the_format_of_the_state(old):
    async def backed_up():
        await back_up(old.database, file := io.BytesIO())
        return json.loads(file.getvalue().splitlines()[0])["format"]

    assert await backed_up() == 1
    await old.worker.step({0})
    assert await backed_up() == FORMAT


@pytest.mark.parametrize("kills", [False, True])
async def test_what_the_market_topic_set_aside_stays_out_before_its_letter_is_sent(
    rig, monkeypatch, kills
):
    """Only partition 0 sends those letters, and its monitor may be behind."""
    monkeypatch.setattr(upgrade, "STRETCH", 1)
    loser, winner = prices("DAM", J=1), prices("DAM", J=2)
    closing, late = event("closed_through", day=DAY), prices("DAM", J=3)
    rig.send(winner, loser, closing, late)
    misplaced = encoded(support(0, 10**6))
    rig.topics.append(Outgoing("market", None, misplaced, 0))
    await rig.worker.step({1})
    before, meta = await stored(rig), rig.database.keys(1).meta
    assert encoded(loser) in before
    assert not rig.sent("dead-letters")

    progress = json.loads(await rig.database.redis.hget(meta, "progress")) | {"format": 1}
    await rig.database.redis.hset(meta, "progress", json.dumps(progress))
    rig.restart()
    while not await is_upgraded(rig):
        if kills:
            rig.restart()
        await rig.worker.step({1})
    assert await stored(rig) == before


async def test_without_the_dead_letters_nothing_late_is_let_in(old):
    before = await stored(old)
    for number in range(2):
        del old.topics.logs["dead-letters", number][:]
        await old.database.redis.delete(old.database.keys(number).outbox)
    while not await is_upgraded(old):
        await old.worker.step({0, 1})
    assert any(it.lacks_losers for it in await read_progress(old.database))
    assert (await stored(old)) - before <= in_time(old.rules)
    assert_reports(await old.report(), FOLDER)


async def test_a_loser_is_stored_once_and_a_repeat_not_at_all(rig):
    loser, winner = needing(1), needing(2)
    await rig.play(winner, loser)
    await rig.play(winner, loser)
    assert sum(it.events for it in await read_progress(rig.database)) == 2
    rig.restart()
    await rig.play(loser, winner)
    assert sum(it.events for it in await read_progress(rig.database)) == 2


async def test_what_a_later_release_added_is_read_and_kept(rig, redis_url, tmp_path):
    rig.start_afresh(2)
    await rig.play(support(0, 100), needing(90))
    await rig.settle()
    redis = rig.database.redis
    [keys] = [k for k in map(rig.database.keys, (0, 1)) if await redis.hexists(k.totals, "ACME")]

    async def amend(key, field, change):
        value = json.loads(await redis.hget(key, field))
        change(value)
        await redis.hset(key, field, json.dumps(value))

    later = json.loads(alert(9, kind="solar_flare", colour="red").value)
    await amend(keys.totals, "ACME", lambda it: it.update(flares=3))
    await amend(keys.totals, "ACME", lambda it: it["components"].update(storage="5.00"))
    await amend(keys.standings, "ACME", lambda it: it["alerts"].update(solar_flare=later))
    await amend(keys.standings, "ACME", lambda it: it.update(mood="calm"))
    await amend(keys.meta, "progress", lambda it: it.update(tide=7))
    point = {"components": {"storage": 500}, "flares": 3}
    await redis.xadd(keys.history("ACME"), {"v": json.dumps(point)}, f"{int(rig.now * 1000)}-*")

    entry = (await rig.report())["customers"]["ACME"]
    assert (entry["flares"], entry["operating_requirement"]) == (3, "95.00")
    samples, _ = await read_samples(rig.database, "ACME", 0, 2**50, 100)
    assert samples[-1].requirement == 500
    async with open_client(rig, redis_url) as client:
        detail = await got(client, "customer", customer="ACME")
    assert (detail["flares"], detail["active_alerts"][-1]["colour"]) == (3, "red")
    assert Selection().wants(read_notice("alerts", json.dumps(later).encode()), told=False)

    with (tmp_path / "backup").open("wb") as file:
        await back_up(rig.database, file)
    await rig.database.clear()
    await restore_backup(rig.database, lambda: lines(tmp_path / "backup"), "", replace=False)
    rig.restart()
    await rig.play(needing(200))
    await rig.settle()
    standing = (await read_board(rig.database)).standings["ACME"]
    assert "shortfall" in standing.alerts
    assert (standing.mood, standing.alerts["solar_flare"].colour) == ("calm", "red")
    assert json.loads(await redis.hget(keys.meta, "progress"))["tide"] == 7


def test_figures_that_lack_a_released_column_are_refused():
    entry = json.loads((FOLDER / "report.json").read_text())["customers"]["C0"]
    del entry["shortfall"]
    with pytest.raises(ValueError, match="lack shortfall"):
        Totals.from_json(entry)
