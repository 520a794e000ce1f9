"""Send a script's events at its pace, and read the figures back from Redis as they move."""

import asyncio
import time
from collections import deque
from collections.abc import Callable, Sequence
from datetime import datetime
from typing import NamedTuple

from gridcredit.bus import MARKET, Bus
from gridcredit.bus.publisher import Publisher
from gridcredit.demo.script import Cue
from gridcredit.events import parse_event
from gridcredit.events.catalog import CUSTOMER_TOPICS
from gridcredit.ledger.totals import Report
from gridcredit.store.connecting._connection import Database
from gridcredit.store.queries._status import read_status

_FRAME_SECONDS = 0.125
_POLL_SECONDS = 0.01
_EVENTS_PER_FRAME = 5000


class Frame(NamedTuple):
    """The show at one moment. The report is of exactly the events sent so far."""

    title: str
    time: datetime
    """That of the last event sent."""
    share: float
    sent: int
    report: Report


async def play(
    script: Sequence[Cue],
    seconds: float,
    bus: Bus,
    database: Database,
    show: Callable[[Frame], None],
    reach: Callable[[datetime], None] = lambda _: None,
) -> Frame:
    """Play a script over `seconds`, or as fast as the monitor goes. Return the last frame.

    `reach` is told each event's time before the event is sent.
    """
    waiting, publisher, started = deque(script), Publisher(bus), time.monotonic()
    while True:
        await asyncio.sleep(started + waiting[0].at * seconds - time.monotonic())
        now = time.monotonic()
        for _ in range(_EVENTS_PER_FRAME):
            cue = waiting.popleft()
            event = parse_event(cue.message)
            reach(event.time)
            await publisher.add(event, cue.message)
            if not waiting or waiting[0].title != cue.title:
                break
            if started + waiting[0].at * seconds > now:
                break
        await publisher.flush()
        frame = Frame(cue.title, event.time, cue.at, publisher.sent, await _report(bus, database))
        show(frame)
        if not waiting:
            return frame
        if seconds:
            await asyncio.sleep(now + _FRAME_SECONDS - time.monotonic())


async def _report(bus: Bus, database: Database) -> Report:
    """Return the report once Redis has the effect of all that the topics hold."""
    numbers = range(bus.partitions)
    bounds = await bus.bounds([MARKET, *((name, n) for name in CUSTOMER_TOPICS for n in numbers)])
    while True:
        status = await read_status(database)
        if status.partitions and all(
            progress is not None and progress.offsets.get(topic, 0) >= end
            for number, progress in enumerate(status.partitions)
            for (topic, n), (_, end) in bounds.items()
            if n == number or (topic, n) == MARKET
        ):
            return status.report
        await asyncio.sleep(_POLL_SECONDS)
