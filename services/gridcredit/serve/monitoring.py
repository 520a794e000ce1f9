"""The monitor's batch path in a thread of its own, so that a long batch holds up no request."""

import asyncio
import logging
import threading
from collections.abc import Awaitable, Callable, Set
from contextlib import AsyncExitStack
from datetime import UTC, date, datetime, timedelta

from prometheus_client import CollectorRegistry

from gridcredit.bus import addressed
from gridcredit.bus.opening import open_bus
from gridcredit.errors import Unavailable
from gridcredit.monitor.options import MonitorOptions
from gridcredit.monitor.process._calendar import Closer, clock_of
from gridcredit.monitor.process._loop import Loop
from gridcredit.monitor.process._membership import Membership
from gridcredit.monitor.process._metrics import WorkerMetrics
from gridcredit.monitor.worker import Worker
from gridcredit.runtime.collector import Collector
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
        self._dated: date | None = None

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
        settings, loop = self._settings, Loop()
        async with AsyncExitStack() as stack:
            chores = [asyncio.create_task(self._pass_on_stop(loop))]
            database = await stack.enter_async_context(open_database(settings))
            bus = await loop.persist(lambda: stack.enter_async_context(open_bus(settings)))
            if bus is None:
                return
            worker = Worker(bus, Writer(database), self._options)
            registry.register(WorkerMetrics(worker, self._options))
            assigned = self._share(worker, stack, chores)
            chores.append(_every(0.5, _tidying()))
            if self._options.sends_clock:
                chores.append(_every(1, lambda: self._send_clock(worker)))
            if self._close_after:
                closer = Closer(worker, database, self._close_after)
                chores.append(_every(closer.seconds, closer.review))
            for chore in chores:
                chore.add_done_callback(lambda _: loop.stop.set())
            try:
                await loop.run(worker, assigned)
            finally:
                ended = [chore for chore in chores if not chore.cancel()]
            for chore in ended:
                chore.result()

    def _share(
        self, worker: Worker, stack: AsyncExitStack, chores: list[asyncio.Task[None]]
    ) -> Callable[[], Set[int]]:
        every = frozenset(range(worker.bus.partitions))
        if self._settings.data is not None:
            return lambda: every
        membership = Membership(self._settings, len(every), self._options.session_seconds)
        membership.start()
        stack.callback(membership.stop)

        async def show_offsets() -> None:
            membership.show(worker.partitions.values())

        chores.append(_every(1, show_offsets))
        return membership.assigned

    async def _pass_on_stop(self, loop: Loop) -> None:
        while not self._stopping.is_set():
            await asyncio.sleep(0.05)
        loop.stop.set()

    async def _send_clock(self, worker: Worker) -> None:
        clock = clock_of(datetime.now(UTC))
        if clock.day != self._dated and 0 in worker.partitions:
            await worker.bus.send([addressed(clock, clock.model_dump_json().encode())])
            self._dated = clock.day


def _tidying() -> Callable[[], Awaitable[None]]:
    collector = Collector()

    async def tidy() -> None:
        collector.tidy()

    return tidy


def _every(seconds: float, chore: Callable[[], Awaitable[None]]) -> asyncio.Task[None]:
    async def repeat() -> None:
        said = ""
        while True:
            await asyncio.sleep(seconds)
            try:
                await chore()
            except Unavailable as error:
                if str(error) != said:
                    log.warning("waiting: %s", said := str(error))

    return asyncio.create_task(repeat())
