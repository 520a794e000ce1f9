"""A book remembers its rules: they are events, with an author."""

import asyncio
import json
import logging
from datetime import UTC, datetime
from io import BytesIO

import pytest

from gridcredit import GridcreditWarning, replay
from gridcredit.admission._export import exported_lines
from gridcredit.admission._rule_sets import read_logged_rules, read_rule_history
from gridcredit.audit.activity import read_acts
from gridcredit.errors import InputError
from gridcredit.events import parse_event
from gridcredit.events._rule_set import OPENING_ID, new_id
from gridcredit.explain.change import explain_change
from gridcredit.explain.history import Entry, History
from gridcredit.feed import _by_the_book
from gridcredit.files.rulebook import load_rules, rules_from_texts
from gridcredit.monitor.options import MonitorOptions
from gridcredit.office._office import Office
from gridcredit.office._requests import Order
from gridcredit.office._retractions import Retraction, TypedRetraction
from gridcredit.office._rules import rules_at_start
from gridcredit.office._sending import send_again
from gridcredit.office._table import action_named
from gridcredit.office.plan import Refused
from gridcredit.recovery import vacate
from gridcredit.recovery.backup import back_up, restore_backup
from gridcredit.recovery.rebuild import rebuild
from gridcredit.recovery.verify import verify
from gridcredit.store.queries._past import read_history
from tests.support.commands import Installation, becomes
from tests.support.desk import got, open_client
from tests.support.events import (
    clock,
    encoded,
    event,
    needing,
    prices,
    retraction,
    rule_set,
    support,
    write_events,
)
from tests.support.serve import serving, stop
from tests.test_rule_sets import overlay, rmr

LONG_AGO = datetime(2020, 1, 1, tzinfo=UTC)
APPROVAL = overlay("second_approval", "over = 100", "2000-01-01")


def capped(dollars):
    return overlay("unsecured", f"cap = {dollars}", "2000-01-01")


def taking_back(id):
    return event("market_retraction", event=id, reason="It was a slip.")


def office_of(rig):
    async def bus():
        return rig.bus

    return Office(rig.database, bus, lambda: rig.now)


async def start(rig, *files):
    rig.now += 1
    rules = await rules_at_start(office_of(rig), rules_from_texts(files), may_replace=True)
    rig.restart(rules=rules)
    await rig.settle()


async def unsecured(rig):
    return (await rig.report())["customers"]["ACME"]["unsecured"]


def logged(rig):
    events = (json.loads(message.value) for message in rig.topics.logs["market", 0])
    return [each for each in events if each["type"] == "rule_set"]


def changes(rig):
    alerts = {it["id"]: it for it in rig.sent("alerts") if it["kind"] == "rules_changed"}
    return [it["summary"] for it in alerts.values() if it["state"] == "raised"]


def timed(rig, event):
    return event | {"time": datetime.fromtimestamp(rig.now, UTC).isoformat()}


@pytest.fixture
async def unlogged(rig):
    """A book whose rule files are only in Redis, as in formats 1 and 2."""
    await rig.database.clear()
    rig.restart(rules=rules_from_texts((capped(1000),)))
    await rig.play(support(90_000, 0), needing(50_000))
    await rig.settle()
    for number in (0, 1):
        await rig.database.redis.hdel(rig.database.keys(number).meta, "logged_rules")
    return rig


async def test_a_start_keeps_the_books_rules_and_brings_back_none(rig, caplog):
    await rig.play(support(90_000, 0))
    await start(rig, capped(1000))
    await start(rig)
    await start(rig, capped(1000))
    assert (await unsecured(rig), len(logged(rig))) == ("1000.00", 1)

    await start(rig, capped(2000))
    with caplog.at_level(logging.WARNING):
        await start(rig, capped(1000))
    assert "`gridcredit rules set FILE...`" in caplog.text
    await rig.database.clear()
    await start(rig, capped(1000))
    assert (await unsecured(rig), len(logged(rig)), len(changes(rig))) == ("2000.00", 2, 2)
    verdict = await verify(rig.database)
    assert (verdict.drift, verdict.faults) == ([], [])


async def test_monitors_that_start_together_publish_one_set(rig):
    rules = rules_from_texts((capped(1000),))
    await asyncio.gather(*(rules_at_start(office_of(rig), rules, may_replace=True) for _ in "abc"))
    assert len(logged(rig)) == 1


