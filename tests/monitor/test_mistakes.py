"""Retractions, holds and releases, through the monitor's batch path."""

import io
from datetime import UTC, datetime

import pytest

from gridcredit import replay
from gridcredit.admission import _set_aside as register
from gridcredit.bus import Outgoing
from gridcredit.events.release import Release, digest_of, with_release
from gridcredit.recovery.backup import back_up, restore_backup
from gridcredit.recovery.verify import verify
from gridcredit.store.logs._snapshot import read_snapshot
from gridcredit.store.queries._aside import read_set_aside
from gridcredit.store.queries._ledgers import Ledgers
from gridcredit.store.queries._status import read_status
from tests.support.events import (
    DAY,
    bid,
    clock,
    encoded,
    event,
    flowed,
    needing,
    prices,
    rates,
    retraction,
    scheduled,
    settlement,
    support,
)

ABSURD = {
    "over a day ahead": lambda: support(0, 9**9) | {"time": "2024-08-31T10:05:00-04:00"},
    "sets the date": lambda: clock("2024-09-01"),
    "is not over": lambda: event("closed_through", day="2024-08-30"),
    "is beyond": lambda: prices("DAM", PJM="25000.01"),
    "at NPX": lambda: event("ham_closed", hour=f"{DAY}T12:00:00Z", rtc={"NPX": [0, 0, -30000, 0]}),
}


def an_import():
    """It owes 1,000 MWh × (2,000 − 40)."""
    facts = scheduled("I", 1000), flowed("I", 0), prices("DAM", PJM=40), prices("RT", PJM=2000)
    return rates(), support(0, 100_000), bid("I", "import", (1000, 30)), *facts


def released(fields):
    message = encoded(fields)
    return with_release(
        message, Release(of=digest_of(message), by="A", time="2024-08-30T14:00:00Z")
    )


def dismissal(rig, messages=None):
    through = datetime.fromtimestamp(rig.now, UTC).isoformat()
    return event("dismissal", messages=messages, through=through, reason="seen")


def told(rig, kind):
    return [it for it in rig.sent("alerts") if it["kind"] == kind]


async def requirement(rig):
    return (await rig.report())["customers"]["ACME"]["operating_requirement"]


async def rebuild(rig, **options):
    await rig.database.clear()
    rig.restart(**options)
    for _ in range(3):
        await rig.settle()


async def is_sound(rig):
    verdict = await verify(rig.database)
    return (verdict.drift, verdict.faults) == ([], [])


async def close(rig, day=DAY):
    await rig.play(closing := event("closed_through", day=day))
    await rig.settle()
    await rig.settle()
    return closing


async def archived(rig):
    return [log for n in (0, 1) for log in (await read_snapshot(rig.database, n)).archived]


@pytest.mark.parametrize("cause", ABSURD)
async def test_what_cannot_be_true_is_held_and_told_and_a_rebuild_holds_it_too(rig, cause):
    await rig.play(*an_import())
    before, absurd = await rig.report(), ABSURD[cause]()
    await rig.play(absurd, absurd)
    assert await rig.report() == before | {"held": 1}
    [alert] = told(rig, "held_event")
    assert (alert["severity"], alert["event"]) == ("critical", absurd["id"])
    assert cause in alert["summary"]

    rig.now += 400 * 86400  # By now it could be true. It was not when it came.
    await rebuild(rig)
    assert await rig.report() == before | {"held": 1}
    assert told(rig, "held_event") == [alert]

    await rig.play(retraction(absurd))
    assert await rig.report() == before
    assert told(rig, "held_event")[-1]["state"] == "cleared"
    await rebuild(rig)
    assert await rig.report() == before


async def test_what_only_just_can_be_true_is_counted(rig):
    ahead = support(0, 5) | {"time": "2024-08-31T09:59:00-04:00"}
    await rig.play(ahead, clock("2024-08-31"), event("closed_through", day="2024-08-29"))
    report = await rig.report()
    assert (report["held"], report["customers"]["ACME"]["collateral"]) == (0, "5.00")
    await rig.play(retraction(ahead))
    assert [it["state"] for it in told(rig, "future_event")] == ["raised", "cleared"]


async def test_a_released_price_counts_in_the_service_a_rebuild_and_a_replay(rig):
    await rig.play(*(facts := an_import()), spike := prices("RT", PJM=30_040))
    await rig.play(released(spike))
    assert (await requirement(rig), (await rig.report())["held"]) == ("30000000.00", 0)
    report = await rig.report()
    await rebuild(rig)
    assert await rig.report() == report
    with pytest.warns(UserWarning, match="a monitor would hold this event"):
        assert replay(*facts, spike, released(spike).decode()).report() == report


async def test_each_held_event_has_its_alert_until_they_are_a_flood(rig):
    wrong = [needing(n) | {"time": "2030-01-01T00:00:00Z"} for n in range(60)]
    await rig.play(*wrong[:3])
    assert [it["event"] for it in told(rig, "held_event")] == [it["id"] for it in wrong[:3]]
    for each in wrong[3:]:
        await rig.play(each)
    await rig.play(after=61)
    assert [it["level"] for it in told(rig, "held_event")] == [*range(1, 21), 60]
    assert (await rig.report()) == {"customers": {}, "rejected": 0, "late": 0, "held": 60}


