"""Closing statements outlive the loss of Redis."""

from datetime import date

import pytest

from gridcredit.audit.statements import read_statements
from gridcredit.bus import _STATEMENTS, Outgoing
from gridcredit.errors import StateError
from gridcredit.monitor.options import MonitorOptions
from gridcredit.recovery import vacate
from gridcredit.recovery.rebuild import rebuild
from gridcredit.store import _statement_log
from gridcredit.store.queries._statements import read_closed_days
from tests.desk.test_audit import end_the_day
from tests.support.events import support
from tests.watch.test_cures import DAY
from tests.watch.test_feeds import wait
from tests.watch.test_wrong_clock import mend_as_told, todays_clock

FIRST = date(2024, 8, 30)
NAMES = [f"C{number}" for number in range(12)]


@pytest.fixture(autouse=True)
def quick_and_in_parts(monkeypatch):
    monkeypatch.setattr(vacate, "TICK_SECONDS", 0)
    monkeypatch.setattr(_statement_log, "_PART_BYTES", 1000)


async def close_and_go_on(rig):
    """Return the first day's statements. The events would now give other figures for it."""
    await rig.play(*(support(0, 100, name) for name in NAMES))
    await end_the_day(rig)
    await rig.play(*(support(0, 7, name) for name in NAMES))
    await wait(rig)
    kept = await read_statements(rig.database, [FIRST])
    assert {(it.status, it.totals.collateral) for it in kept} == {("closed", 100_00)}
    assert len(kept) == len(NAMES)
    return kept


async def lose_redis(rig):
    await rig.database.clear()
    rig.restart()
    await wait(rig)


def refuse_the_topic(rig, monkeypatch):
    bounds = type(rig.bus).bounds

    async def refusing(bus, places):
        if _STATEMENTS in places:
            raise StateError("this user may not create it")
        return await bounds(bus, places)

    monkeypatch.setattr(type(rig.bus), "bounds", refusing)


async def test_they_come_back_in_parts_and_are_not_sent_again(rig):
    kept = await close_and_go_on(rig)
    sent = list(rig.topics.logs[_STATEMENTS])
    assert len(sent) > rig.topics.partitions
    assert max(len(it.value) for it in sent) < 2000
    for noise in (b"not ours", sent[0].value):  # The second is from a sender that died midway.
        rig.topics.append(Outgoing(_STATEMENTS[0], None, noise))
    await lose_redis(rig)
    assert await read_statements(rig.database, [FIRST]) == kept
    assert len(rig.topics.logs[_STATEMENTS]) == len(sent) + 2


async def test_an_old_backup_does_not_replace_them(rig):
    await rig.play(support(0, 1, NAMES[0]))
    backup = await rig.saved()
    kept = await close_and_go_on(rig)
    await rig.go_back_to(backup)
    rig.restart()
    await wait(rig)
    assert await read_statements(rig.database, [FIRST]) == kept


async def test_a_topic_that_has_lost_them_gets_them_again(rig):
    kept = await close_and_go_on(rig)
    rig.topics.logs[_STATEMENTS].clear()
    rig.restart()
    await wait(rig)
    await lose_redis(rig)
    assert await read_statements(rig.database, [FIRST]) == kept


@pytest.mark.parametrize("by", ["monitor", "rebuild"])
async def test_those_that_only_redis_has_are_published_later(rig, monkeypatch, caplog, by):
    options = MonitorOptions(announces=False)
    with monkeypatch.context() as patch:
        refuse_the_topic(rig, patch)
        kept = await close_and_go_on(rig)
        assert "kept only in Redis for now: this user may not" in caplog.text
        with pytest.raises(StateError, match=r"statements may be lost.*--force"):
            await rebuild(rig.bus, rig.database, options, replace=True)
    assert not rig.topics.logs[_STATEMENTS]
    if by == "monitor":
        await wait(rig, 60)
        await lose_redis(rig)
    else:
        await rebuild(rig.bus, rig.database, options, replace=True)
    assert await read_statements(rig.database, [FIRST]) == kept


async def test_those_of_days_that_a_wrong_clock_ended_are_withdrawn(rig):
    await rig.play(todays_clock(rig), support(0, 1, NAMES[0]))
    await wait(rig, 3 * DAY)
    await wait(rig, DAY)
    await rig.play(todays_clock(rig))
    assert len(await read_closed_days(rig.database, 0)) == 2
    await wait(rig, -4 * DAY + 3600)
    await mend_as_told(rig)
    assert await read_closed_days(rig.database, 0) == {}
    await wait(rig, 10 * DAY)
    await lose_redis(rig)
    assert list(await read_closed_days(rig.database, 0)) == [FIRST]