async def test_a_new_books_rules_hold_for_the_past_that_it_loads(rig):
    await rig.database.clear()
    await start(rig, capped(1000))
    await rig.play(stated := support(90_000, 0))
    entries = [Entry(it.time, it) for it in map(parse_event, map(encoded, [stated, *logged(rig)]))]
    assert entries[0].at < entries[1].at
    ledger = History("ACME", load_rules(), entries).ledger_at(entries[0].at)
    assert (ledger.totals()["ACME"].unsecured, changes(rig)) == (100_000, [])


@pytest.mark.parametrize("first", ["start", "rebuild", "restore"])
async def test_stored_rules_carry_over(unlogged, first, monkeypatch):
    rig = unlogged
    monkeypatch.setattr(vacate, "TICK_SECONDS", 0)
    if first == "rebuild":
        options = MonitorOptions(rules_from_texts((capped(7),)), announces=False)
        await rebuild(rig.bus, rig.database, options, replace=True)
        assert await unsecured(rig) == "1000.00"
        await rig.database.clear()
    if first == "restore":
        redis, metas = rig.database.redis, [rig.database.keys(n).meta for n in (0, 1)]
        await back_up(rig.database, file := BytesIO())
        for meta in metas:  # The monitors were given other files after the backup.
            await redis.hset(meta, "rules", json.dumps([capped(2000)]))
        lines = file.getvalue().splitlines(keepends=True)
        await restore_backup(rig.database, lambda: lines, "backup", replace=True)
    await start(rig)
    assert [each["id"] for each in logged(rig)] == [OPENING_ID]
    assert await unsecured(rig) == ("2000.00" if first == "restore" else "1000.00")
    assert len(changes(rig)) == (first == "restore")


async def test_a_change_has_its_author_everywhere_and_cures_nothing_at_once(unlogged):
    rig = unlogged
    await start(rig)
    await rig.play(after=61)
    then = datetime.fromtimestamp(rig.now, UTC)
    await rig.play(change := timed(rig, rule_set(capped(90_000), reason="A new policy.")), after=1)
    await start(rig)
    assert (await rig.report())["customers"]["ACME"]["shortfall"] == "0.00"
    assert [it["status"] for it in rig.sent("collateral-calls")] == ["open"]
    [summary] = changes(rig)
    assert "as ann set them (A new policy.)" in summary

    history = await read_history(rig.database, "ACME", LONG_AGO, recorded=True)
    assert history.ledger_at(then).totals()["ACME"].unsecured == 100_000
    [cause] = explain_change(history, then).causes
    assert (cause.key, cause.parts) == ("rules", {"unsecured": 8_900_000})
    assert cause.effects[0].remark.startswith("ann set the rules to ")
    [act] = [it for it in await read_acts(rig.database, None) if it.event == change["id"]]
    assert (act.by, act.action, "cap" in act.details) == ("ann", "rule_set", False)

    await rig.play(retraction(change, by="bob"))
    await rig.settle()
    assert await unsecured(rig) == "1000.00"
    assert f"as bob retracted {change['id']}" in changes(rig)[-1]


async def test_a_notice_names_the_change_that_made_its_customer_short(rig, redis_url):
    await rig.play(support(90_000, 0), needing(50_000))
    await rig.settle()
    rig.now += 5
    await rig.play(timed(rig, rule_set(capped(1000))))
    await rig.settle()
    await rig.play(after=61)
    async with open_client(rig, redis_url) as client:
        notice = await got(client, "notice", customer="ACME")
    assert "The credit rules were changed on Aug 30, 2024 at 10:00" in json.dumps(notice)


def test_a_dated_rule_is_the_cause_and_not_the_date():
    rules = rules_from_texts((overlay("former_rmr", "most_months = 9", "2025-06-15"),))
    days = [clock(day) | {"time": f"{day}T04:00:00Z"} for day in ("2025-06-14", "2025-06-15")]
    change = replay([rmr(), *days], rules=rules).explain("ACME", start="2025-06-14T12:00")
    [cause] = change.to_json()["causes"]
    assert (cause["key"], cause["amount"]) == ("rules", "100.00")
    assert cause["effects"][0]["remark"].endswith(", from 2025-06-15")


@pytest.mark.parametrize("rules_are", ["stored", "unread"])
async def test_a_customer_that_is_not_stored_has_the_books_controls(rig, rules_are):
    rig.send(rule_set(APPROVAL), clock("2024-08-30"))
    if rules_are == "stored":
        await rig.settle()
    rig.send(support(0, 1000))
    found = await office_of(rig).dossier("ACME")
    assert found.ledger.market.rules.on(found.today).second_approval.over == 100


