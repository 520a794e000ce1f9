"""`publish` shares the desk's receipts, so an old table outranks no correction by any way in."""

import asyncio
import os
import time

import pytest
from click.testing import CliRunner

from gridcredit.bus.local import LocalBus, open_local
from gridcredit.cli.commands.publish import command
from gridcredit.desk.uploads.reading import Upload
from gridcredit.desk.uploads.taking import Uploads
from gridcredit.errors import Unavailable
from gridcredit.events import parse_event
from gridcredit.runtime.folder import Folder
from tests.support.serve import SUPPORT

CORRECTION = SUPPORT.replace(b"100", b"25")


class Book:
    def __init__(self, path):
        self._path, self._folder = path, Folder(path / "book")

    def publish(self, content, *options, age=0):
        (file := self._path / "support.csv").write_bytes(content)
        os.utime(file, (time.time() - age,) * 2)
        return CliRunner().invoke(command, [str(file), "--data", str(self._folder.path), *options])

    def upload(self, content):
        return self._on_bus(lambda bus: Uploads().take(bus, Upload("a.csv", content), time.time()))

    def newest_collateral(self):
        sent = self._on_bus(lambda bus: bus.read(("customers", 0), 0, 99))
        return max((parse_event(it.value) for it in sent), key=lambda it: it.time).collateral

    def _on_bus(self, work):
        async def run():
            async with open_local(self._folder) as bus:
                return await work(bus)

        return asyncio.run(run())


@pytest.fixture
def book(tmp_path):
    return Book(tmp_path)


def test_a_table_that_is_saved_again_outranks_nothing_unless_that_is_asked_for(book):
    assert book.publish(SUPPORT, age=60).stderr == ""
    book.publish(CORRECTION, age=30)
    repeat = book.publish(SUPPORT.replace(b"\n", b"\r\n"))
    assert repeat.exit_code == 0 and "--again" in repeat.stderr
    assert book.newest_collateral() == 25
    book.publish(SUPPORT, "--again", age=60)
    assert book.newest_collateral() == 100


def test_each_way_in_knows_what_came_by_the_other(book):
    book.publish(SUPPORT, age=60)
    book.upload(CORRECTION)
    assert book.upload(SUPPORT).repeat_of
    book.upload(SUPPORT.replace(b"100", b"7"))
    assert "has come before" in book.publish(CORRECTION).stderr
    assert book.newest_collateral() == 7


def test_an_attempt_that_was_cut_short_is_finished_with_its_own_time(book, monkeypatch):
    send = LocalBus.send

    async def receipts_only(bus, messages):
        if any(it.topic == "customers" for it in messages):
            raise Unavailable("the disk is full")
        await send(bus, messages)

    with monkeypatch.context() as patched:
        patched.setattr(LocalBus, "send", receipts_only)
        assert book.publish(SUPPORT, age=60).exit_code
    book.publish(CORRECTION, age=30)
    assert book.upload(SUPPORT).accepted == 1
    assert book.newest_collateral() == 25
