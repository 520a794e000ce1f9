"""The topic on which desks record the files that they take."""

import logging
from collections.abc import AsyncIterator
from datetime import datetime

from pydantic import BaseModel, Field, ValidationError

from gridcredit.bus import RECEIPTS, Bus

log = logging.getLogger(__name__)

_STRETCH = 5000


class Receipt(BaseModel, extra="allow"):
    """What became of a file."""

    name: str
    by: str | None = Field(None, description="The sender's token, or the inbox.")
    time: datetime = Field(description="When it came. Its rows that state no time have this one.")
    digest: str | None = Field(None, description="Of its events. Null if none was to be sent.")
    rows: str | None = Field(None, description="A digest that the order of its rows does not move.")
    events: int = 0
    sent: int = Field(0, description="How many of them are known to be durable.")
    rejected: int = 0
    skipped: int = Field(0, description="How many of its events were left out, as sent before.")
    repeat_of: datetime | None = Field(None, description="When it was taken before, if it was.")
    error: str | None = Field(None, description="Why none of it could be read.")
    customers: list[str] | None = Field(None, description="Whose events it has, if that is known.")


async def receipts_in(bus: Bus, first: int, end: int) -> AsyncIterator[Receipt]:
    """Yield the receipts in a range of offsets."""
    for start in range(first, end, _STRETCH):
        for message in await bus.read(RECEIPTS, start, min(start + _STRETCH, end)):
            try:
                yield Receipt.model_validate_json(message.value or b"")
            except ValidationError:
                log.warning("offset %d of the receipts' topic is no receipt", message.offset)
