"""Outsize input is refused by a process that may take only a little more memory than it has."""

import copy
import io
import json
import subprocess
import sys

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from gridcredit.events import limits
from gridcredit.files import long_lines
from tests.events.test_bounds import EXAMPLES, places
from tests.support.events import encoded, support

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the cap"),
]

CAP = """
import re, resource, sys
def cap(megabytes):
    has = int(re.search(r"VmData:\\s*(\\d+)", open("/proc/self/status").read())[1]) << 10
    resource.setrlimit(resource.RLIMIT_DATA, (has + (megabytes << 20),) * 2)
"""
EVERY_READER = """
from datetime import UTC, datetime
from gridcredit.events import RejectedEvent, parse_event
from gridcredit.files.events import text_entries
cap(150)
for line in sys.stdin.buffer:
    try:
        parse_event(line.strip())
    except RejectedEvent as error:
        print(error)
    if b'"blocks":[{},' in line:
        for data in (line, b"[%s]" % line):
            [(_, _, error, _)] = text_entries(data, "file", datetime.now(UTC))
            assert "blocks[0].mwh: is missing" in str(error), error
"""
COMMAND = """
import gridcredit.cli.commands.replay, gridcredit.files.events.sheets
from gridcredit.cli import main
cap(200)
main(sys.argv[1:])
"""
LIBRARY = """
import gridcredit, gridcredit.files.events.sheets
replay = gridcredit.replay
cap(200)
for path, mode in zip(sys.argv[1::2], sys.argv[2::2]):
    try:
        replay(open(path, mode))
    except gridcredit.InputError as error:
        print(error)
"""
RESTORE = """
from pathlib import Path
from gridcredit.errors import InputError
from gridcredit.recovery.backup_file import backup_lines
cap(100)
for path in sys.argv[1:]:
    try:
        list(backup_lines(Path(path)))
    except InputError as error:
        print(error)
"""
HUGE = 600_000_000
GOOD = encoded(support(1, 2)) + b"\n"


def capped(program, *arguments, **more):
    command = [sys.executable, "-c", CAP + program, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, timeout=120, **more)


def stuffed():
    """Yield each type of event with each of its lists and mappings full of bad items."""
    seen = set()
    for each in EXAMPLES:
        for index, (holder, key) in enumerate(places(each)):
            is_field = holder is each or each["type"] == "bid_batch"
            kind = each["type"], key if is_field else None, type(holder[key])
            is_block = isinstance(holder[key], dict) and isinstance(key, int)
            if isinstance(holder[key], list | dict) and not is_block and kind not in seen:
                seen.add(kind)
                fields = copy.deepcopy(each)
                inner, _ = list(places(fields))[index]
                is_list = isinstance(inner[key], list)
                inner[key] = [{}] * 340_000 if is_list else {f"{n:x}": [] for n in range(95_000)}
                yield json.dumps(fields, separators=(",", ":")).encode()


def test_a_megabyte_of_bad_items_is_refused_at_the_first():
    messages = list(stuffed())
    assert len(messages) > 15
    assert all(900_000 < len(each) <= limits.MESSAGE_BYTES for each in messages)
    done = capped(EVERY_READER, input=b"\n".join(messages))
    assert done.returncode == 0, done.stderr[-2000:]
    causes = done.stdout.decode().splitlines()
    assert len(causes) == len(messages)
    assert [cause for cause in causes if len(cause) > 400 or "000 more" in cause] == []


def with_a_hole(path, before, after):
    """The long line is of zeros, which take no room on the disk."""
    with path.open("wb") as file:
        file.write(before)
        file.seek(HUGE, io.SEEK_CUR)
        file.write(b"x" + after)
    return path


