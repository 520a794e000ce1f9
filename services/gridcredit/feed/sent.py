"""Send each fact once, and again only when it changes.

The market topic is the authority on what was sent: an event's id names its fact, revision and
content. The cursor on disk only saves reading the topic from its start.
"""

import hashlib
import json
import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from datetime import date, datetime, timedelta
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ValidationError

from gridcredit.bus import MARKET, Bus, addressed
from gridcredit.errors import InputError
from gridcredit.events import RejectedEvent, parse_event
from gridcredit.runtime.folder import write_whole
from gridcredit.tariff.calendar import local_text

_ID = re.compile(r"feed (?P<fact>.+) r(?P<revision>[0-9]{1,9}) (?P<digest>[0-9a-f]{16})")
_DATED = re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}")
_READ_AT_ONCE = 2000
_INSTANT = timedelta(microseconds=1)


class _Cursor(BaseModel):
    offset: int = 0
    """How far the topic has been read."""
    mark: tuple[int, str] | None = None
    """The offset and digest of the last message read, which tell this topic from another."""
    facts: dict[str, tuple[int, str, datetime]] = {}
    """The latest revision, digest and time of each fact."""
    first_open: dict[str, date] = {}
    """For each market, the first day that may still need events."""
    forgotten_before: date = date.min


class Sent:
    """What the feed has put on a bus."""

    def __init__(self, bus: Bus, path: Path) -> None:
        self.count = 0
        """How many events this process has sent."""
        self._bus, self._path = bus, path
        self._cursor = _Cursor()
        self._saved = b""
        self._is_checked = False
        with suppress(FileNotFoundError, ValidationError):
            self._cursor = _Cursor.model_validate_json(path.read_bytes())

    @property
    def first_open(self) -> dict[str, date]:
        """The days to resume from, which are saved with the cursor."""
        return self._cursor.first_open

    def knows(self, fact: str) -> bool:
        """Tell whether a fact was ever sent."""
        return fact in self._cursor.facts

    def first_day(self, prefix: str) -> date | None:
        """Return the earliest day in the names of the facts that begin with `prefix`."""
        days = (_day_of(fact) for fact in self._cursor.facts if fact.startswith(prefix))
        return min(filter(None, days), default=None)

    async def catch_up(self, since: date | None) -> None:
        """Learn from the topic what a crash, or a lost answer, kept from the cursor."""
        first, end = (await self._bus.bounds([MARKET]))[MARKET]
        if not self._is_checked:
            is_deeper = since is not None and since < self._cursor.forgotten_before
            if not await self._is_same_topic(first, end):
                self._cursor = _Cursor()
            elif is_deeper:
                self._cursor = _Cursor(first_open=self.first_open)
            self._is_checked = True
        cursor = self._cursor
        for start in range(max(cursor.offset, first), end, _READ_AT_ONCE):
            stop = min(start + _READ_AT_ONCE, end)
            for message in await self._bus.read(MARKET, start, stop):
                self._note(message.value or b"")
                cursor.mark = message.offset, _digest(message.value or b"")
            cursor.offset = stop

    async def send(
        self, facts: Mapping[str, Mapping[str, Any]], now: datetime, *, only_new: bool = False
    ) -> None:
        """Send the events whose facts are new or changed, each timed after the one it corrects."""
        messages = []
        for fact, fields in facts.items():
            digest = _digest(json.dumps(fields, sort_keys=True).encode())
            revision, before, then = self._cursor.facts.get(fact, (0, "", now - _INSTANT))
            if digest != before and not (only_new and revision):
                stamp = {
                    "id": f"feed {fact} r{revision + 1} {digest}",
                    "time": local_text(max(now, then + _INSTANT)),
                }
                event = {"type": fields["type"], **stamp, **fields}
                messages.append(json.dumps(event, separators=(",", ":")).encode())
        if messages:
            await self._deliver(messages)

    def save(self, forget_before: date) -> None:
        """Write the cursor, without the facts of days that will not be looked at again."""
        cursor = self._cursor
        cursor.forgotten_before = max(cursor.forgotten_before, forget_before)
        for fact in [it for it in cursor.facts if (_day_of(it) or date.max) < forget_before]:
            del cursor.facts[fact]
        if (text := cursor.model_dump_json().encode()) != self._saved:
            write_whole(self._path, text)
            self._saved = text

    async def _deliver(self, messages: Iterable[bytes]) -> None:
        try:
            outgoing = [addressed(parse_event(message), message) for message in messages]
        except RejectedEvent as error:
            raise InputError(f"a file gives an event that would be rejected: {error}") from None
        await self._bus.send(outgoing)
        self.count += len(outgoing)
        for message in outgoing:
            self._note(message.value)

    async def _is_same_topic(self, first: int, end: int) -> bool:
        if self._cursor.mark is None:
            return not self._cursor.facts
        offset, digest = self._cursor.mark
        found = await self._bus.read(MARKET, offset, offset + 1) if first <= offset < end else ()
        return any(_digest(message.value or b"") == digest for message in found)

    def _note(self, message: bytes) -> None:
        if b'"id":"feed ' not in message[:100]:
            return
        with suppress(RejectedEvent):
            event = parse_event(message)
            if found := _ID.fullmatch(event.id):
                stated = int(found["revision"]), found["digest"], event.time
                facts = self._cursor.facts
                facts[found["fact"]] = max(stated, facts.get(found["fact"], stated))


def _day_of(fact: str) -> date | None:
    with suppress(ValueError):
        return date.fromisoformat(found[0]) if (found := _DATED.search(fact)) else None
    return None


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:16]
