"""A row of the table is all that an action needs, and every row has the lock and a preview."""

import asyncio
import json
import subprocess
import sys
import time
from contextlib import asynccontextmanager
from functools import reduce

import click
import pytest
from click.testing import CliRunner

from gridcredit.cli import main
from gridcredit.desk.tokens import Tokens, mint
from gridcredit.desk.uploads._senders import barred_to
from gridcredit.events.names import Name
from gridcredit.events.numbers import Quantity
from gridcredit.office import _office
from gridcredit.office._action import Action, Command, on_dossier
from gridcredit.office._requests import Authored
from gridcredit.office._retractions import TypedRetraction
from gridcredit.office._table import ACTIONS, action_named
from gridcredit.office.plan import Plan, Refused, new_event, with_effect
from gridcredit.store.layout._keys import turn_key
from tests.support.desk import got, open_client
from tests.support.events import needing, support


class Grant(Authored):
    customer: Name
    amount: Quantity
    collateral: Quantity = 0


def plan_grant(dossier, grant, by):
    amounts = {"unsecured": grant.amount, "collateral": grant.collateral}
    event = new_event(dossier, "credit_support", by, **amounts)
    cautions = ["That is a lot."] if grant.amount > 1000 else []
    return with_effect(Plan(dossier.customer, "Grant", [event], cautions), dossier)


@pytest.fixture
def trial():
    commands = [Command("trial grant CUSTOMER AMOUNT"), Command("customer grant CUSTOMER AMOUNT")]
    row = Action("grant", Grant, on_dossier(plan_grant), "Grant credit.", "/grant", commands)
    ACTIONS.append(row)
    yield
    ACTIONS.remove(row)


@pytest.fixture
def run(rig, redis_url, monkeypatch):
    """Run a command on the rig's Redis and topics. Its clock is the real one, so the rig's is."""

    @asynccontextmanager
    async def open_bus(settings, create):
        yield rig.bus

    async def run(line):
        env = {"GRIDCREDIT_REDIS": redis_url, "GRIDCREDIT_PREFIX": rig.database.prefix}
        done = await asyncio.to_thread(CliRunner().invoke, main, line.split(), env=env)
        assert isinstance(done.exception, SystemExit | None), done.exception
        rig.now = max(rig.now, time.time())
        return done

    monkeypatch.setattr("gridcredit.cli.changing.open_checked_bus", open_bus)
    rig.now = time.time()
    return run


def sent(rig):
    return rig.sent("customers") + rig.sent("market") + rig.sent("settlements")


async def test_a_new_row_has_a_route_that_is_described_and_guarded(trial, rig, redis_url, tmp_path):
    path, body = tmp_path / "tokens.toml", {"customer": "ACME", "amount": "5000"}
    roles = {"analyst": None, "viewer": None, "feed": None, "customer": "ACME"}
    tokens = {role: mint(path, f"the {role}", role, its) for role, its in roles.items()}
    await rig.play(support(1, 0))
    async with open_client(rig, redis_url, Tokens(path)) as api:
        for role in ("viewer", "feed", "customer", "analyst"):
            api.headers["Authorization"] = f"Bearer {tokens[role]}"
            seen = await api.post("/api/grant?preview=true", json=body)
            assert seen.status_code == (200 if role == "analyst" else 403)
        assert (seen.json()["after"]["unsecured"], seen.json()["made"]) == ("5000.00", False)
        assert (await api.post("/api/grant", json=body)).status_code == 409
        assert len(rig.sent("customers")) == 1
        await api.post("/api/grant", json=body | {"confirm": True, "by": "another"})
        await rig.play()
        assert (await got(api, "customer", customer="ACME"))["unsecured"] == "5000.00"
        assert rig.sent("customers")[-1]["by"] == "the analyst"
        route = (await api.get("/openapi.json")).json()["paths"]["/api/grant"]["post"]
    schema = route["requestBody"]["content"]["application/json"]["schema"]
    assert (route["description"], schema["required"]) == ("Grant credit.", ["customer", "amount"])


async def test_a_new_row_has_its_commands_in_a_new_group_and_in_an_old_one(trial, rig, run):
    await rig.play(support(1, 0))
    assert "grant  Grant credit." in (await run("trial --help")).output
    assert "Nothing is changed" in (await run("trial grant ACME 5000 --preview")).output
    assert "That is a lot" in (await run("trial grant ACME 5000")).output
    assert (await run("trial grant ACME 5,000")).exit_code == 2
    assert len(rig.sent("customers")) == 1
    done = await run("customer grant ACME 5000 --collateral 7 --confirm --by bo --json")
    assert json.loads(done.stdout)["events"] == [rig.sent("customers")[-1]["id"]]
    await rig.play()
    figures = (await rig.report())["customers"]["ACME"]
    assert (figures["unsecured"], figures["collateral"]) == ("5000.00", "7.00")


def test_every_row_is_reached_by_its_commands():
    context = click.Context(main)
    for command in (command for action in ACTIONS for command in action.commands):
        found = reduce(lambda group, word: group.get_command(context, word), command.words, main)
        assert {"preview", "by"} <= {each.name for each in found.params}, command.usage


