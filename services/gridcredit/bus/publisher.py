"""Send events in bulk, keeping each on the side of a closing that it was given on."""

import asyncio

from gridcredit.bus import Bus, Outgoing, addressed
from gridcredit.events import Event
from gridcredit.events.market import ClosedThrough

_BYTES_PER_SEND = 2 << 20
_TIMESTAMP_SECONDS = 0.005


class Publisher:
    """`add` each event, and `flush` at the end."""

    def __init__(self, bus: Bus) -> None:
        self.sent = 0
        """How many events have been acknowledged."""
        self._bus = bus
        self._waiting: list[Outgoing] = []
        self._bytes = 0

    async def add(self, event: Event, message: bytes) -> None:
        """Queue an event, with its bytes. The queue is sent whenever it is full."""
        await self.add_addressed(addressed(event, message), closing=type(event) is ClosedThrough)

    async def add_addressed(self, message: Outgoing, *, closing: bool) -> None:
        """As `add`, for an event of which only the message is kept."""
        if closing:
            await self.flush()
        self._waiting.append(message)
        self._bytes += len(message.value)
        if closing or self._bytes >= _BYTES_PER_SEND:
            await self.flush()
        if closing:
            await asyncio.sleep(_TIMESTAMP_SECONDS)  # What follows must get a later timestamp.

    async def flush(self) -> None:
        """Return once all that was added is acknowledged."""
        await self._bus.send(self._waiting)
        self.sent += len(self._waiting)
        self._waiting, self._bytes = [], 0
