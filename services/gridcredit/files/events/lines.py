"""JSON Lines: one event a line. A file in UTF-8 is read as a stream."""

import io
import json
from collections.abc import Iterator
from typing import Any

from gridcredit.events import Event, RejectedEvent, parse_event
from gridcredit.events._exported import APPENDED, read_exported
from gridcredit.files.events.spelling import EXACT_TYPES, proposed, respelt
from gridcredit.files.long_lines import MARK, why_too_long
from gridcredit.files.text import decode_leniently, marked_encoding

Entry = tuple[str, int, Event | RejectedEvent, bytes]
"""A file or sheet, a line or row of it (0 if it has none), its event, and the event's message."""

_APPENDED = APPENDED.encode()
_NOT_TEXT = "has bytes that are not text in the file's encoding; save the file as UTF-8"
_AMONG_EVENTS = "is the top of an MIS upload, which must be a file of its own"


def line_entries(file: "io.BufferedReader[Any]", place: str, bidder: str | None) -> Iterator[Entry]:
    """Yield an entry for each line that is not blank."""
    for number, message in _messages(file, place):
        if message is None:
            yield place, number, RejectedEvent(_NOT_TEXT), b""
            continue
        if message[0] == MARK[0] and message.startswith(MARK):
            yield place, number, RejectedEvent(why_too_long(message)), b""
            continue
        if message.find(b"PASSWORD=") >= 0 and not _is_json(message):
            yield place, number, RejectedEvent(_AMONG_EVENTS), b""
            continue
        if bidder is not None:
            yield place, number, *proposed(message, bidder)
            continue
        if message.find(_APPENDED) >= 0 and (exported := read_exported(message)):
            yield place, number, *exported
            continue
        event: Event | RejectedEvent
        try:
            event = parse_event(message)
            if type(event) not in EXACT_TYPES:
                event, message = respelt(event, message)
        except RejectedEvent as error:
            event, message = respelt(error, message)
        yield place, number, event, message


def _messages(file: "io.BufferedReader[Any]", place: str) -> Iterator[tuple[int, bytes | None]]:
    """Yield each line in UTF-8, or None for one that is not text."""
    if marked_encoding(file.peek(16)) not in (None, "utf-8-sig"):
        yield from _decoded(file.read(), place, 1)
        return
    shown_utf8 = False
    for number, line in enumerate(file, 1):
        message = line.strip()
        if not message.isascii():
            try:
                message = message.decode().strip("\ufeff \t\xa0").encode()
            except UnicodeDecodeError:
                if not shown_utf8:
                    yield from _decoded(line + file.read(), place, number)
                    return
                yield number, None
                continue
            shown_utf8 = True
        if 13 in message and not _is_json(message):  # Lines that end in a carriage return.
            yield from _decoded(line + file.read(), place, number)
            return
        if message and message != b"\x1a":
            yield number, message


def _decoded(data: bytes, place: str, first: int) -> Iterator[tuple[int, bytes | None]]:
    for number, line in enumerate(decode_leniently(data, place).split("\n"), first):
        try:
            message = line.strip("\ufeff \t\xa0").encode()
        except UnicodeEncodeError:
            yield number, None
        else:
            if message:
                yield number, message


def _is_json(message: bytes) -> bool:
    try:
        json.loads(message)
    except (ValueError, RecursionError):
        return False
    return True