@pytest.fixture
async def called(rig, run, ann):
    """ACME has an open call and a held event. Return the call's id and the event's entry."""
    await rig.play(
        support(0, 1000), needing(21_000), support(5, 5) | {"time": "2099-01-01T00:00:00Z"}
    )
    await rig.play(after=61)
    await rig.settle()
    [held] = (await got(ann.api, "held"))["messages"]
    return rig.sent("collateral-calls")[0]["id"], held


async def test_the_routes_that_answer_202_have_a_preview(rig, ann, called):
    (call, held), before = called, sent(rig)
    bidding = {"customer": "ACME", "markets": ["tcc"], "reason": "Overdue."}
    for path, body, words in (
        (f"calls/{call}/acknowledge", {}, f"Acknowledgement of {call}, revision 1"),
        ("bidding/suspend", bidding, "Suspension of ACME in tcc"),
        ("bidding/restore", bidding, "Restoration of ACME in tcc"),
        (
            "held/release",
            {"messages": [held["digest"]]},
            f"Release of credit_support {held['event']}",
        ),
        ("held/dismiss", {"messages": [held["digest"]]}, "Dismissal of credit_support"),
    ):
        seen = await ann.post(path, preview=True, **body)
        assert (seen["made"], seen["events"], words in seen["summary"]) == (False, [], True)
    assert "still short" in await ann.post(f"calls/{call}/confirm-cure", 409, preview=True)
    assert sent(rig) == before


async def test_every_route_waits_for_the_lock_unless_it_previews(rig, ann, called, monkeypatch):
    monkeypatch.setattr(_office, "_WAIT_SECONDS", 0)
    samples = {"customer": "ACME", "action": "wire", "amount": "1", "due": "2099-01-05"}
    samples |= {"request": "R", "text": "T", "messages": ["M"], "events": ["E"], "reason": "R"}
    before = sent(rig)
    async with ann.api.desk.office.turn():
        for action in (action for action in ACTIONS if action.route):
            path = "/api" + action.route.format(call=called[0])
            body = {it: samples[it] for it in action.request.model_fields if it in samples}
            made = await ann.api.post(path, json=body | {"by": "ann"})
            assert "another change is still being made" in made.text, path
            seen = await ann.api.post(path, params={"preview": True}, json=body | {"by": "ann"})
            assert seen.status_code < 500, path
    assert sent(rig) == before


async def test_the_lock_is_renewed_while_a_plan_is_made(rig, ann, monkeypatch):
    monkeypatch.setattr(_office, "_TURN_SECONDS", 10)
    redis, key = rig.database.redis, turn_key(rig.database.prefix)
    async with ann.api.desk.office.turn(), asyncio.timeout(60):
        await redis.persist(key)
        while await redis.pttl(key) < 0:
            await asyncio.sleep(0.05)
    assert not await redis.exists(key)


async def test_a_call_is_acknowledged_by_command_and_previews_send_nothing(rig, run, called):
    before = sent(rig)
    for line in (
        "call acknowledge ACME",
        "bidding suspend ACME --reason Overdue",
        f"held release {called[1]['event']}",
        f"held dismiss {called[1]['digest']}",
        "dead-letters dismiss --all",
    ):
        assert "Nothing is changed" in (await run(f"{line} --preview")).output
    line = f"held retract {called[1]['event']} --reason False --yes --preview"
    assert "Nothing was sent" in (await run(line)).output
    assert sent(rig) == before
    assert "has only 1" in (await run("call acknowledge ACME --revision 2")).output
    assert (await run("call acknowledge ACME --by bo")).exit_code == 0
    await rig.play(after=1)
    assert rig.sent("collateral-calls")[-1]["acknowledged_by"] == "bo"


async def test_a_retraction_takes_back_no_more_than_was_agreed_to(rig, ann):
    await rig.play(support(0, 1000))
    action, office = action_named("retract"), ann.api.desk.office
    request = TypedRetraction(events=[], customer="ACME", by="ann", reason="A slip.")
    shown = (await action.perform(office, request, preview=True)).version
    await rig.play(needing(5))
    with pytest.raises(Refused, match="has changed since its preview"):
        await action.perform(office, request.model_copy(update={"version": shown}), preview=False)
    assert [each["type"] for each in rig.sent("customers")] == ["credit_support"]


def test_the_types_that_a_feed_may_not_upload():
    calls = (
        "call_acknowledged cure_confirmed call_disputed call_extended call_note call_notice_sent"
    )
    others = "dismissal history_load customer_profile gridcredit_release"
    nobodys = "rule_set collateral_return collateral_request bidding_suspension"
    assert barred_to("feed") == set(f"{calls} {others} {nobodys}".split())


@pytest.mark.slow
@pytest.mark.parametrize("line", ["replay", "status", "collateral show", "submit"])
def test_a_command_that_is_no_action_does_not_import_the_table(line):
    program = f"""
import sys
from gridcredit.cli import main
main({[*line.split(), "--help"]}, standalone_mode=False)
assert "gridcredit.office._table" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", program], check=True, capture_output=True)
