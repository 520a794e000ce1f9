"""`gridcredit retract` on files and on a folder, and what `replay` says of retractions."""

import json
import os
import pty
import subprocess

import pytest
from click.testing import CliRunner

from gridcredit.cli import main
from gridcredit.office._retraction_trial import plan_retraction
from gridcredit.whatif.retracting import Search
from tests.monitor.test_mistakes import an_import, close
from tests.support.commands import COMMAND, Installation, becomes
from tests.support.events import DAY, event, needing, retraction, settlement, write_events
from tests.support.serve import serving, stop


def run(*arguments):
    return CliRunner().invoke(main, [*map(str, arguments)])


def test_from_files_it_prints_the_line_that_takes_the_event_back(tmp_path):
    path = write_events(tmp_path / "a.jsonl", [needing(500), stray := settlement("external", 12)])
    done = run("retract", stray["id"], "--events", path, "--reason", "not theirs", "--by", "desk")
    assert "requirement $12.00 $500.00" in " ".join(done.stderr.split())
    (tmp_path / "b.jsonl").write_text(done.stdout)
    again = run("replay", path, tmp_path / "b.jsonl", "--json")
    figures = json.loads(again.stdout)["customers"]["ACME"]
    assert (figures["operating_requirement"], again.stderr) == ("500.00", "")


def test_every_event_that_shares_the_id_is_shown_even_a_late_one(tmp_path):
    events = needing(5, id="X"), event("closed_through", day=DAY), needing(6, id="X")
    path = write_events(tmp_path / "a.jsonl", [events[0], *events])
    plan = json.loads(run("retract", "X", "--events", path, "--reason", "r", "--json").stdout)
    assert [each["state"] for each in plan["events"]] == ["counted", "late"]
    assert (plan["changes"][0]["after"], plan["sent"]) == (None, False)
    assert "both would go" in plan["warnings"][0]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["X"], "used by 'ACME', 'B'"),
        (["X", "--market"], "no kept event of the market has the id 'X'"),
        (["undo"], "under a new id"),
        (["Y"], "retracted already, by undo"),
        (["--all"], "--all with --customer"),
        (["--all", "--customer", "acme"], "letter case counts"),
        (["X", "--customer", "B", "--by", "a\nb"], "--by"),
        (["Z", "--anyway"], "with --customer or --market"),
    ],
)
def test_a_refusal_gives_the_way_out(tmp_path, arguments, words):
    events = [needing(5, id="X"), needing(5, id="X", customer="B"), needing(6, id="Y")]
    path = write_events(tmp_path / "a.jsonl", [*events, retraction(events[2], id="undo")])
    done = run("retract", *arguments, "--events", path, "--reason", "r")
    assert (done.exit_code > 0, done.stdout) == (True, "")
    assert words in done.stderr


def test_replay_warns_of_a_retraction_that_matches_no_event(tmp_path):
    first, second = needing(5), needing(6)
    events = retraction(first), first, second, retraction(second, customer="OTHER")
    done = run("replay", write_events(tmp_path / "a.jsonl", events))
    [warning] = done.stderr.splitlines()
    assert f"a.jsonl:4: warning: it retracts '{second['id']}', which matches no event" in warning
    assert done.exit_code == 0


async def test_it_warns_of_deleted_days_and_of_beaten_events_that_were_not_kept(rig):
    await rig.play(*an_import(), stray := settlement("external", 12))
    for partition in rig.worker.partitions.values():
        partition.progress.lacks_losers = True
    await close(rig, "2024-08-25")
    plan = await plan_retraction(rig.database, Search([stray["id"]], None))
    deleted, beaten = plan.warnings
    assert ("read them from the topics" in deleted, "may not stand again" in beaten) == (True, True)


@pytest.mark.slow
def test_on_a_folder_it_asks_at_a_terminal_and_sends_only_on_a_yes(tmp_path):
    site = Installation(tmp_path, data=tmp_path / "book")

    def answer(word):
        ours, theirs = pty.openpty()
        os.write(ours, word)
        command = [*COMMAND, "retract", stray["id"], "--reason", "not theirs"]
        given = {"env": os.environ | site.env, "capture_output": True, "text": True, "timeout": 60}
        try:
            return subprocess.run(command, stdin=theirs, check=True, **given).stdout
        finally:
            os.close(ours)
            os.close(theirs)

    with serving(site) as served:
        ahead = needing(900, time="2135-01-01T00:00:00Z")
        served.upload([needing(500), stray := settlement("external", 12), ahead])
        becomes(lambda: served.figure("requirement"), "12.00")
        assert "Nothing was sent" in answer(b"n\n")
        assert "Retractions sent: 1" in answer(b"y\n")
        becomes(lambda: served.figure("requirement"), "500.00")
        assert "over a day ahead" in site.run("held").stdout
        site.run("held", "release", ahead["id"])
        becomes(lambda: served.figure("requirement"), "900.00")
        stop(served)
