"""Instants, hours, days and months, in the one form that events may write each."""

from collections.abc import Callable
from datetime import UTC, date, datetime
from functools import lru_cache
from typing import Annotated, Any

from pydantic import GetPydanticSchema, WithJsonSchema
from pydantic_core import SchemaValidator, core_schema

from gridcredit.events.limits import FIRST_YEAR, LAST_YEAR

_MONTH = r"(19[7-9][0-9]|2[01][0-9]{2})-(0[1-9]|1[0-2])"
_DAY = _MONTH + r"-[0-9]{2}"
_INSTANT = _DAY + r"[Tt ][0-9]{2}:[0-9]{2}:[0-9]{2}(\.[0-9]{1,12})?([Zz]|[+-][0-9]{2}:[0-9]{2})"
_AN_INSTANT = "an RFC 3339 time with an offset, such as 2025-01-21T17:00:00-05:00"


def _hour(text: str) -> datetime:
    hour = datetime.fromisoformat(text.upper()).astimezone(UTC)
    if hour.minute or hour.second or hour.microsecond:
        raise ValueError("must be on the hour")
    if not FIRST_YEAR <= hour.year <= LAST_YEAR:
        raise ValueError(f"must be in the years {FIRST_YEAR} to {LAST_YEAR}")
    return hour


def _written(
    pattern: str, example: str, then: core_schema.CoreSchema, remembered: int = 0
) -> GetPydanticSchema:
    """So many texts are `remembered`: each is checked once, and always gives the same object."""

    def text(form: str | None) -> core_schema.CoreSchema:
        return core_schema.custom_error_schema(
            core_schema.str_schema(strict=True, strip_whitespace=True, pattern=form),
            custom_error_type="time_form",
            custom_error_message=f"must be {example}, in the years {FIRST_YEAR} to {LAST_YEAR}",
        )

    from_text: core_schema.CoreSchema = core_schema.chain_schema([text(f"^{pattern}$"), then])
    if remembered:
        read = lru_cache(remembered)(SchemaValidator(from_text).validate_python)
        from_text = core_schema.no_info_after_validator_function(
            read, text(None), serialization=core_schema.plain_serializer_function_ser_schema(_same)
        )
    schema = core_schema.json_or_python_schema(
        from_text,
        core_schema.no_info_before_validator_function(_as_text, from_text),
        serialization=core_schema.plain_serializer_function_ser_schema(_as_text, when_used="json"),
    )
    return GetPydanticSchema(lambda _type, _handler: schema)


def _same(value: Any) -> Any:
    return value


def _as_text(value: Any) -> Any:
    return value.isoformat() if isinstance(value, date) else value


def _by(read: Callable[[str], object]) -> core_schema.CoreSchema:
    return core_schema.no_info_plain_validator_function(read)


def _described(pattern: str, **more: str) -> WithJsonSchema:
    return WithJsonSchema({"type": "string", "pattern": f"^{pattern}$", **more})


Instant = Annotated[
    datetime,
    _written(_INSTANT, _AN_INSTANT, core_schema.datetime_schema(tz_constraint="aware")),
    _described(_INSTANT, format="date-time"),
]
Hour = Annotated[
    datetime,
    _written(_INSTANT, _AN_INSTANT, _by(_hour), 1 << 15),
    _described(_INSTANT, format="date-time", description="When the market hour begins."),
]
"""The instant at which a market hour begins, held in UTC."""
Day = Annotated[
    date,
    _written(_DAY, "a day such as 2025-01-21", _by(date.fromisoformat), 4096),
    _described(_DAY, format="date"),
]
Month = Annotated[
    str, _written(_MONTH, "a month such as 2025-01", core_schema.str_schema()), _described(_MONTH)
]
