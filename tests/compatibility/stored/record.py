"""Store a book as this code does: `python -m tests.compatibility.stored.record FOLDER`.

It also records what this code answers from the stored book, and how it goes on from it.
"""

import asyncio
import json
import os
import sys
import tarfile
import tempfile
from datetime import UTC, datetime
from pathlib import Path
from unittest.mock import patch

os.environ["GRIDCREDIT_SHIPPED_RULES_UNTIL"] = "2005-04-01"  # As in every test.

from gridcredit.desk.tokens import mint
from tests.compatibility.behaviour.comparing import write_record
from tests.compatibility.behaviour.histories import SHORT_LOOK_BACKS, read_the_book
from tests.compatibility.behaviour.player import USERS, open_player
from tests.compatibility.behaviour.script import Script
from tests.compatibility.stored.forms import save_keys, unpack_folder
from tests.support.events import clock, needing, own, retraction, support
from tests.support.gate import batch, suspension, wheel
from tests.support.long_story import LongStory

_RULES = SHORT_LOOK_BACKS + 'second_approval = { section = "our policy", over = 1000 }\n'
_OPTIONS = {"rules": [_RULES], "history_days": 20, "pool_seconds": 900}
_HOUR = "2024-06-20T12:00:00-04:00"
_COIL = {"customer": "COIL"}


async def _live(script, story):
    """Leave compacted facts, open calls, collateral, decisions, and messages that are set aside."""
    await script.start("2024-01-01T17:00:00Z", **_OPTIONS)
    for _ in range(5):
        events = [*story.days(28), *story.settle_the_rest()]
        await script.send(*events, at=datetime.fromtimestamp(int(story.now) + 60, UTC).isoformat())
        await script.send(story.closing())
    contacts = [{"email": "treasury@coil.example"}]
    await script.act("profile/add", _COIL | {"legal_name": "Coil LLC", "contacts": contacts})
    letter = {"action": "post", "kind": "letter_of_credit", "expires": "2099-01-31"}
    await script.act("collateral", _COIL | letter | {"instrument": "LC-1", "amount": "9000"})
    await script.tell(batch("yes", wheel("W", 600, _HOUR), **_COIL))
    for _ in range(3):
        await script.wait()
    await script.tell(batch("no", wheel("X", 9000, _HOUR), **_COIL))
    for _ in range(3):
        await script.wait()
    request = own("collateral_request", action="return", instrument="LC-1", amount="2000", by="ann")
    await script.send(
        script.stamped(request | _COIL) | {"id": "request"},
        script.stamped(suspension("tcc")),
        script.stamped(needing(70)) | {"id": "late", "hour": "2024-05-01T12:00:00-04:00"},
        support(0, 50_000, "COIL") | {"id": "ahead", "time": "2099-01-01T00:00:00Z"},
        ("bids", "ACME", "{bad"),
    )
    call = (await script.get("calls", customer="ACME"))["open"][0]["id"]
    await script.act(f"calls/{call}/acknowledge", {}, preview=False)
    await script.act(f"calls/{call}/note", {"text": "They will wire."})
    await script.wait("2024-05-20T21:01:00Z")
    await script.tell(batch("pooled", wheel("Y", 50_000, _HOUR), **_COIL))
    await script.send(script.stamped(support(0, 123, "UNREAD")), unread=True)


async def _go_on(script, story):
    await script.wait("2024-05-20T21:02:00Z")
    await read_the_book(script, "2024-05-19T00:00:00Z")
    await script.run_both("verify BOOK")
    await script.start(**_OPTIONS)
    await script.wait()
    again = {"batch": "no", "bids": [wheel("X", 9000, _HOUR)], **_COIL}
    await script.post("bids", again, wait=0)
    await script.act("collateral/approve", _COIL | {"request": "request", "confirm": True}, "bob")
    for entry in (await script.get("held"))["messages"]:
        action = "dismiss" if entry["reason"] == "rejected" else "release"
        await script.act(f"held/{action}", {"messages": [entry["digest"]]}, preview=False)
    await script.send(story.all("payment")[0])  # A repeat of a fact that is compacted.
    await script.tell(retraction(story.all("payment")[1]), retraction(story.all("ucap_payment")[0]))
    wire = {"action": "wire", "instrument": "FW-1", "amount": "9000000", "confirm": True}
    await script.act("collateral", {"customer": "ACME"} | wire)
    await script.wait("2024-05-21T17:00:00Z")
    await script.tell(clock("2024-05-21"))
    await script.wait()
    for path in ("customers", "calls", "held"):
        await script.get(path)
    await script.get("bidding", **_COIL)
    await script.run_both("verify BOOK")


def _without_the_machine(member):
    """Leave out locks, the server's log and password, and the owner's name."""
    if member.name.endswith((".lock", "server.log", "password.conf")):
        return None
    return member.replace(uid=0, gid=0, uname="", gname="", mtime=0, deep=False)


async def _compact_the_append_only_file(redis):
    await redis.bgrewriteaof()
    while (await redis.info("persistence"))["aof_rewrite_in_progress"]:
        await asyncio.sleep(0.05)


async def record(target, first, second):
    story = LongStory(4)
    async with open_player(first, in_folder=True) as player:
        with patch("time.time", lambda: player.now):  # The log's append times.
            await _live(script := Script(player), story)
        await script.run(f"backup {target}/folder-backup.jsonl.gz BOOK")
        redis = player.settings.redis
        with patch.dict(os.environ, GRIDCREDIT_REDIS_PASSWORD=redis.password):
            await script.run(f"backup {target}/backup.jsonl.gz --redis {redis.url}")
        await save_keys(player.database.redis, target / "redis.jsonl.xz")
        await _compact_the_append_only_file(player.database.redis)
    with tarfile.open(target / "folder.tar.xz", "w:xz") as archive:
        archive.add(first / "book", "book", filter=_without_the_machine)

    (target / "rules.toml").write_text(_RULES)
    tokens = {name: mint(target / "tokens.toml", name, *its) for name, its in USERS.items()}
    ended = datetime(2024, 1, 1, tzinfo=UTC)
    tokens["expired"] = mint(target / "tokens.toml", "expired", "analyst", None, ended)
    (target / "test-tokens.json").write_text(json.dumps(tokens, indent=1) + "\n")

    unpack_folder(target, second)
    async with open_player(second, in_folder=True) as player:
        await _go_on(script := Script(player), story)
    write_record(target / "going-on.jsonl.xz", script.entries)


if __name__ == "__main__":
    Path(sys.argv[1]).mkdir()
    with tempfile.TemporaryDirectory() as one, tempfile.TemporaryDirectory() as other:
        asyncio.run(record(Path(sys.argv[1]), Path(one), Path(other)))
