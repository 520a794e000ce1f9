"""A machine whose clock is wrong for a while does no lasting harm."""

import io
import re
import shlex
from datetime import UTC, datetime

import pytest

from gridcredit.monitor.process._calendar import clock_of
from gridcredit.recovery.backup import back_up
from gridcredit.store.queries._past import read_history
from gridcredit.store.queries._status import read_status
from gridcredit.store.queries._streams import read_samples
from tests.support.events import event, needing, own, retraction, support
from tests.watch.test_cures import DAY, last, story
from tests.watch.test_feeds import HOUR, states, told, wait

DUE = "2024-09-04"
"""Of a call on the rig's Friday before Labor Day."""


def now_of(rig):
    return datetime.fromtimestamp(rig.now, UTC)


def todays_clock(rig):
    retracted = rig.worker.partitions[0].ledger.retractions.get("", ())
    return clock_of(now_of(rig), retracted).model_dump(mode="json")


def timed(rig, fields):
    return fields | {"time": now_of(rig).isoformat()}


async def warnings(rig):
    status = await read_status(rig.database)
    return status.faults() + status.delays(rig.now)


async def mend_as_told(rig):
    command = re.search("`(gridcredit retract .*?)`", told(rig, "wrong_date")[-1]["summary"])[1]
    words = shlex.split(command)
    ids = words[2 : words.index("--market")]
    await rig.play(*(event("market_retraction", event=id, reason=words[-1]) for id in ids))
    await wait(rig)


@pytest.mark.parametrize("restart", [False, True])
@pytest.mark.parametrize("ahead", [HOUR, 40 * DAY])
async def test_timers_run_and_history_is_kept_once_the_clock_is_right(rig, ahead, restart):
    await rig.play(support(0, 100_000), needing(10))
    began = rig.now
    await rig.play(needing(20), after=ahead)
    await rig.play(needing(1_000_000), after=5)
    rig.now -= ahead
    assert "ahead of this machine's clock" in (await warnings(rig))[0]
    if restart:
        rig.restart()
    await wait(rig)
    assert (await warnings(rig), story(rig)) == ([], [])
    await wait(rig, 60)
    assert (story(rig), last(rig)["due"]) == ([("issued", "900000.00")], DUE)
    assert abs(datetime.fromisoformat(last(rig)["issued"]).timestamp() - rig.now) < 10

    samples, _ = await read_samples(rig.database, "ACME", 0, int(rig.now * 1000), 100)
    assert [it.requirement // 100 for it in samples][:3] == [10, 20, 1_000_000]
    since = datetime.fromtimestamp(began, UTC)
    history = await read_history(rig.database, "ACME", since, recorded=True)
    assert max(at for at, *_ in history.entries) <= now_of(rig)
    await back_up(rig.database, file := io.BytesIO())
    assert b"shortfall" in next(it for it in file.getvalue().splitlines() if b'"alerts"' in it)


async def test_a_date_that_it_set_is_told_and_mended_by_one_command(rig):
    terms = {"kind": "letter_of_credit", "amount": "500000", "expires": "2024-09-30"}
    letter = own("collateral_instrument", instrument="LC", **terms)
    await rig.play(todays_clock(rig), letter, needing(400_000, hour="2024-10-20T12:00:00-04:00"))
    right = await rig.report()
    rig.now += 40 * DAY
    early = todays_clock(rig)
    await rig.play(early, event("closed_through", day="2024-08-01", time=now_of(rig).isoformat()))
    await wait(rig)
    await wait(rig, 60)
    assert (story(rig), last(rig)["due"]) == ([("issued", "400000.00")], "2024-10-11")

    await wait(rig, -40 * DAY)
    assert (last(rig)["change"], last(rig)["due"]) == ("redated", DUE)
    assert states(rig, "wrong_date") == ["raised"]
    assert early["id"] in (await warnings(rig))[0]
    await mend_as_told(rig)
    assert (await rig.report(), await warnings(rig)) == (right, [])
    assert (last(rig)["status"], states(rig, "wrong_date")) == ("cured", ["raised", "cleared"])
    assert rig.worker.partitions[0].ledger.market.closed is None

    await wait(rig, 40 * DAY)
    await rig.play(todays_clock(rig))
    assert str(rig.worker.partitions[0].ledger.market.today) == early["day"]


async def test_a_call_that_it_made_overdue_is_open_again(rig):
    await rig.play(support(0, 100_000), needing(1_000_000))
    await wait(rig, 61)
    await wait(rig, 10 * DAY)
    assert last(rig)["status"] == "overdue"
    await wait(rig, -10 * DAY)
    assert (last(rig)["status"], last(rig)["due"], last(rig)["revision"]) == ("open", DUE, 3)


async def test_a_fact_that_it_timed_is_told(rig):
    await rig.play(support(0, 1))
    rig.now += 40 * DAY
    await rig.play(early := timed(rig, support(0, 2)))
    await wait(rig, -40 * DAY)
    assert told(rig, "future_event")[0]["event"] == early["id"]
    await rig.play(retraction(early))
    await wait(rig)
    assert states(rig, "future_event") == ["raised", "cleared"]


async def test_a_clock_that_is_years_behind_takes_nothing_along(rig):
    await rig.play(todays_clock(rig), support(0, 100_000), needing(1_000_000))
    await wait(rig, 61)
    before = await read_samples(rig.database, "ACME", 0, int(rig.now * 1000), 100)
    await wait(rig, -5000 * DAY)
    assert "no timer runs" in told(rig, "wrong_date")[0]["summary"]
    assert "ahead of this machine's clock" in (await warnings(rig))[0]
    await wait(rig, 5000 * DAY)
    assert (story(rig), last(rig)["due"]) == ([("issued", "900000.00")], DUE)
    assert (states(rig, "wrong_date"), await warnings(rig)) == (["raised", "cleared"], [])
    assert await read_samples(rig.database, "ACME", 0, int(rig.now * 1000), 100) == before


async def test_a_book_that_began_on_a_wrong_clock_is_mended_by_the_same_command(rig):
    await rig.database.clear()
    right, rig.now = todays_clock(rig), rig.now + 40 * DAY
    early = todays_clock(rig)
    rig.restart()
    await rig.play(early, support(0, 100_000))
    await rig.play(right, needing(1_000_000), after=-40 * DAY)
    await wait(rig)
    await mend_as_told(rig)
    await wait(rig, 60)
    assert (last(rig)["due"], await warnings(rig)) == (DUE, [])
