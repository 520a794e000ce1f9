"""Messages that are set aside, the feeds, and retractions."""

from datetime import datetime

from pydantic import Field

from gridcredit.desk.models import Answer, Shape
from gridcredit.desk.models.uploads import Move
from gridcredit.events.corrections import Reason
from gridcredit.events.outputs import CollateralCall
from gridcredit.watch._health import FEEDS


class Uncounted(Shape):
    """A message that is in no figure, with its repeats."""

    digest: str
    reason: Reason
    cause: str
    arrived: datetime = Field(description="Of the last repeat.")
    count: int
    customer: str | None = Field(description="Null for the market, or if it is no valid event.")
    type: str | None
    event: str | None = Field(description="The id of a valid event.")
    preview: str = Field(description="The start of the message.")
    can_release: bool


class Feed(Shape):
    """How far one of the feeds has got."""

    name: str = Field(examples=list(FEEDS))
    fact: str = Field(description="What one of its facts is called.")
    newest_hour: datetime | None = Field(description="The start of the newest hour it covers.")
    behind: bool = Field(description="Whether some customer's facts of this feed are overdue.")


class UncountedMessages(Answer):
    """What nobody has dealt with yet: held, then late, then rejected, each newest first."""

    messages: list[Uncounted]
    matching: int = Field(description="How many there are, before the limit.")
    feeds: list[Feed] | None = Field(description="Null if only one customer is asked for.")


class Sent(Answer):
    """The events are durable. The figures show them once the monitor has read them."""

    by: str
    time: datetime
    repeated: bool = Field(False, description="An earlier request with the same `key` sent them.")


class Matched(Shape):
    """An event that a retraction takes back."""

    customer: str | None = Field(description="Null for the market.")
    id: str
    type: str
    state: str = Field(examples=["counted", "held", "late", "rejected"])
    preview: str


class Retracted(Answer):
    """What a retraction does."""

    events: list[Matched] = Field(description="Every event that has one of the ids.")
    changes: list[Move] = Field(description="`after` is null for a customer that is then gone.")
    calls: list[CollateralCall] = Field(description="The open calls of those customers.")
    warnings: list[str]
    sent: list[str] = Field(description="The ids of the retractions; none in a preview.")
    version: str = Field("", description="Send it with the retraction, to do only what was shown.")
    repeated: bool = Field(False, description="An earlier request with the same `key` did it.")
