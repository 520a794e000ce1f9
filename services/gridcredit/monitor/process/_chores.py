"""What a monitor does on timers, beside its batches. `monitor` and `serve` each drive the list."""

import time
from collections.abc import Awaitable, Callable
from datetime import UTC, datetime, timedelta
from typing import NamedTuple

from gridcredit.events.market import Clock
from gridcredit.monitor.options import MonitorOptions
from gridcredit.monitor.process._calendar import Closer, clock_of
from gridcredit.monitor.process._membership import Membership
from gridcredit.monitor.worker import Worker
from gridcredit.runtime.collector import Collector
from gridcredit.store.connecting._connection import Database
from gridcredit.store.layout._keys import MARKET_OWNER


class Chore(NamedTuple):
    """Call `run` every `seconds`. If it raises `Unavailable`, `failure` says what was not done."""

    seconds: float
    run: Callable[[], Awaitable[None]]
    failure: str = ""


def chores_of(
    worker: Worker,
    database: Database,
    options: MonitorOptions,
    close_after: timedelta | None,
    membership: Membership | None,
    send: Callable[[Clock], Awaitable[None]],
) -> list[Chore]:
    """Return a worker's chores. On a folder there is no `membership`."""
    collector = Collector()
    sent = ""

    async def free_memory() -> None:
        collector.tidy()

    async def show_offsets() -> None:
        if membership:
            membership.show(worker.partitions.values())

    async def send_clock() -> None:
        """The owner of partition 0 gives the date."""
        nonlocal sent
        if partition := worker.partitions.get(0):
            now = datetime.fromtimestamp(time.time(), UTC)
            clock = clock_of(now, partition.ledger.retractions.get(MARKET_OWNER, ()))
            if clock.id != sent:
                await send(clock)
                sent = clock.id

    chores = [Chore(0.5, free_memory), Chore(1, show_offsets)]
    if options.sends_clock:
        chores.append(Chore(1, send_clock, "the date was not sent"))
    if close_after:
        closer = Closer(worker, database, close_after)
        chores.append(Chore(closer.seconds, closer.review, "no day can be closed just now"))
    return chores
