"""The monitor's batch path in a thread of its own, so that a long batch holds up no request."""

import asyncio
import logging
import threading
from contextlib import AsyncExitStack
from datetime import timedelta
from functools import partial

from prometheus_client import CollectorRegistry

from gridcredit.bus import Bus, addressed
from gridcredit.bus.opening import open_bus
from gridcredit.errors import Unavailable
from gridcredit.events.market import Clock
from gridcredit.monitor.options import MonitorOptions
from gridcredit.monitor.process._chores import Chore, chores_of
from gridcredit.monitor.process._loop import Loop
from gridcredit.monitor.process._membership import Membership
from gridcredit.monitor.process._metrics import WorkerMetrics
from gridcredit.monitor.worker import Worker
from gridcredit.runtime.event_loop import run_on_fast_loop
from gridcredit.settings import Settings
from gridcredit.store.connecting._connection import open_database
from gridcredit.store.writer import Writer

log = logging.getLogger(__name__)


class Monitoring:
    """On Kafka it joins the monitors' group, and shares the partitions with any others."""

    def __init__(
        self, settings: Settings, options: MonitorOptions, close_after: timedelta | None
    ) -> None:
        self._settings, self._options, self._close_after = settings, options, close_after
        self._stopping = threading.Event()

    async def run(self, registry: CollectorRegistry, stop: asyncio.Event) -> None:
        """Process events until `stop`, and then finish the batch."""
        thread = asyncio.create_task(
            asyncio.to_thread(lambda: run_on_fast_loop(self._run(registry)))
        )
        stopped = asyncio.create_task(stop.wait())
        try:
            await asyncio.wait([thread, stopped], return_when=asyncio.FIRST_COMPLETED)
        finally:
            self._stopping.set()
            stopped.cancel()
            await thread

    async def _run(self, registry: CollectorRegistry) -> None:
        settings, options, loop = self._settings, self._options, Loop()
        async with AsyncExitStack() as stack:
            chores = [asyncio.create_task(self._pass_on_stop(loop))]
            database = await stack.enter_async_context(open_database(settings))
            bus = await loop.persist(lambda: stack.enter_async_context(open_bus(settings)))
            if bus is None:
                return
            worker = Worker(bus, Writer(database), options)
            registry.register(WorkerMetrics(worker, options))
            every, membership = frozenset(range(bus.partitions)), None
            if settings.data is None:
                membership = Membership(settings, bus.partitions, options.session_seconds)
                membership.start()
                stack.callback(membership.stop)
            send = partial(_send_clock, bus)
            for each in chores_of(worker, database, options, self._close_after, membership, send):
                chores.append(asyncio.create_task(_repeat(each)))
            for chore in chores:
                chore.add_done_callback(lambda _: loop.stop.set())
            try:
                await loop.run(worker, membership.assigned if membership else lambda: every)
            finally:
                ended = [chore for chore in chores if not chore.cancel()]
            for chore in ended:
                chore.result()

    async def _pass_on_stop(self, loop: Loop) -> None:
        while not self._stopping.is_set():
            await asyncio.sleep(0.05)
        loop.stop.set()


async def _send_clock(bus: Bus, clock: Clock) -> None:
    await bus.send([addressed(clock, clock.model_dump_json().encode())])


async def _repeat(chore: Chore) -> None:
    said = ""
    while True:
        await asyncio.sleep(chore.seconds)
        try:
            await chore.run()
        except Unavailable as error:
            if str(error) != said:
                said = str(error)
                log.warning("waiting: %s", said)
