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
_ORDER = "gridcredit_order"
"""Orders the message against closings, in place of an append time that had gone back."""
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
    order: int | None

    @classmethod
    def of(cls, message: bytes, appended: int, order: int | None = None) -> Self:
        exported = cls(message)
        exported.appended, exported.order = appended, order
        return exported


def exported_line(message: bytes, appended: int, order: int | None = None) -> bytes:
    """Return the line of a valid event or decision."""
    message = line = unframed(message)
    if not _ONE_LINE.fullmatch(message) or _ORIGINAL.encode() in message or order is not None:
        on_one_line = b"{" + b" ".join(map(bytes.strip, message.strip()[1:].splitlines())).strip()
        line = _with_field(on_one_line, _ORIGINAL, b64encode(message).decode())
    if order is not None:
        line = _with_field(line, _ORDER, str(order))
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
    message = ExportedMessage.of(found[0], appended, found[2])
    try:
        return parse_event(message), message
    except RejectedEvent as error:
        return _cause_given_in(message) or error, message


def _split(line: bytes) -> tuple[bytes, object, int | None] | None:
    """Return the message, its append time and any order, even of a line that a tool rewrote."""
    as_written = _AS_WRITTEN.search(line[-100:])
    if as_written and _ORIGINAL.encode() not in line:
        return line[: -len(as_written[0])] + b"}", as_written[1].decode(), None
    fields = json.loads(line, parse_float=Decimal)
    if not isinstance(fields, dict) or APPENDED not in fields:
        return None
    appended = fields.pop(APPENDED)
    if _ORIGINAL in fields:
        order = int(fields[_ORDER]) if _ORDER in fields else None
        return b64decode(fields[_ORIGINAL]), appended, order
    return json.dumps(fields, default=str, separators=(",", ":")).encode(), appended, None


def _cause_given_in(message: bytes) -> RejectedEvent | None:
    try:
        fields = json.loads(message)
    except (ValueError, RecursionError):
        return None
    if not isinstance(fields, dict) or fields.get("type") != _REJECTED:
        return None
    text = f"the monitor rejected {fields.get('origin')}: {fields.get('cause')}"
    return RejectedEvent("".join(it if it.isprintable() else " " for it in text))
