"""Files that are put in the inbox, on a clock that is turned by hand."""

import json
import sys

import pytest

from gridcredit.errors import Unavailable
from gridcredit.office._dead_letters import dismissal_of
from gridcredit.office._sending import Signature, send
from gridcredit.serve.arrivals import DOUBTFUL_SECONDS, QUIET_SECONDS, Arrivals
from gridcredit.serve.inbox import Inbox
from gridcredit.store.layout._records import instant
from gridcredit.store.queries._status import read_status
from tests.support.desk import got, open_client
from tests.support.serve import BUSES, MIS, SUPPORT


@pytest.fixture
async def inbox(rig, redis_url, tmp_path):
    async with open_client(rig, redis_url) as client:
        box = Inbox(tmp_path, client.desk, rig.bus, Arrivals(lambda: rig.now))

        async def after(seconds):
            """Let time pass, and return the collateral in each event that has been sent."""
            await box.sweep()
            rig.now += seconds
            await box.sweep()
            return [it["collateral"] for it in rig.sent("customers") if "collateral" in it]

        box.after, box.client = after, client
        yield box


def results(folder):
    return [json.loads(path.read_text()) for path in sorted(folder.glob("*.result.json"))]


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux tells who has a file open")
async def test_a_file_is_not_taken_while_its_writer_has_it_open(inbox, tmp_path):
    with (tmp_path / "support.csv").open("wb", buffering=0) as file:
        file.write(SUPPORT)
        assert await inbox.after(3600) == []
        file.write(b"ACME2,0,7\n")
    assert await inbox.after(QUIET_SECONDS / 2) == []
    assert sorted(await inbox.after(QUIET_SECONDS)) == ["100", "7"]


async def test_a_file_that_ends_in_midline_gets_longer_and_a_draft_for_ever(inbox, tmp_path):
    (tmp_path / "support.csv").write_bytes(SUPPORT[:-2])
    for name in (".hidden.csv", "~$lock.xlsx", "more.csv.part"):
        (tmp_path / name).write_bytes(SUPPORT.replace(b"100", b"1"))
    assert await inbox.after(QUIET_SECONDS) == []
    (tmp_path / "support.csv").write_bytes(SUPPORT[:-1])
    assert await inbox.after(DOUBTFUL_SECONDS) == ["100"]
    assert [it["accepted"] for it in results(tmp_path / "done")] == [1]


async def test_each_file_is_moved_aside_with_its_result(inbox, tmp_path):
    inbox.client.desk.uploads.buses = BUSES
    files = {"a.csv": SUPPORT, "b.csv": SUPPORT + b"B,0,x\n", "c.csv": b"a,b\n", "d.txt": MIS}
    for name, content in files.items():
        (tmp_path / name).write_bytes(content)
    (tmp_path / "e.csv").symlink_to(__file__)
    assert await inbox.after(DOUBTFUL_SECONDS) == ["100"]
    assert [path.name for path in tmp_path.iterdir() if not path.is_dir()] == []

    done, rejected = results(tmp_path / "done"), results(tmp_path / "rejected")
    assert [(it["name"], it["accepted"]) for it in done] == [("a.csv", 1), ("d.txt", 1)]
    assert rejected[0]["rejected"][0]["place"] == "b.csv:3"
    assert ["no header" in rejected[1]["error"], "a link" in rejected[2]["error"]] == [True, True]
    kept = {path.name[-5:]: path.read_bytes() for path in tmp_path.glob("*/*_[a-d].???")}
    assert b"sesame" not in kept.pop("d.txt")
    assert kept == {name: files[name] for name in ("a.csv", "b.csv", "c.csv")}
    listed = (await got(inbox.client, "files"))["files"]
    assert [it["name"] for it in listed if it["error"] or it["rejected"]] == [
        *("e.csv", "c.csv", "b.csv")
    ]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (SUPPORT + b"B,0,x\nC,0,y\n", "a.csv:3: column 'collateral': 'x' is not a number (and 1"),
        (b"a,b\n", "no header"),
        (SUPPORT.splitlines(keepends=True)[0], "a.csv"),
    ],
)
async def test_a_bad_file_is_an_alert_until_it_is_dismissed(rig, inbox, tmp_path, content, cause):
    (tmp_path / "a.csv").write_bytes(content)
    (tmp_path / "b.csv").write_bytes(SUPPORT.replace(b"100", b"5"))
    await inbox.after(DOUBTFUL_SECONDS)
    await rig.settle()
    rig.now += 10
    await rig.settle()
    [alert] = [it for it in rig.sent("alerts") if it["kind"] == "rejected_messages"]
    [result] = (tmp_path / "rejected").glob("*.result.json")
    assert cause in alert["summary"] and result.name in alert["summary"]
    [warning] = (await read_status(rig.database)).uncounted()
    assert "dealt with: 1;" in warning

    _, dismissals = await dismissal_of(
        rig.bus, (), Signature("an analyst", instant(int(rig.now * 1000)))
    )
    await send(rig.bus, dismissals)
    await rig.settle()
    assert (await read_status(rig.database)).uncounted() == []


async def test_no_copy_is_kept_of_a_refused_file_that_may_hold_a_password(inbox, tmp_path):
    (tmp_path / "a.txt").write_bytes(b"User: birch\nPassword: sesame\n900101,07/15/2025 16:00\n")
    assert await inbox.after(DOUBTFUL_SECONDS) == []
    copy, result = sorted(path for path in tmp_path.rglob("*") if path.is_file())
    assert b"was not kept" in copy.read_bytes()
    assert b"sesame" not in result.read_bytes()


async def test_an_upload_that_comes_again_is_not_passed_over_quietly(inbox, tmp_path):
    inbox.client.desk.uploads.buses = BUSES
    for name in ("a.txt", "b.txt"):
        (tmp_path / name).write_bytes(MIS)
        await inbox.after(DOUBTFUL_SECONDS)
    [first], [again] = results(tmp_path / "done"), results(tmp_path / "rejected")
    assert (first["accepted"], again["accepted"]) == (1, 0)
    assert "state the file anew" in again["warnings"][-1]["cause"]


async def test_a_file_that_breaks_its_reader_is_put_aside(inbox, tmp_path, monkeypatch):
    monkeypatch.setattr("gridcredit.desk.uploads.reading.text_entries", lambda *_, **__: 1 / 0)
    (tmp_path / "support.csv").write_bytes(SUPPORT)
    assert await inbox.after(DOUBTFUL_SECONDS) == []
    assert "ZeroDivisionError" in results(tmp_path / "rejected")[0]["error"]


async def test_a_file_waits_while_it_cannot_be_made_durable(rig, inbox, tmp_path, monkeypatch):
    async def full(_):
        raise Unavailable("the disk is full")

    (tmp_path / "support.csv").write_bytes(SUPPORT)
    with monkeypatch.context() as patched, pytest.raises(Unavailable):
        patched.setattr(rig.bus, "send", full)
        await inbox.after(DOUBTFUL_SECONDS)
    assert await inbox.after(0) == ["100"]
