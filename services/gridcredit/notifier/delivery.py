"""A courier for each receiver, and what keeps them supplied, on any `Bus`."""

import asyncio
import logging
from collections.abc import Awaitable, Callable, Coroutine
from typing import Any

from prometheus_client import CollectorRegistry

from gridcredit.bus import Bus
from gridcredit.monitor.process._loop import Loop
from gridcredit.notifier.courier import Courier
from gridcredit.notifier.feed import Feed
from gridcredit.notifier.health import Health
from gridcredit.notifier.options import NotifierOptions
from gridcredit.notifier.record import Record
from gridcredit.notifier.waiting import wait_for_event
from gridcredit.store.connecting._connection import Database

log = logging.getLogger(__name__)

_LOOK_SECONDS = 0.1
"""How often the topics are looked at where no agents bring their messages."""


class Delivery:
    """It works until `stop`. Its `health` can be shown before any server has answered."""

    def __init__(self, options: NotifierOptions, stop: asyncio.Event) -> None:
        self.on_topics, self._on_redis = Loop(), Loop()
        self.on_topics.stop = self._on_redis.stop = self._stop = stop
        self.health = Health(self.on_topics, self._on_redis)
        self._options = options

    async def run(
        self,
        bus: Bus,
        database: Database,
        agents: Callable[[Feed], Coroutine[Any, Any, None]] | None = None,
    ) -> None:
        options, health = self._options, self.health
        health.feed = feed = Feed(bus)
        await self.on_topics.persist(feed.refresh)
        health.couriers = couriers = [
            Courier(Record(database, name), feed, options, self._stop) for name in options.routes
        ]

        async def tend() -> None:
            for courier in couriers:
                await courier.tend()

        try:
            async with asyncio.TaskGroup() as tasks:
                start = tasks.create_task
                start(_repeat(self.on_topics, feed.refresh, 1 if agents else _LOOK_SECONDS))
                start(_repeat(self._on_redis, tend, min(options.session_seconds / 4, 1)))
                if agents:
                    start(agents(feed))
                for courier in couriers:
                    start(courier.run())
        except ExceptionGroup as group:
            raise group.exceptions[0] from None


async def deliver(
    bus: Bus,
    database: Database,
    options: NotifierOptions,
    registry: CollectorRegistry,
    stop: asyncio.Event,
) -> None:
    """Deliver from inside another process, and add to its metrics."""
    log.info("delivering to %s", ", ".join(options.routes))
    delivery = Delivery(options, stop)
    registry.register(delivery.health)
    await delivery.run(bus, database)


async def _repeat(loop: Loop, step: Callable[[], Awaitable[None]], seconds: float) -> None:
    while not loop.stop.is_set():
        await loop.persist(step)
        await wait_for_event(loop.stop, seconds)
