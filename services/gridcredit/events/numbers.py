"""Exact numbers: JSON strings or numbers that never pass through a binary float."""

import re
from collections.abc import Callable
from decimal import Decimal
from functools import lru_cache
from typing import Annotated, Any

from pydantic import GetPydanticSchema, WithJsonSchema
from pydantic_core import core_schema

from gridcredit.events import limits

_PATTERN = r"^[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]{1,4})?$"
_NUMBER = re.compile(_PATTERN)
_REMEMBERED = 1 << 17


def _signed(value: str | int | Decimal) -> Decimal:
    """Return the number without trailing zeros, so that equal numbers are written alike."""
    text = str(value).strip()
    if not _NUMBER.match(text):
        raise ValueError("must be a finite decimal number")
    plain = format(Decimal(text), "f") if "e" in text or "E" in text else text
    whole, _, part = plain.partition(".")
    part = part.rstrip("0")
    if len(whole.lstrip("+-0")) > limits.WHOLE_DIGITS:
        raise ValueError(f"has over {limits.WHOLE_DIGITS} digits before the point")
    if len(part) > limits.DECIMAL_PLACES:
        raise ValueError(f"has over {limits.DECIMAL_PLACES} decimal places")
    if not whole.strip("+-"):
        whole += "0"
    return Decimal(f"{whole}.{part}") or Decimal(0)


def _not_negative(value: str | int | Decimal) -> Decimal:
    number = _signed(value)
    if number < 0:
        raise ValueError("must not be negative")
    return number


def _whole(value: str | int | Decimal) -> int:
    number = _not_negative(value)
    if number != int(number):
        raise ValueError("must be a whole number")
    return int(number)


def _read_by(read: Callable[[Any], object], remembered: int = _REMEMBERED) -> GetPydanticSchema:
    # pydantic reads a JSON fraction as a float, so that is refused here and `parse_event` reads
    # the message again exactly. The cache lets equal numbers share one object.
    def one_of(*more: core_schema.CoreSchema) -> core_schema.CoreSchema:
        text = core_schema.str_schema(strict=True, max_length=limits.NUMBER_CHARACTERS)
        return core_schema.union_schema(
            [text, core_schema.int_schema(strict=True), *more],
            mode="left_to_right",
            custom_error_type="number",
            custom_error_message="must be a number, or a short string that holds one",
        )

    schema = core_schema.no_info_after_validator_function(
        lru_cache(maxsize=remembered)(read),
        core_schema.json_or_python_schema(
            one_of(), one_of(core_schema.is_instance_schema(Decimal))
        ),
        serialization=core_schema.plain_serializer_function_ser_schema(
            lambda number: number if isinstance(number, int) else format(number, "f"),
            when_used="json",
        ),
    )
    return GetPydanticSchema(lambda _type, _handler: schema)


def _described(kind: str, *, negative: bool) -> WithJsonSchema:
    if negative:
        return WithJsonSchema({"type": ["string", kind], "pattern": _PATTERN})
    pattern = _PATTERN.replace("[+-]?", r"\+?", 1)
    return WithJsonSchema({"type": ["string", kind], "pattern": pattern, "minimum": 0})


Number = Annotated[Decimal, _read_by(_signed), _described("number", negative=True)]
"""A price or an amount, of either sign."""
UnsharedNumber = Annotated[Decimal, _read_by(_signed, 0), _described("number", negative=True)]
"""A `Number` that its event stores in another form, so that no cache should keep it."""
Quantity = Annotated[Decimal, _read_by(_not_negative), _described("number", negative=False)]
"""MWh, MW, a rate or credit support: not negative."""
Whole = Annotated[int, _read_by(_whole), _described("integer", negative=False)]
"""A count."""
