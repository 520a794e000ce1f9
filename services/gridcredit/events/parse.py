"""From a message's bytes to an event, or to the cause of its rejection."""

import json
from collections.abc import Callable
from decimal import Decimal
from functools import reduce
from operator import or_
from typing import Annotated, Any

from pydantic import Field, TypeAdapter, ValidationError
from pydantic_core import ErrorDetails

from gridcredit.errors import GridcreditError
from gridcredit.events.base import Event
from gridcredit.events.catalog import EVENT_TYPES
from gridcredit.events.framing import is_framed, unframed
from gridcredit.events.limits import MESSAGE_BYTES
from gridcredit.events.market import Prices
from gridcredit.events.numbers import may_have_lost_digits
from gridcredit.events.transactions import Bid, BidWithdrawn, DamSchedule, RtSchedule

REJECTED_FILE = "rejected_file"
"""The type of a message that stands for a bad file. It is no event, so it becomes a dead letter."""

_CAUSES_SHOWN = 3
_FILE_CAUSE_SHOWN = 900
_TEXT_SHOWN = 60
_NOT_JSON = (
    "malformed JSON: it starts as Schema Registry's framing does, but no JSON object follows; "
    "Avro and Protobuf are not read"
)


class RejectedEvent(GridcreditError):
    """A message that is not a valid event. The text names the field and the cause."""


def _reader(*models: type[Event]) -> Callable[..., Event]:
    union: Any = Annotated[reduce(or_, models), Field(discriminator="type")]
    return TypeAdapter(union).validator.validate_json


# Nearly all traffic is of these types. The reader of all types takes 40 ms to build, so it takes
# this one's place only when another type is met.
_read = _read_common = _reader(Bid, DamSchedule, RtSchedule, BidWithdrawn, Prices)


def parse_event(message: bytes) -> Event:
    """Return the event that a message holds, or raise `RejectedEvent`."""
    if message and not message[0] and is_framed(message):
        message = unframed(message)
        if len(message) <= MESSAGE_BYTES and not message.lstrip().startswith(b"{"):
            raise RejectedEvent(_NOT_JSON)
    if len(message) > MESSAGE_BYTES:
        raise RejectedEvent(f"the message has {len(message)} bytes; the limit is {MESSAGE_BYTES}")
    read = _read
    floats: list[float] = []
    try:
        event = read(message, context=floats)
    except ValidationError as error:
        first = error.errors(include_url=False, include_input=False)[0]
    else:
        return _read_exactly(message) if floats and may_have_lost_digits(message) else event
    if first["type"] == "json_invalid":
        raise RejectedEvent("malformed JSON: " + first["msg"].removeprefix("Invalid JSON: "))
    if first["type"] == "union_tag_invalid" and read is _read_common:
        _read_all_types()
        return parse_event(message)
    return _read_exactly(message)


def _read_all_types() -> None:
    global _read
    _read = _reader(*EVENT_TYPES.values())


def _read_exactly(message: bytes) -> Event:
    """The slow way, which keeps every digit and words every rejection."""
    try:
        fields = json.loads(message.decode(), parse_float=Decimal, parse_constant=Decimal)
    except (ValueError, ArithmeticError):
        raise RejectedEvent("a number has far too many digits or too large an exponent") from None
    return event_from(fields)


def event_from(fields: object) -> Event:
    """Return the event with these fields, or raise `RejectedEvent`. Floats are refused."""
    if not isinstance(fields, dict):
        raise RejectedEvent("an event must be a JSON object")
    if "type" not in fields:
        raise RejectedEvent("type: is missing")
    name = fields["type"]
    if name == "bid_decision":
        raise RejectedEvent("type: a bid_decision is no event; only a monitor can publish one")
    if name == REJECTED_FILE and isinstance(cause := fields.get("cause"), str):
        shown = "".join(it if it.isprintable() else " " for it in cause[:_FILE_CAUSE_SHOWN])
        raise RejectedEvent(f"a file that was not taken whole: {shown}")
    if not isinstance(name, str) or name not in EVENT_TYPES:
        raise RejectedEvent(f"type: unknown type {_short(name)}")
    try:
        return EVENT_TYPES[name].model_validate(fields)
    except ValidationError as error:
        details = [it for it in error.errors(include_url=False) if not _only_lost_items(it)]
    causes = [_cause(detail) for detail in details[:_CAUSES_SHOWN]]
    if len(details) > _CAUSES_SHOWN:
        causes.append(f"and {len(details) - _CAUSES_SHOWN} more")
    raise RejectedEvent("; ".join(causes))


def _only_lost_items(detail: ErrorDetails) -> bool:
    """Tell a list that is too short only because its bad items, named already, were left out."""
    if detail["type"] != "too_short" or not isinstance(detail["input"], list | tuple):
        return False
    return bool(len(detail["input"]) >= detail["ctx"]["min_length"])


def _cause(detail: ErrorDetails) -> str:
    parts = detail["loc"]
    if parts[:1] == ("bids",):  # After a bid's number comes its type, which is no field.
        parts = parts[:2] + parts[3:]
    place = "".join(
        f"[{part}]" if isinstance(part, int) else "." + _short(part).strip("'") for part in parts
    ).removeprefix(".")
    cause = detail["msg"].removeprefix("Value error, ").removeprefix("Input ")
    if detail["type"] == "missing":
        return f"{place}: is missing"
    if detail["type"] == "string_pattern_mismatch":
        cause = "must hold no control characters"
    if not isinstance(detail["input"], dict | list):
        cause += f" (got {_short(detail['input'])})"
    return f"{place}: {cause}" if place else cause


def _short(value: object) -> str:
    text = str(value) if isinstance(value, Decimal) else repr(value)
    return text if len(text) <= _TEXT_SHOWN else text[:_TEXT_SHOWN] + "..."
