"""A sleep that an event cuts short."""

import asyncio
from contextlib import suppress


async def wait_for_event(event: asyncio.Event, seconds: float) -> None:
    """Return once the event is set, or the time is up."""
    with suppress(TimeoutError):
        await asyncio.wait_for(event.wait(), seconds)
