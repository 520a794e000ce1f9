"""Mend a line whose keys or keywords differ from an event's in letter case or spaces."""

import json
import re
from decimal import Decimal
from typing import Any

from gridcredit.events import Event, RejectedEvent, event_from, parse_event
from gridcredit.events._exported import APPENDED, read_exported
from gridcredit.events.catalog import EVENT_TYPES
from gridcredit.events.limits import MESSAGE_BYTES
from gridcredit.events.market import Prices, Rates
from gridcredit.events.transactions import Bid, BidWithdrawn, DamSchedule, RtSchedule
from gridcredit.files.respell import respell, schema_of, spelt_as, with_keys

EXACT_TYPES = frozenset({Bid, BidWithdrawn, DamSchedule, RtSchedule, Prices})
"""Nearly all events. In these, any misspelt key that matters gets the event rejected."""

_GROUP = re.compile(r"\s*(ipd|epd|vsg|vlg)-[0-9]+\s*", re.IGNORECASE)


def respelt(read: Event | RejectedEvent, message: bytes) -> tuple[Event | RejectedEvent, bytes]:
    """Return what a line says once it is respelt, given what it says as it stands.

    A valid line can need this too: a misspelt optional key passes for an unknown one.
    """
    if len(message) > MESSAGE_BYTES or (isinstance(read, Event) and _is_whole(read)):
        return read, message
    try:
        given = _loaded(message)
    except RejectedEvent:
        return read, message
    try:
        fields = _mended(given) if isinstance(given, dict) else given
        return (read, message) if fields == given else with_message(fields)
    except RecursionError:
        return read, message
    except (ValueError, RejectedEvent) as error:
        return RejectedEvent(str(error)), message


def proposed(message: bytes, bidder: str) -> tuple[Event | RejectedEvent, bytes]:
    """Return what a line proposes. Any `id` and `time` in it are ignored."""
    try:
        event, exact = judged(_loaded(message), bidder)
    except RejectedEvent as error:
        return error, message
    return event, exact or message


def judged(given: object, bidder: str | None) -> tuple[Event | RejectedEvent, bytes]:
    """Return what a JSON value says once it is respelt, or with a `bidder`, what it proposes."""
    try:
        if not isinstance(given, dict):
            raise RejectedEvent(
                f"{'an event' if bidder is None else 'a bid'} must be a JSON object"
            )
        if bidder is None and APPENDED in given:
            line = json.dumps(given, default=str, separators=(",", ":")).encode()
            if exported := read_exported(line):
                return exported
        if bidder is not None:
            given = {"type": "bid", "customer": bidder} | with_keys(given, ("type", "customer"))
            given |= {"id": "proposed", "time": "2000-01-01T00:00:00Z"}
        return with_message(_mended(given))
    except (ValueError, RecursionError, RejectedEvent) as error:
        return RejectedEvent(str(error)), b""


def with_message(fields: dict[str, Any]) -> tuple[Event, bytes]:
    """Return the event with these fields, and its message. Raise `RejectedEvent` if none has."""
    event_from(fields)  # Judged before numbers turn into strings, which could pass for names.
    text = json.dumps(fields, default=str, ensure_ascii=False, separators=(",", ":"))
    message = text.encode(errors="backslashreplace")
    return parse_event(message), message


def _loaded(message: bytes) -> Any:
    try:
        return json.loads(message, parse_float=Decimal, parse_constant=Decimal)
    except (ValueError, ArithmeticError, RecursionError) as error:
        raise RejectedEvent(f"each line must be one JSON object: {error}") from None


def _is_whole(event: Event) -> bool:
    return not isinstance(event, Rates) and len(event.model_fields_set) == len(vars(event))


def _mended(given: dict[str, Any]) -> dict[str, Any]:
    fields = with_keys(given, ["type"])
    name = fields.get("type")
    model = EVENT_TYPES.get(spelt_as(name, EVENT_TYPES)) if isinstance(name, str) else None
    if model is None:
        return fields
    fields = respell(fields, schema_of(model))
    return _with_groups(fields) if model is Rates else fields


def _with_groups(fields: dict[str, Any]) -> dict[str, Any]:
    groups = [key.strip().upper() for key in fields if _GROUP.fullmatch(key)]
    return {
        key: _with_groups(part) if isinstance(part, dict) else part
        for key, part in with_keys(fields, groups).items()
    }