@pytest.mark.parametrize(
    ("before", "after", "number"),
    [
        (GOOD + b'{"a":"', b'"}\n', 2),
        (b'{"type":"', b"\n" + GOOD, 1),
        (b"a header", b"\r\n" + GOOD, 1),
        (GOOD.replace(b"\n", b"\r") + b"x", b"\r", 2),
        (GOOD + b'{"a":"\xe9"}\n', b"", 3),
    ],
    ids=["last", "first", "not JSON", "CR", "Windows-1252"],
)
def test_a_huge_line_is_rejected_and_the_others_count(tmp_path, before, after, number):
    path = with_a_hole(tmp_path / "events.jsonl", before, after)
    with path.open("rb") as piped:
        done = capped(COMMAND, "replay", path if number > 1 else "-", "--json", stdin=piped)
    assert done.returncode == 1
    assert f":{number}: rejected: the line has 6000000".encode() in done.stderr, done.stderr
    assert list(json.loads(done.stdout)["customers"]) == ["ACME"]


@pytest.mark.parametrize(
    ("command", "before", "cause"),
    [
        ("replay", b"type,customer\nbid,", ":2: the line is longer than 8 MiB"),
        ("replay", b'[{"a":"', ":1: the line is longer than 128 MiB; write one event a line"),
        ("replay", GOOD.decode().encode("utf-16"), ":2: the line is longer than 8 MiB"),
        ("replay - --rules", b"#", ":1: the line is longer than 8 MiB"),
        ("rates --month 2025-03", b"Time Stamp,Name\n", ":2: the line is longer than 8 MiB"),
    ],
    ids=["table", "array", "UTF-16", "rules", "prices"],
)
def test_any_other_file_with_a_huge_line_is_refused_whole(tmp_path, command, before, cause):
    path = with_a_hole(tmp_path / "given.csv", before, b"\n")
    done = capped(COMMAND, *command.split(), path, input=b"")
    assert done.returncode == 1
    assert f"{path}{cause}".encode() in done.stderr, done.stderr


def test_the_library_holds_no_huge_line_of_an_open_file(tmp_path):
    lines = with_a_hole(tmp_path / "events.jsonl", GOOD + b'{"a":"', b'"}\n')
    table = with_a_hole(tmp_path / "bids.csv", b"type,customer\nbid,", b"\n")
    done = capped(LIBRARY, lines, "rb", table, "r", text=True)
    assert "<argument 1>:2: rejected: the line has 6000000" in done.stderr, done
    assert "<argument 1>:2: the line is longer than 8 MiB" in done.stdout, done


def test_restore_holds_no_huge_line_of_what_is_not_a_whole_backup(tmp_path):
    head = b'{"gridcredit_backup":1,"format":2,"partitions":1}\n'
    starts = b"", head, head + b'{"partition":0,"key":"'
    paths = [with_a_hole(tmp_path / str(n), it, b"\n") for n, it in enumerate(starts)]
    done, long = capped(RESTORE, *paths, text=True), "the line is longer than 8 MiB, and"
    assert done.stdout.splitlines() == [
        f"{paths[0]}:1: {long} is not a line of a gridcredit backup",
        f"{paths[1]}:2: {long} is not a line of a gridcredit backup",
        f"{paths[2]}:2: {long} the backup is cut short or has been changed",
    ], done.stderr


@settings(max_examples=300, deadline=None, derandomize=True, database=None)
@given(st.lists(st.tuples(st.integers(0, 20), st.sampled_from([b"\n", b"\r", b"\r\n", b""]))))
@example([(8, b"\n"), (9, b"")])
def test_only_long_lines_change_wherever_a_read_ends(lines):
    data = b"".join(b"x" * size + end for size, end in lines)
    expected = b""
    for line in data.splitlines(keepends=True):
        size = len(line.rstrip())
        expected += b"%s%d%s" % (long_lines.MARK, size, line[size:]) if size > 8 else line
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(long_lines, "LINE_BYTES", 8)
        patch.setattr(long_lines, "_PIECE_BYTES", 5)
        assert long_lines.marking(io.BufferedReader(io.BytesIO(data))).read() == expected
