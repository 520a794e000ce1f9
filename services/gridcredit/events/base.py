"""What all events have."""

import json
from collections.abc import Hashable
from datetime import datetime
from typing import Annotated, Any, ClassVar, TypeVar

from pydantic import (
    BaseModel,
    ConfigDict,
    Field,
    GetCoreSchemaHandler,
    ValidationError,
    ValidatorFunctionWrapHandler,
    WrapValidator,
)
from pydantic_core import CoreSchema

from gridcredit.events.names import Name
from gridcredit.events.times import Instant


def _or_none(value: Any, read: ValidatorFunctionWrapHandler) -> Any:
    try:
        return read(value)
    except ValidationError:
        return None


_Value = TypeVar("_Value")
Added = Annotated[_Value | None, WrapValidator(_or_none)]
"""A field that a released type has gained. Events could hold anything under its name before, so
a value that does not fit is passed over, as it was then."""


class FailsFast(BaseModel):
    """Each list and mapping is read only up to its first bad item.

    An error takes a kilobyte, and a megabyte of JSON can hold 700,000 faults.
    """

    model_config = ConfigDict(defer_build=True)

    @classmethod
    def __get_pydantic_core_schema__(cls, source: Any, handler: GetCoreSchemaHandler) -> CoreSchema:
        schema = handler(source)
        _fail_fast(handler.resolve_ref_schema(schema))
        return schema


def _fail_fast(schema: Any) -> None:
    if isinstance(schema, dict):
        if schema.get("type") in ("list", "tuple", "set", "frozenset", "dict"):
            schema["fail_fast"] = True
        schema = [part for key, part in schema.items() if key not in ("default", "metadata")]
    for part in schema if isinstance(schema, list | tuple) else ():
        _fail_fast(part)


class Model(FailsFast):
    """A message or a part of one. Unknown fields are allowed, and ignored."""

    model_config = ConfigDict(frozen=True, defer_build=True)


class Event(Model):
    """One fact. Of two events with one key the later `time` wins, then the greater `id`."""

    topic: ClassVar[str]
    """The topic's name without its prefix."""

    type: str
    id: Name
    time: Instant

    def fact(self) -> tuple[Hashable, Hashable]:
        """Return the fact's key, within its type and customer, as a subject and the rest.

        Facts of one subject are read together. By default a type has a single fact.
        """
        return None, None

    def rank(self) -> tuple[datetime, str, str]:
        """Return what decides between two events with one key: time, id, then content."""
        content = self.model_dump(mode="json", exclude={"time"})
        return self.time, self.id, json.dumps(content, sort_keys=True)


class CustomerEvent(Event):
    """A fact about one customer."""

    customer: Name = Field(description="Also the key of the Kafka message.")


class MarketEvent(Event):
    """A fact that holds for all customers."""

    __slots__ = ("_rank",)  # A slot is no part of an event's value, and a copy does not get it.
    topic = "market"

    def rank(self) -> tuple[datetime, str, str]:
        """It holds the whole content, so it is worked out once for all who share the event."""
        rank = getattr(self, "_rank", None)
        if rank is None:
            object.__setattr__(self, "_rank", rank := super().rank())
        return rank

    def customers(self) -> tuple[str, ...]:
        """Return the customers that the event names, which the report then lists."""
        return ()
