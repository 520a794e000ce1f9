"""The record of the files that came in: a topic, so it outlasts Redis and moves with a book."""

import logging
from collections import deque
from datetime import datetime

from pydantic import BaseModel, Field, ValidationError

from gridcredit.bus import RECEIPTS, Bus, Outgoing

log = logging.getLogger(__name__)

_RECENT = 50
_STRETCH = 5000


class Receipt(BaseModel, extra="allow"):
    """What became of a file."""

    name: str
    by: str | None = Field(None, description="The sender's token, or the inbox.")
    time: datetime = Field(description="When it came. Its rows that state no time have this one.")
    digest: str | None = Field(None, description="Of its events. Null if none was to be sent.")
    events: int = 0
    sent: int = Field(0, description="How many of them are known to be durable.")
    rejected: int = 0
    repeat_of: datetime | None = Field(None, description="When it was taken before, if it was.")
    error: str | None = Field(None, description="Why none of it could be read.")


class Receipts:
    """A copy of the topic, for one task at a time. Other desks may add to the topic."""

    def __init__(self) -> None:
        self.recent: deque[Receipt] = deque(maxlen=_RECENT)
        """The last files, oldest first."""
        self._by_digest: dict[str, Receipt] = {}
        self._offset = 0

    async def latest(self, bus: Bus, digest: str) -> Receipt | None:
        """Return the last receipt for a file with these events."""
        await self.refresh(bus)
        return self._by_digest.get(digest)

    async def write(self, bus: Bus, receipt: Receipt) -> None:
        await self.refresh(bus)
        value = receipt.model_dump_json(exclude_defaults=True).encode()
        await bus.send([Outgoing(RECEIPTS[0], None, value, RECEIPTS[1])])

    async def refresh(self, bus: Bus) -> None:
        first, end = (await bus.bounds([RECEIPTS]))[RECEIPTS]
        for start in range(max(first, self._offset), end, _STRETCH):
            until = min(start + _STRETCH, end)
            for message in await bus.read(RECEIPTS, start, until):
                try:
                    self._note(Receipt.model_validate_json(message.value or b""))
                except ValidationError:
                    log.warning("offset %d of the receipts' topic is no receipt", message.offset)
            self._offset = until

    def _note(self, receipt: Receipt) -> None:
        if receipt.digest:
            earlier = self._by_digest.get(receipt.digest)
            if earlier and earlier.time == receipt.time and earlier in self.recent:
                self.recent.remove(earlier)
            self._by_digest[receipt.digest] = receipt
        self.recent.append(receipt)
