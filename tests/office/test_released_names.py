"""The released helpers that the table of actions has replaced still do their work."""

import json
from datetime import UTC, datetime

import click
from click.testing import CliRunner
from gridcredit.desk.changing import Authored, change, clerk_of
from gridcredit.desk.signing import Signed
from gridcredit.recovery.dead_letters import dismiss_letters, resend_letters
from gridcredit.store.aside import read_set_aside

from gridcredit.bus import Outgoing
from gridcredit.cli.changing import change_options
from gridcredit.cli.commands.collateral import give_back
from gridcredit.desk.access import User
from gridcredit.office.customers import Particulars, plan_particulars
from gridcredit.store import actions
from tests.support.events import encoded, support

NOBODY = User(name=None, role="analyst", customer=None)


async def test_a_clerk_previews_and_makes_a_change(rig, ann):
    def planner(dossier, by):
        return plan_particulars(dossier, Particulars(unsecured="7"), by)

    await rig.play(support(1, 0))
    seen = await (await clerk_of(ann.api.desk)).preview("ACME", lambda it: planner(it, "bo"))
    assert (seen.effect(made=False).after.unsecured, len(rig.sent("customers"))) == ("7.00", 1)
    made = await change(ann.api.desk, NOBODY, Authored(by="bo"), "ACME", planner, preview=False)
    assert made.events == [rig.sent("customers")[-1]["id"]]
    assert Authored(by="bo").author(NOBODY) == "bo"


async def test_messages_are_released_resent_and_dismissed(rig):
    await rig.play(support(1, 0, "HELD") | {"time": "2099-01-01T00:00:00Z"})
    signed = Signed(by="bo").signature(NOBODY, datetime.fromtimestamp(rig.now, UTC))
    await actions.release_entries(rig.bus, await read_set_aside(rig.database), signed)
    rig.topics.append(Outgoing("bids", b"LOST", encoded(support(1, 0, "LOST")), 0))
    rig.topics.append(Outgoing("bids", b"x", b"{no event", 0))
    await rig.settle()
    *_, lost, broken = (letter["id"] for letter in rig.sent("dead-letters"))
    assert await resend_letters(rig.bus, [lost], signed) == 1
    assert [it.id for it in await dismiss_letters(rig.bus, [broken], signed)] == [broken]
    await rig.settle()
    assert set((await rig.report())["customers"]) == {"HELD", "LOST"}
    assert await read_set_aside(rig.database) == []


def test_a_program_still_builds_its_own_command():
    @click.command()
    @change_options(reason=True)
    def command(change):
        click.echo(json.dumps([change.signed.by, change.signed.reason, change.preview]))

    line = "--by bo --reason Why --preview"
    assert json.loads(CliRunner().invoke(command, line.split()).stdout) == ["bo", "Why", True]
    assert give_back.name == "return"