async def test_a_settlement_is_retracted_on_a_day_that_is_closed_and_dropped(rig):
    await rig.play(*an_import(), stray := settlement("external", 12))
    await close(rig)
    assert await archived(rig) != []
    rig.restart()
    await rig.settle()
    ledgers = Ledgers(rig.database)
    async with ledgers.view("ACME") as view:
        assert view.ledger.priced("ACME").totals().requirement == 1200
    await rig.play(retraction(stray))
    assert await requirement(rig) == "1960000.00"
    async with ledgers.view("ACME") as view:
        assert view.warnings == ()
    assert await is_sound(rig)
    await rig.play(settlement("external", 1_960_000))
    await close(rig, "2024-07-11")
    assert len({log.owner for log in await archived(rig)}) == 2
    assert await is_sound(rig)


async def test_a_retracted_closing_brings_back_the_prices_of_its_days(rig):
    await rig.play(*an_import(), settlement("virtual", 0), needing(1, customer="B"))
    await rig.play(settlement("external", 0), settlement("external", 0, customer="B"))
    closing = await close(rig)
    await rig.play(retraction(closing))
    facts = bid("J", "import", (1, 30)), scheduled("J", 1), flowed("J", 0)
    await rig.play(*(each | {"customer": "C"} for each in facts))
    report = await rig.report()
    assert (report["late"], report["customers"]["C"]["operating_requirement"]) == (0, "1960.00")
    assert await is_sound(rig)


async def test_a_late_correction_is_a_critical_alert_and_one_step_counts_it(rig):
    await rig.play(*an_import(), prices("RT", PJM=20))
    await close(rig)
    await rig.play(correction := prices("RT", PJM=2000))
    await rig.settle()
    [alert] = told(rig, "late_messages")
    assert (alert["severity"], await requirement(rig)) == ("critical", "0.00")
    assert correction["id"] in alert["summary"]
    await rig.play(released(correction))
    await rig.settle()
    assert await requirement(rig) == "1960000.00"
    assert told(rig, "late_messages")[-1]["state"] == "cleared"
    assert (await read_status(rig.database)).uncounted() == []


async def test_a_late_bid_that_is_released_finds_the_prices_of_a_dropped_day(rig):
    await rig.play(*an_import(), settlement("external", 0))
    await close(rig)
    facts = bid("J", "import", (1, 30)), scheduled("J", 1), flowed("J", 0)
    late = [each | {"customer": "C"} for each in facts]
    await rig.play(*late, stray := needing(5))
    await rig.play(*map(released, late), retraction(stray))
    report = await rig.report()
    assert (report["late"], report["customers"]["C"]["operating_requirement"]) == (3, "1960.00")
    assert await is_sound(rig)


async def test_rejected_messages_fail_the_check_until_someone_deals_with_them(rig, monkeypatch):
    monkeypatch.setattr(register, "MOST_LISTED", 3)

    async def waiting():
        await rig.settle()
        await rig.settle()
        found = (await read_status(rig.database)).signals().uncounted.get("rejected")
        return found.count if found else 0

    def reject(*values):
        for value in values:
            rig.now += 0.002
            rig.topics.append(Outgoing("bids", b"x", value, 1))

    keyless = needing(5)
    reject(b"{a", b"{b", encoded(keyless), b"{c", b"{d")
    assert await waiting() == 5
    assert "dead-letters list" in (await read_status(rig.database)).uncounted()[0]
    await rig.play(dismissal(rig, [digest_of(b"{a")]))
    assert await waiting() == 4
    await rig.play(dismissal(rig))
    assert await waiting() == 0
    reject(b"{a")
    assert await waiting() == 1
    states = [it["state"] for it in told(rig, "rejected_messages")]
    assert (states[0], states[-2:]) == ("raised", ["cleared", "raised"])
    await rebuild(rig)
    assert (await waiting(), (await rig.report())["rejected"]) == (1, 6)


async def test_a_dismissal_of_the_unlisted_holds_in_a_rebuild(rig, monkeypatch):
    monkeypatch.setattr(register, "MOST_LISTED", 1)
    for value in (b"{a", b"{b", b"{c"):
        rig.topics.append(Outgoing("bids", b"x", value, 1))
    await rig.play(after=1)
    await rig.play(dismissal(rig, ["unlisted-rejected"]))
    await rebuild(rig)
    assert [it.preview for it in await read_set_aside(rig.database)] == ["{a"]


async def test_a_backup_keeps_what_is_held_and_the_retraction_of_a_customer_that_is_gone(rig):
    await rig.play(ghost := needing(5, customer="Acme"), ABSURD["is beyond"]())
    await rig.play(retraction(ghost))
    await back_up(rig.database, file := io.BytesIO())
    await rig.database.clear()
    await restore_backup(rig.database, lambda: io.BytesIO(file.getvalue()), "", replace=False)
    rig.restart()
    await rig.play(ghost)
    assert (await rig.report())["customers"] == {}
    assert [it.reason for it in await read_set_aside(rig.database)] == ["held"]
    assert await is_sound(rig)
