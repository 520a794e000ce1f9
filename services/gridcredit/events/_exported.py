"""A line of an export: a message as it came, with its append time in a field of its own."""

import json
import re
from base64 import b64decode, b64encode
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from typing import Self

from pydantic import TypeAdapter, ValidationError

from gridcredit.events.base import Event
from gridcredit.events.framing import unframed
from gridcredit.events.parse import RejectedEvent, parse_event
from gridcredit.events.times import Instant

APPENDED = "gridcredit_appended"
_ORIGINAL = "gridcredit_original"
"""The exact bytes, of a message that had to be put on one line. A release names their digest."""
_REJECTED = "rejected_message"
_AS_WRITTEN = re.compile(rb',"%b":"([^"\\]+)"\}\Z' % APPENDED.encode())
_ONE_LINE = re.compile(rb'\{"[^\r\n]*\}')
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_MILLISECOND = timedelta(milliseconds=1)
_PREVIEW_BYTES = 500
_read_instant = TypeAdapter(Instant).validate_python


class ExportedMessage(bytes):
    """The message of an exported line, without the export's own fields."""

    appended: int
    """In milliseconds since 1970."""

    @classmethod
    def of(cls, message: bytes, appended: int) -> Self:
        exported = cls(message)
        exported.appended = appended
        return exported


def exported_line(message: bytes, appended: int) -> bytes:
    """Return the line of a valid event or decision."""
    message = line = unframed(message)
    if not _ONE_LINE.fullmatch(message) or _ORIGINAL.encode() in message:
        on_one_line = b"{" + b" ".join(map(bytes.strip, message.strip()[1:].splitlines())).strip()
        line = _with_field(on_one_line, _ORIGINAL, b64encode(message).decode())
    time = (_EPOCH + appended * _MILLISECOND).isoformat(timespec="milliseconds")
    return _with_field(line, APPENDED, time)


def rejected_line(message: bytes, appended: int, origin: str, cause: str) -> bytes:
    """Return the line that stands for a rejected message, which `replay` counts as one."""
    preview = unframed(message)[:_PREVIEW_BYTES].decode(errors="replace")
    fields = {"type": _REJECTED, "origin": origin, "cause": cause, "preview": preview}
    return exported_line(json.dumps(fields).encode(), appended)


def _with_field(line: bytes, name: str, text: str) -> bytes:
    return b'%b,"%b":"%b"}' % (line[:-1], name.encode(), text.encode())


def read_exported(line: bytes) -> tuple[Event | RejectedEvent, bytes] | None:
    """Return a line's event and its `ExportedMessage`, or `None` if it is no line of an export.

    Nothing is respelt, since the monitor took the message as it was.
    """
    try:
        if (found := _split(line)) is None:
            return None
        appended = (_read_instant(found[1]) - _EPOCH) // _MILLISECOND
    except ValidationError:
        return RejectedEvent(f"{APPENDED}: must be an RFC 3339 time with an offset"), line
    except (ValueError, TypeError, ArithmeticError, RecursionError):
        return None
    message = ExportedMessage.of(found[0], appended)
    try:
        return parse_event(message), message
    except RejectedEvent as error:
        return _cause_given_in(message) or error, message


def _split(line: bytes) -> tuple[bytes, object] | None:
    """Return the message and its append time, even if a tool has written the line anew."""
    as_written = _AS_WRITTEN.search(line[-100:])
    if as_written and _ORIGINAL.encode() not in line:
        return line[: -len(as_written[0])] + b"}", as_written[1].decode()
    fields = json.loads(line, parse_float=Decimal)
    if not isinstance(fields, dict) or APPENDED not in fields:
        return None
    appended = fields.pop(APPENDED)
    if _ORIGINAL in fields:
        return b64decode(fields[_ORIGINAL]), appended
    return json.dumps(fields, default=str, separators=(",", ":")).encode(), appended


def _cause_given_in(message: bytes) -> RejectedEvent | None:
    try:
        fields = json.loads(message)
    except (ValueError, RecursionError):
        return None
    if not isinstance(fields, dict) or fields.get("type") != _REJECTED:
        return None
    text = f"the monitor rejected {fields.get('origin')}: {fields.get('cause')}"
    return RejectedEvent("".join(it if it.isprintable() else " " for it in text))
