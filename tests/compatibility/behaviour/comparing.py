"""The records, and how what is seen today may differ from them."""

import json
import lzma
import re
import tomllib
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import pytest

from tests.compatibility.behaviour.normalising import without_today

HERE = Path(__file__).parent
ABSENT = "<absent>"
_FIELD = re.compile(r"[a-z][a-z0-9_]*")
"""Any other key is data, such as a customer's name or a topic's."""
_REQUIREMENT_ID = re.compile(r"(\d+-\d{13})-\d+-(\d+)")
"""Its third number counts the partition's commits, which depend on how the worker steps."""


def read_record(path):
    """Return a history's steps, each with what the release made of it."""
    return [json.loads(line) for line in lzma.decompress(path.read_bytes()).splitlines()]


def write_record(path, entries):
    text = "".join(json.dumps(entry) + "\n" for entry in entries)
    path.write_bytes(lzma.compress(text.encode()))


def name_of(path):
    return f"{path.parent.name}/{path.name.partition('.')[0]}"


def title_of(step):
    if step["do"] == "ask":
        return f"{step['method']} {step['path']} as {step['user']}"
    if step["do"] == "run":
        return " ".join(["gridcredit", *step["words"]])
    return step["do"]


class Difference(NamedTuple):
    place: str
    was: object
    now: object

    def __str__(self):
        was, now = (json.dumps(it, ensure_ascii=False)[:1500] for it in (self.was, self.now))
        return f"at:  {self.place}\nwas: {was}\nnow: {now}"


def differences(was, now, place, is_added=lambda _: False):
    """Yield all that is lost or changed. An object may gain fields.

    An item that `is_added` to a list is at `+`, and moves no other.
    """
    if isinstance(was, dict) and isinstance(now, dict):
        gained = [key for key in now if key not in was and not _FIELD.fullmatch(key)]
        for key in (*was, *gained):
            yield from differences(
                was.get(key, ABSENT), now.get(key, ABSENT), f"{place}/{key}", is_added
            )
    elif isinstance(was, list) and isinstance(now, list):
        added = list(filter(is_added, (Difference(f"{place}/+", ABSENT, item) for item in now)))
        yield from added
        now = [item for item in now if all(item is not each.now for each in added)]
        for n in range(max(len(was), len(now))):
            yield from differences(_item(was, n), _item(now, n), f"{place}/{n}", is_added)
    elif _without_commit(was) != _without_commit(now) or type(was) is not type(now):
        yield Difference(place, was, now)


def _without_commit(value):
    found = _REQUIREMENT_ID.fullmatch(value) if isinstance(value, str) else None
    return found.groups() if found else value


def _item(items, n):
    return items[n] if n < len(items) else ABSENT


@dataclass(frozen=True)
class Intended:
    """An entry of `intended.toml`."""

    history: str
    at: str
    reason: str
    was: str = "*"
    now: str = "*"

    def covers(self, difference):
        pairs = zip((self.at, self.was, self.now), difference, strict=True)
        return all(_matches(pattern, value) for pattern, value in pairs)


def _matches(pattern, value):
    text = value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
    return re.fullmatch(".*".join(map(re.escape, pattern.split("*"))), text, re.DOTALL)


def read_intended():
    entries = tomllib.loads((HERE / "intended.toml").read_text("utf-8")).get("difference", ())
    return [Intended(**entry) for entry in entries]


async def check_record(player, path, folder):
    """Play a record's steps. Fail with the first differences, and put them all in `folder`."""
    history, found = name_of(path), []
    intended = [each for each in read_intended() if each.history == history]
    additions = [each for each in intended if each.at.endswith("/+")]

    def is_added(difference):
        return any(each.covers(difference) for each in additions)

    for number, entry in enumerate(read_record(path), 1):
        seen = await player.play(entry["step"])
        place = f"{number} {title_of(entry['step'])}: "
        found += differences(without_today(entry["seen"]), seen, place, is_added)

    if wrong := [it for it in found if not any(each.covers(it) for each in intended)]:
        (every := folder / "differences.txt").write_text("\n\n".join(map(str, wrong)), "utf-8")
        first = "\n\n".join(map(str, wrong[:3]))
        pytest.fail(f"{history} differs in {len(wrong)} places; see {every}\n\n{first}", False)
    if unused := [each for each in intended if not any(map(each.covers, found))]:
        pytest.fail(f"no difference matches these entries of intended.toml: {unused}", False)
