"""What people say of other events: take one back, load the past, or dismiss what was set aside."""

from collections.abc import Hashable
from typing import Literal

from pydantic import Field

from gridcredit.events.base import CustomerEvent, MarketEvent
from gridcredit.events.names import Name, Sentence
from gridcredit.events.times import Day, Instant

Reason = Literal["held", "late", "rejected"]
"""Why a message is not counted."""


class Retraction(CustomerEvent):
    """The customer's events with this id count as never sent. It cannot itself be retracted."""

    topic = "customers"
    type: Literal["retraction"]
    event: Name = Field(description="The id of the events to take back.")
    reason: Sentence
    by: Name | None = None


class MarketRetraction(MarketEvent):
    """The market's events with this id count as never sent. It cannot itself be retracted."""

    type: Literal["market_retraction"]
    event: Name = Field(description="The id of the events to take back.")
    reason: Sentence
    by: Name | None = None


AnyRetraction = Retraction | MarketRetraction


class Dismissal(MarketEvent):
    """Someone has looked at messages that were set aside, and they are to stay uncounted."""

    type: Literal["dismissal"]
    messages: tuple[Name, ...] | None = Field(
        description="Their digests. Null for all that were rejected or late."
    )
    through: Instant = Field(description="It covers only what was appended up to this time.")
    reason: Sentence
    by: Name | None = None

    def fact(self) -> tuple[Hashable, Hashable]:
        return None, self.id


class HistoryLoad(MarketEvent):
    """Past events are being sent in bulk, so figures are in flux and calls must wait."""

    type: Literal["history_load"]
    load: Name = Field(description="The same in all events of one load.")
    through: Day = Field(description="The last market day that counts as the past.")
    finished: bool = Field(strict=True)

    def fact(self) -> tuple[Hashable, Hashable]:
        return None, self.load