async def test_a_monitor_rejects_bad_files_and_no_letter_is_sent_again(rig):
    await rig.play(rule_set("name = 3"))
    [letter] = rig.sent("dead-letters")
    assert "files[0]: a rule set needs a name" in letter["cause"]
    with pytest.raises(InputError, match="gridcredit rules set"):
        await send_again(rig.bus, [encoded(rule_set())])
    for id in (OPENING_ID, new_id()):
        with pytest.raises(InputError, match="gridcredit retract"):
            await send_again(rig.bus, [encoded(taking_back(id))])
    await send_again(rig.bus, [encoded(taking_back("rules-1"))])


async def test_a_return_needs_the_approval_that_a_stopped_monitor_has_not_read(rig):
    await rig.play(support(0, 1000), clock("2024-08-30"))
    await rig.settle()
    rig.send(rule_set(APPROVAL))
    order = Order(customer="ACME", action="return", amount="500", by="ann", confirm=True)
    plan = await action_named("order").perform(office_of(rig), order, preview=True)
    assert plan.awaits_approval


async def test_only_a_command_retracts_a_rule_set(rig):
    await rig.play(support(90_000, 0), change := rule_set(capped(1000)))
    asked, retract = {"events": [change["id"]], "by": "ann", "reason": "x"}, action_named("retract")
    with pytest.raises(Refused, match="only a command"):
        await retract.perform(office_of(rig), Retraction(**asked), preview=False)
    await retract.perform(office_of(rig), TypedRetraction(**asked), preview=False)
    await rig.settle()
    assert await unsecured(rig) == "90000.00"


async def test_carried_rules_hold_the_same_prices_in_a_rebuild_and_an_export(rig, tmp_path):
    await rig.database.clear()
    rig.restart(rules=rules_from_texts((overlay("price_limit", "dollars = 50", "2000-01-01"),)))
    await rig.play(prices("DAM", J=51))
    await start(rig)
    live = await rig.report()
    assert live["held"] == 1

    await rig.database.clear()
    await rebuild(rig.bus, rig.database, MonitorOptions(announces=False), replace=False)
    assert await rig.report() == live
    lines = [line + b"\n" async for line in exported_lines(rig.bus)]
    (export := tmp_path / "export.jsonl").write_bytes(b"".join(lines))
    with pytest.warns(GridcreditWarning, match="held"):
        assert replay(export).report() == live


@pytest.mark.parametrize("has_redis", [True, False])
async def test_the_feed_follows_the_rules(rig, monkeypatch, has_redis):
    given, stopping = asyncio.Queue(), asyncio.Event()

    async def run_feed(bus, folder, rules, options, ended):
        given.put_nowait(rules.overlays)
        await ended.wait()

    async def read_history():
        if has_redis:
            return await read_rule_history(rig.database, rig.bus)
        return await read_logged_rules(rig.bus, ())

    monkeypatch.setattr(_by_the_book, "run_feed", run_feed)
    monkeypatch.setattr(_by_the_book, "_LOOK_SECONDS", 0.01)
    feeding = asyncio.create_task(
        _by_the_book.run_feed_by_the_books_rules(rig.bus, read_history, None, None, stopping)
    )
    assert await given.get() == ()
    await rig.play(rule_set(APPROVAL))
    assert await asyncio.wait_for(given.get(), 30) == (APPROVAL,)
    stopping.set()
    await feeding


def test_serve_remembers_its_rules_and_only_their_command_changes_them(tmp_path):
    site, file = Installation(tmp_path, data=tmp_path / "book"), tmp_path / "rules.toml"
    file.write_text(capped(1000))
    with serving(site, "--rules", file) as served:
        served.upload([support(90_000, 0)])
        assert "gridcredit rules set" in served.upload([rule_set()]).text
        stop(served)
    changes = write_events(tmp_path / "e.jsonl", [rule_set(), taking_back(OPENING_ID)])
    refused = site.run("publish", changes, check=False)
    assert (refused.returncode, "0 events" in refused.stdout) == (1, True)
    assert "e.jsonl:2: rejected: event: a rule_set is taken back only by" in refused.stderr
    with serving(site) as served:
        becomes(lambda: served.figure("unsecured"), "1000.00")
        site.run("rules", "reset", "--by", "ann", "--reason", "The policy has ended.")
        becomes(lambda: served.figure("unsecured"), "90000.00")
        site.run("rules", "set", file, "--by", "bob")
        becomes(lambda: served.figure("unsecured"), "1000.00")
        history = json.loads(site.run("rules", "show", "--json").stdout)["history"]
        stop(served)
    assert [(it["by"], it["state"]) for it in history[:2]] == [
        ("bob", "in force"),
        ("ann", "replaced"),
    ]
    assert history[2]["id"] == OPENING_ID
