"""The desk as a process."""

import asyncio
import gc
import signal
import sys
from collections.abc import Callable
from contextlib import AsyncExitStack
from functools import partial

from gridcredit.bus import Bus
from gridcredit.bus.opening import open_bus
from gridcredit.desk.context import open_desk
from gridcredit.desk.server import Address, serving
from gridcredit.desk.tokens import Tokens
from gridcredit.office.mailing import Mailroom
from gridcredit.settings import Settings
from gridcredit.store._short_log import open_checked_bus

_COLLECTIONS = 700, 10, 100
"""Short passes often and full ones seldom: the monitor's large batches would stall a check."""
TURN_SECONDS = 0.0005
"""A request waits this long for a busy lane each time that it wakes. Python's own is 5 ms."""


async def run_desk(
    settings: Settings,
    address: Address,
    tokens: Tokens | None,
    announce: Callable[[str], None],
    mailroom: Mailroom | None = None,
) -> None:
    """Serve until SIGTERM or SIGINT. Kafka is first asked for when there is an event to send."""
    stop, connecting, connected = asyncio.Event(), asyncio.Lock(), list[Bus]()
    for number in (signal.SIGTERM, signal.SIGINT):
        asyncio.get_running_loop().add_signal_handler(number, stop.set)

    async def bus() -> Bus:
        async with connecting:
            if not connected:
                connected.append(await clients.enter_async_context(open_checked_bus(settings)))
        return connected[0]

    open_log = partial(open_bus, settings, create=False)
    async with (
        AsyncExitStack() as clients,
        open_desk(settings, bus, tokens, mailroom=mailroom, open_log=open_log) as desk,
        serving(desk, address) as url,
    ):
        gc.freeze()
        gc.set_threshold(*_COLLECTIONS)
        sys.setswitchinterval(TURN_SECONDS)
        announce(url)
        await stop.wait()
