"""Exact numbers, from JSON strings or JSON numbers.

pydantic reads a JSON fraction as a float. A float's shortest digits are its literal's if that has
at most 15 and does not underflow. So a float is taken only from a reader that gives a list as the
context to note it in, and then asks `may_have_lost_digits`. Any other reader's float is refused.
"""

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

_SHAPES = bytes.maketrans(b"123456789.E", b"0000000000e")
_SIXTEEN_DIGITS_AND_A_POINT = b"0" * 17
_LONG_OR_SCALED = re.compile(rb"[:,\[]\s*-?(?:0{17}|0+e)")


def may_have_lost_digits(message: bytes) -> bool:
    """Tell whether a message may have a literal of over 15 digits, or one with an exponent."""
    shape = message.translate(_SHAPES)
    # Searching for plain text is quicker than the pattern, which tells literals from most ids.
    if _SIXTEEN_DIGITS_AND_A_POINT in shape or b"0e" in shape:
        return _LONG_OR_SCALED.search(shape) is not None
    return False


def _noted(value: float, info: core_schema.ValidationInfo) -> float:
    floats = info.context
    if type(floats) is not list:
        raise ValueError("a float is not exact")
    floats.append(value)
    return value


def _signed(value: str | int | float) -> Decimal:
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


def _not_negative(value: str | int | float) -> Decimal:
    number = _signed(value)
    if number < 0:
        raise ValueError("must not be negative")
    return number


def _whole(value: str | int | float) -> int:
    number = _not_negative(value)
    if number != int(number):
        raise ValueError("must be a whole number")
    return int(number)


def _read_by(read: Callable[[Any], object], remembered: int = _REMEMBERED) -> GetPydanticSchema:
    # The cache lets equal numbers share one object. A `Decimal` goes in as its text, since it may
    # equal a float that has other digits, or a zero that is written with another exponent.
    def one_of(fraction: core_schema.CoreSchema) -> core_schema.CoreSchema:
        text = core_schema.str_schema(strict=True, max_length=limits.NUMBER_CHARACTERS)
        return core_schema.union_schema(
            [text, core_schema.int_schema(strict=True), fraction],
            mode="left_to_right",
            custom_error_type="number",
            custom_error_message="must be a number, or a short string that holds one",
        )

    a_float, a_decimal = (
        core_schema.float_schema(strict=True),
        core_schema.is_instance_schema(Decimal),
    )
    from_json = core_schema.with_info_after_validator_function(_noted, a_float)
    from_python = core_schema.no_info_after_validator_function(str, a_decimal)
    schema = core_schema.no_info_after_validator_function(
        lru_cache(maxsize=remembered)(read),
        core_schema.json_or_python_schema(one_of(from_json), one_of(from_python)),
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
