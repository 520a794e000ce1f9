"""Events that a program holds as dicts or models, with Python's and numpy's numbers and times."""

import sys
from collections.abc import Iterable, Mapping
from datetime import date, datetime, time
from decimal import Decimal
from typing import Any

from pydantic import BaseModel

from gridcredit.events import Event, RejectedEvent
from gridcredit.events.catalog import EVENT_TYPES
from gridcredit.files.events.spelling import judged
from gridcredit.files.events.stamps import Stamps
from gridcredit.files.respell import Schema, schema_of, spelt_as, with_keys
from gridcredit.files.tables.dates import to_instant
from gridcredit.tariff.calendar import local_text, market_day


def event_of(
    given: object, place: str, stamps: Stamps, bidder: str | None
) -> tuple[Event | RejectedEvent, bytes]:
    """Return the event in a mapping or a model, and its message. `id` and `time` are optional."""
    try:
        if not isinstance(given, Mapping | BaseModel):
            raise RejectedEvent(f"an event must be a dict, not {type(given).__name__}")
        fields = with_keys(_fields(given), ("type", "id", "time"))
        model = EVENT_TYPES.get(spelt_as(str(fields.get("type", "bid")), EVENT_TYPES))
        fields = _as_in_json(fields, schema_of(model) if model else {}, "")
        if bidder is not None or ("id" in fields and "time" in fields):
            return judged(fields, bidder)
        event, message = judged(stamps.completed(fields), None)
        if isinstance(event, Event):
            stamps.check_alone(event, place)
    except RecursionError:
        return RejectedEvent("is nested too deeply, or holds itself"), b""
    except (ValueError, RejectedEvent) as error:
        return RejectedEvent(str(error)), b""
    return event, message


def scalar(value: Any) -> Any:
    """Return Python's own form of a value. A float is the shortest decimal that gives it back."""
    if isinstance(value, float):
        return Decimal(float.__repr__(value))
    numpy, pandas = sys.modules.get("numpy"), sys.modules.get("pandas")
    if pandas and (value is pandas.NA or value is pandas.NaT):
        return None
    if numpy and isinstance(value, numpy.generic):
        if isinstance(value, numpy.floating):
            return Decimal(str(value))
        if isinstance(value, numpy.datetime64) and value.dtype != "datetime64[D]":
            value = value.astype("datetime64[us]")
        return value.item()
    return value


def is_labelled(value: Any) -> bool:
    """Tell a pandas series whose values go by name, such as a frame's row, from a plain list."""
    pandas = sys.modules.get("pandas")
    return bool(
        pandas and isinstance(value, pandas.Series) and value.index.inferred_type == "string"
    )


def is_nested(value: object) -> bool:
    """Tell a mapping or a sequence from a single value."""
    return isinstance(value, Iterable) and not isinstance(value, str | bytes)


def _fields(given: Mapping[Any, Any] | BaseModel) -> dict[str, Any]:
    """A model is judged anew, since `model_copy` lets any value in."""
    if isinstance(given, BaseModel):
        return given.model_dump(by_alias=True, warnings=False)
    return {str(key): value for key, value in given.items()}


def _as_in_json(value: Any, schema: Schema, path: str) -> Any:
    if isinstance(value, Mapping | BaseModel):
        known = schema.get("properties", {})
        return {
            key: _as_in_json(part, known.get(key, {}), f"{path}.{key}" if path else key)
            for key, part in _fields(value).items()
        }
    if isinstance(value, set | frozenset):
        raise ValueError(f"{path}: must be a list, as a set has no order")
    if is_nested(value):
        each = schema.get("items") or {}
        return [_as_in_json(part, each, f"{path}[{n}]") for n, part in enumerate(value)]
    value = scalar(value)
    if not isinstance(value, date):
        return value
    try:
        return _time_text(value, schema)
    except (ValueError, OverflowError) as error:
        raise ValueError(f"{path}: {value} {error}") from None


def _time_text(value: date, schema: Schema) -> str:
    """Write a time as its field asks. Whatever does not fit is left for the model to refuse."""
    if not schema:
        return value.isoformat()
    if isinstance(value, datetime):
        naive = value.tzinfo is None
        starts_day = value.time() == time() and (naive or market_day(value) == value.date())
        if schema.get("format") == "date-time" or not starts_day:
            return local_text(to_instant(value)) if naive else value.isoformat()
        value = value.date()
    is_month = "format" not in schema and "maxLength" not in schema
    return f"{value:%Y-%m}" if is_month and value.day == 1 else value.isoformat()
