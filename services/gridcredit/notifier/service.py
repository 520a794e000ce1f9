"""The notifier as a process: the agents, a courier for each receiver, and the probes."""

import asyncio
import logging
import signal
from collections.abc import Awaitable, Callable
from contextlib import AsyncExitStack

from prometheus_client import CollectorRegistry

from gridcredit.bus.kafka import open_kafka
from gridcredit.monitor.loop import Loop
from gridcredit.notifier.agents import run_agents
from gridcredit.notifier.courier import Courier
from gridcredit.notifier.feed import Feed
from gridcredit.notifier.health import Health
from gridcredit.notifier.options import NotifierOptions
from gridcredit.notifier.record import Record
from gridcredit.notifier.waiting import wait_for_event
from gridcredit.runtime.probes import Listen, serving_probes
from gridcredit.settings import Settings
from gridcredit.store.connection import open_database

log = logging.getLogger(__name__)


async def run_notifier(settings: Settings, options: NotifierOptions, listen: Listen) -> None:
    """Deliver until SIGTERM or SIGINT. Anything unforeseen ends the process."""
    on_kafka, on_redis = Loop(), Loop()
    stop = on_redis.stop = on_kafka.stop
    for number in (signal.SIGTERM, signal.SIGINT):
        asyncio.get_running_loop().add_signal_handler(number, stop.set)
    async with AsyncExitStack() as stack:
        health, registry = Health(on_kafka, on_redis), CollectorRegistry()
        registry.register(health)
        stack.enter_context(serving_probes(listen, registry, health))
        database = await stack.enter_async_context(open_database(settings))
        bus = await on_kafka.persist(lambda: stack.enter_async_context(open_kafka(settings)))
        if bus is None:
            return
        health.feed = feed = Feed(bus)
        await on_kafka.persist(feed.refresh)
        health.couriers = couriers = [
            Courier(Record(database, name), feed, options, stop) for name in options.routes
        ]

        async def tend() -> None:
            for courier in couriers:
                await courier.tend()

        log.info("delivering %s.* to %s", settings.prefix, ", ".join(options.routes))
        try:
            async with asyncio.TaskGroup() as tasks:
                tasks.create_task(_repeat(on_kafka, feed.refresh, 1))
                tasks.create_task(_repeat(on_redis, tend, min(options.session_seconds / 4, 1)))
                tasks.create_task(run_agents(settings, feed, options.session_seconds, stop))
                for courier in couriers:
                    tasks.create_task(courier.run())
        except ExceptionGroup as group:
            raise group.exceptions[0] from None


async def _repeat(loop: Loop, step: Callable[[], Awaitable[None]], seconds: float) -> None:
    while not loop.stop.is_set():
        await loop.persist(step)
        await wait_for_event(loop.stop, seconds)
