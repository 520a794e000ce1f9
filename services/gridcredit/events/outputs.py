"""What the monitor publishes. Each is sent at least once, with the same `id` on a repeat."""

from typing import Annotated, ClassVar, Literal

from pydantic import Field

from gridcredit.events.base import Model
from gridcredit.events.times import Instant

Dollars = Annotated[str, Field(pattern=r"^-?[0-9]+\.[0-9]{2}$")]


class Output(Model):
    """A message that the monitor publishes."""

    topic: ClassVar[str]

    type: str
    id: str
    time: Instant = Field(description="When the monitor made the message.")


class Origin(Model):
    """Where a message stands in Kafka."""

    topic: str
    partition: int
    offset: int


class DeadLetter(Output):
    """A message that was not applied, with its bytes, origin and cause."""

    topic = "dead-letters"
    type: Literal["dead_letter"] = "dead_letter"
    reason: Literal["rejected", "late"]
    cause: str
    origin: Origin
    key_base64: str | None
    value_base64: str | None = Field(description="Null for a message that had no value.")
    truncated: bool = Field(description="Only the start is here; the whole is at the origin.")
    preview: str = Field(description="The start of the value, as text.")


OUTPUT_TYPES: dict[str, type[Output]] = {"dead_letter": DeadLetter}
