"""The notifier as a process: the agents, a courier for each receiver, and the probes."""

import asyncio
import logging
import signal
from contextlib import AsyncExitStack

from prometheus_client import CollectorRegistry

from gridcredit.notifier.agents import run_agents
from gridcredit.notifier.checkup import warn_of_receivers
from gridcredit.notifier.delivery import Delivery
from gridcredit.notifier.options import NotifierOptions
from gridcredit.runtime.probes import Listen, serving_probes
from gridcredit.settings import Settings
from gridcredit.store._short_log import open_checked_bus
from gridcredit.store.connecting._connection import open_database

log = logging.getLogger(__name__)


async def run_notifier(settings: Settings, options: NotifierOptions, listen: Listen) -> None:
    """Deliver until SIGTERM or SIGINT. Anything unforeseen ends the process."""
    stop = asyncio.Event()
    for number in (signal.SIGTERM, signal.SIGINT):
        asyncio.get_running_loop().add_signal_handler(number, stop.set)
    async with AsyncExitStack() as stack:
        delivery, registry = Delivery(options, stop), CollectorRegistry()
        registry.register(delivery.health)
        stack.enter_context(serving_probes(listen, registry, delivery.health))
        database = await stack.enter_async_context(open_database(settings))
        connect = delivery.on_topics.persist
        if bus := await connect(lambda: stack.enter_async_context(open_checked_bus(settings))):
            log.info("delivering %s.* to %s", settings.prefix, ", ".join(options.routes))
            stack.callback(asyncio.create_task(warn_of_receivers(options.routes)).cancel)
            seconds = options.session_seconds
            await delivery.run(bus, database, lambda it: run_agents(settings, it, seconds, stop))
