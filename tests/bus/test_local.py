"""The topics in a folder."""

import fcntl
import subprocess
import sys

import pytest

from gridcredit.bus import MARKET, Bounds, Copied, Outgoing
from gridcredit.bus.local import begin_book, open_local
from gridcredit.errors import StateError
from gridcredit.runtime.folder import Folder, write_whole

BIDS = ("bids", 0)


@pytest.fixture
def folder(tmp_path):
    begin_book(made := Folder(tmp_path / "a book?"), "credit", 1)
    return made


async def test_any_range_comes_back_as_it_was_sent(folder):
    pairs = [(None, b""), (b"", b"\0\x1e"), *((b"%d" % n, b"x" * 9000) for n in range(100))]
    async with open_local(folder) as bus:
        await bus.send(Outgoing("bids", *pair) for pair in pairs[:70])
        await bus.send(Outgoing("bids", *pair) for pair in pairs[70:])
        await bus.copy([Copied(BIDS, 5, b"k", None)])
    pairs.append((b"k", None))
    async with open_local(folder) as bus:
        assert await bus.bounds([BIDS, MARKET]) == {BIDS: Bounds(0, 103), MARKET: Bounds(0, 0)}
        for first, end in ((0, 103), (1, 2), (29, 75), (70, 70), (69, 71), (102, 200)):
            found = await bus.read(BIDS, first, end)
            assert [(it.key, it.value) for it in found] == pairs[first:end]
            assert [it.offset for it in found] == list(range(103))[first:end]
        assert found[0].timestamp == 5


async def test_append_times_rise_even_when_the_clock_goes_back(folder, monkeypatch):
    async with open_local(folder) as bus, open_local(folder) as other:
        for each, topic, now in ((bus, "bids", 2000), (other, "market", 2000), (bus, "bids", 1000)):
            monkeypatch.setattr("gridcredit.bus.sqlite.time.time", lambda now=now: now)
            await each.send([Outgoing(topic, None, b"{}")])
        first, last = await bus.read(BIDS, 0, 2)
        [between] = await bus.read(MARKET, 0, 1)
    assert first.timestamp < between.timestamp < last.timestamp


async def test_a_backlog_of_the_market_comes_alone(folder):
    async with open_local(folder) as bus:
        await bus.send([Outgoing("bids", b"A", b"bid")])
        await bus.send([Outgoing("market", None, b"x" * 2_000_000)] * 3)
        await bus.follow({BIDS: 0, MARKET: 0})
        polls = [{at: len(found) for at, found in (await bus.poll(0)).items()} for _ in range(3)]
        assert polls == [{MARKET: 2}, {MARKET: 1, BIDS: 1}, {}]
        assert await bus.positions() == {BIDS: 1, MARKET: 3}


async def test_past_requirements_do_not_pile_up(folder):
    async with open_local(folder) as bus:
        for value in (b"old", b"new"):
            await bus.send([Outgoing("requirements", b"A", value, 0)])
        [(place, bounds)] = (await bus.bounds([("requirements", 0)])).items()
        assert bounds == (1, 2)
        assert [it.value for it in await bus.read(place, 0, 2)] == [b"new"]


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("book.json", b'{"format": 9, "unheard of": 1}', "format 9.*upgrade gridcredit"),
        ("book.json", b"{", "book.json is damaged"),
        ("book.json", None, "book.json is missing"),
        ("log.sqlite3", b"no database" * 999, "log.sqlite3 is damaged"),
        ("log.sqlite3", None, "log.sqlite3 is missing"),
    ],
    ids=["later", "bad manifest", "no manifest", "bad log", "no log"],
)
async def test_a_folder_that_is_not_whole_is_refused_and_left_alone(folder, name, content, cause):
    async with open_local(folder) as bus:
        await bus.send([Outgoing("bids", b"A", b"bid")])
    file = folder.path / name
    file.write_bytes(content) if content else file.unlink()
    with pytest.raises(StateError, match=cause):
        begin_book(folder, "credit", 1)
        async with open_local(folder) as bus:
            await bus.bounds([BIDS])
    assert (file.read_bytes() if file.exists() else None) == content


_WRITER = """
import sys
from pathlib import Path
from gridcredit.bus.sqlite import LogFile

log = LogFile(Path(sys.argv[1]))
print(flush=True)
for number in range(int(sys.argv[3])):
    log.append({("bids", 0): [(sys.argv[2].encode(), b"%d " % number + b"x" * 100_000)]})
"""


def start_writer(folder, name, count):
    """Return a process that is about to append so many large messages."""
    command = [sys.executable, "-c", _WRITER, str(folder.log), name, str(count)]
    process = subprocess.Popen(command, stdout=subprocess.PIPE)
    with process.stdout:
        process.stdout.readline()
    return process


async def test_processes_that_write_at_once_take_turns_and_lose_nothing(folder):
    async with open_local(folder) as bus:
        with folder.lock("log"):
            writers = [start_writer(folder, name, 60) for name in "ABC"]
            assert await bus.bounds([BIDS]) == {BIDS: Bounds(0, 0)}
        assert [each.wait(60) for each in writers] == [0, 0, 0]  # 18 MB is several checkpoints.
        found = await bus.read(BIDS, 0, 1000)
    for name in (b"A", b"B", b"C"):
        assert [int(it.value.split()[0]) for it in found if it.key == name] == list(range(60))


def test_files_are_flushed_past_the_drives_cache_where_the_system_can(tmp_path, monkeypatch):
    asked = []
    monkeypatch.setattr(fcntl, "F_FULLFSYNC", 51, raising=False)
    monkeypatch.setattr(fcntl, "fcntl", lambda _, command: asked.append(command))
    write_whole(tmp_path / "file", b"whole")
    assert asked == [51, 51]
