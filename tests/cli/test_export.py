"""`gridcredit events`, and a replay of what it prints."""

import asyncio
import json
from datetime import UTC, datetime

import pytest
from click.testing import CliRunner

import gridcredit
from gridcredit.admission._export import exported_lines
from gridcredit.bus import Bounds, Copied, partition_of
from gridcredit.bus.local import begin_book, open_local
from gridcredit.cli import main
from gridcredit.errors import StateError
from gridcredit.events import parse_event
from gridcredit.events.release import Release, digest_of, with_release
from gridcredit.runtime.folder import Folder
from tests.support.events import DAY, encoded, event, needing, support
from tests.support.gate import batch, wheel

NOON = int(datetime(2024, 8, 30, 16, tzinfo=UTC).timestamp() * 1000)
DAY_MS = 86_400_000
INDENTED = json.dumps(support(0, 70) | {"time": "2030-01-01T00:00:00Z"}, indent=1).encode()


def run(*arguments, status=0):
    done = CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)
    assert done.exit_code == status, done.output
    return done


def copied(appended, fields):
    sent = parse_event(message := encoded(fields))
    key = None if sent.topic == "market" else sent.customer.encode()
    return Copied((sent.topic, partition_of(key, 2) if key else 0), appended, key, message)


@pytest.fixture
def book(tmp_path):
    """A bid before its day closed and one after, a held event, a bad message and a stranger."""
    folder = Folder(tmp_path / "book")
    folder.path.mkdir()
    begin_book(folder, "credit", 2)
    messages = [
        copied(NOON, event("closed_through", day=DAY)),
        copied(NOON, needing(100)),
        copied(NOON + 1, needing(7, bid="late")),
        copied(NOON + 2, INDENTED),
        Copied(("dam", 0), NOON + DAY_MS, b"BOLT", b"\xff\n{bad"),
        copied(NOON + 2 * DAY_MS, support(0, 5, "BOLT")),
    ]

    async def fill():
        async with open_local(folder) as bus:
            await bus.copy(messages)

    asyncio.run(fill())
    return folder.path


def exported(book, *arguments):
    return [
        json.loads(line) for line in run("events", *arguments, "--data", book).stdout.splitlines()
    ]


def replayed(tmp_path, lines):
    (path := tmp_path / "export.jsonl").write_text("".join(line + "\n" for line in lines))
    done = CliRunner().invoke(main, ["replay", str(path), "--json"])
    report = json.loads(done.stdout)
    acme = report["customers"]["ACME"]
    counts = report["held"], report["late"], report["rejected"]
    return acme["operating_requirement"], acme["collateral"], counts, done.stderr


def test_a_replay_holds_and_sets_aside_what_the_monitor_would(book, tmp_path):
    lines = run("events", "--data", book).stdout.splitlines()
    *figures, said = replayed(tmp_path, lines)
    assert figures == ["100.00", "0.00", (1, 1, 1)]
    assert "the monitor held it" in said
    assert "the monitor rejected credit.dam:0:0: malformed JSON" in said

    sorted_keys = [json.dumps(json.loads(line), sort_keys=True) for line in lines]
    assert replayed(tmp_path, sorted_keys)[:3] == tuple(figures)
    with pytest.warns(gridcredit.GridcreditWarning):
        assert gridcredit.replay(map(json.loads, lines)).report()["held"] == 1


def test_a_release_finds_an_indented_message_by_its_digest(book, tmp_path):
    release = Release(of=digest_of(INDENTED), by="the desk", time="2024-09-09T00:00:00Z")

    async def release_it():
        async with open_local(Folder(book)) as bus:
            await bus.copy([copied(NOON + 9 * DAY_MS, with_release(INDENTED, release))])

    asyncio.run(release_it())
    lines = run("events", "--data", book).stdout.splitlines()
    assert replayed(tmp_path, lines)[:3] == ("100.00", "70.00", (0, 1, 1))


def test_by_customer_and_period(book):
    def types(*arguments):
        return [line["type"] for line in exported(book, *arguments)]

    assert exported(book)[0]["gridcredit_appended"] == "2024-08-30T16:00:00.000+00:00"
    assert types("ACME") == ["bid", "closed_through", "bid", "credit_support"]
    assert types("--customer", "ACME", "--no-market") == ["bid", "bid", "credit_support"]
    assert types("--from", "2024-08-31", "--to", "2024-09-01") == ["rejected_message"]
    assert "no event in the period names 'acme'" in run("events", "acme", "--data", book).stderr
    backwards = "--from", "2024-09-01", "--to", "2024-08-31"
    assert "--from is after --to" in run("events", *backwards, "--data", book, status=2).stderr


def test_a_bad_append_time_is_named(tmp_path):
    lines = [json.dumps(needing(1)), json.dumps(needing(2) | {"gridcredit_appended": "noon"})]
    *figures, said = replayed(tmp_path, lines)
    assert figures == ["1.00", "0.00", (0, 0, 1)]
    assert "export.jsonl:2: rejected: gridcredit_appended: must be an RFC 3339 time" in said


async def test_a_batch_counts_as_it_was_decided_and_not_until_then(rig, tmp_path):
    await rig.take(support(0, 100), batch("1", wheel("W", 60)), batch("2", wheel("X", 60)))
    rig.send(support(0, 1000), batch("3", wheel("Y", 1)))
    lines = [line.decode() async for line in exported_lines(rig.bus)]
    requirement, _, _, said = replayed(tmp_path, lines)
    assert (requirement, "no decision in the export" in said) == ("60.00", True)


async def test_topics_that_have_lost_their_start_give_only_a_later_period(rig):
    rig.send(needing(1), needing(2))
    rig.now += 100
    rig.send(last := needing(3))
    whole = rig.bus.bounds

    async def cut(places):
        found = await whole(places)
        return {at: Bounds(min(its.end, 1), its.end) for at, its in found.items()}

    rig.bus.bounds = cut
    with pytest.raises(StateError, match=r"removed the first 1 messages of \w+\.bids"):
        _ = [line async for line in exported_lines(rig.bus)]
    since = datetime.fromtimestamp(rig.now - 50, UTC)
    assert [json.loads(it)["id"] async for it in exported_lines(rig.bus, since=since)] == [
        last["id"]
    ]
