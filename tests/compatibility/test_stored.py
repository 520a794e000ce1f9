"""A book that a release stored opens whole, and goes on as it would have with that release.

Never change the stored files. `stored/record.py` writes those of a new release.
"""

import asyncio
import json
import lzma
import shutil
from pathlib import Path

import pytest

from gridcredit.recovery.backup import restore_backup
from gridcredit.recovery.backup_file import backup_lines
from tests.compatibility.behaviour.comparing import check_record, differences, read_record
from tests.compatibility.behaviour.player import open_player
from tests.compatibility.stored.forms import load_keys, unpack_folder
from tests.support.commands import Installation, becomes
from tests.support.events import support
from tests.support.serve import serving, stop

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("stored/*/folder.tar.xz"))
pytestmark = pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)


def answer_as_stored(release, path):
    entries = read_record(release / "going-on.jsonl.xz")
    return next(it["seen"]["body"] for it in entries if it["step"].get("path") == path)


def test_the_stored_book_has_something_of_each_kind(release):
    lines = lzma.decompress((release / "redis.jsonl.xz").read_bytes()).splitlines()
    kinds = {json.loads(line)[1].split(":")[2] for line in lines if b":layout" not in line}
    assert kinds >= {"fold", "aside", "decisions", "pending", "calls", "statements", "standings"}
    assert answer_as_stored(release, "/api/calls")["open"]
    aside = answer_as_stored(release, "/api/held")["messages"]
    assert [each["reason"] for each in aside] == ["held", "late", "rejected"]


@pytest.mark.parametrize("form", ["folder", "folder-backup", "redis", "backup"])
async def test_it_opens_whole_and_goes_on(release, form, tmp_path):
    """A state in Redis, and its backup, go with the topics in the folder's log."""
    if form == "folder-backup":
        commands = Installation(tmp_path, data=tmp_path / "book")
        await asyncio.to_thread(commands.run, "restore", release / "folder-backup.jsonl.gz")
    else:
        book = unpack_folder(release, tmp_path)
    if form in ("redis", "backup"):
        shutil.rmtree(book / "state")
    async with open_player(tmp_path, in_folder=True) as player:
        if form == "redis":
            await load_keys(player.database.redis, release / "redis.jsonl.xz")
        if form == "backup":
            file = release / "backup.jsonl.gz"
            await restore_backup(player.database, lambda: backup_lines(file), "", replace=False)
        await check_record(player, release / "going-on.jsonl.xz", tmp_path)


@pytest.mark.parametrize("loses_its_state", [False, True])
def test_serve_goes_on_with_the_folder_and_its_tokens(release, loses_its_state, tmp_path):
    book = unpack_folder(release, tmp_path)
    if loses_its_state:
        shutil.rmtree(book / "state")
    tokens = json.loads((release / "test-tokens.json").read_text())
    options = "--no-clock", "--rules", release / "rules.toml", "--tokens", release / "tokens.toml"

    with serving(Installation(tmp_path, data=book), *options) as served:

        def act_as(name):
            served.headers["Authorization"] = f"Bearer {tokens[name]}"

        act_as("expired")
        assert "expired" in served.get("/api/customers").json()["error"]
        act_as("acme")
        assert served.get("/api/customer", params={"customer": "BOLT"}).status_code == 403
        act_as("reader")
        becomes(lambda: served.figure("collateral", "UNREAD"), "123.00")

        def changes():
            figures = "operating_requirement", "bidding_requirement", "collateral", "components"
            now, stored = served.customers(), answer_as_stored(release, "/api/customers")
            was = {it["customer"]: {key: it[key] for key in figures} for it in stored["customers"]}
            return list(differences(was, {name: now.get(name) for name in was}, ""))

        becomes(changes, [])
        calls = [each["id"] for each in answer_as_stored(release, "/api/calls")["open"]]
        becomes(lambda: [each["id"] for each in served.get("/api/calls").json()["open"]], calls)

        act_as("feed")
        assert served.upload([support(0, 456, "UNREAD")]).status_code == 200
        act_as("ann")
        becomes(lambda: served.figure("collateral", "UNREAD"), "456.00")
        stop(served)
