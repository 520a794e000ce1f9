"""The monitor as a process: a Faust worker for its life cycle, signals, timers and producer."""

import asyncio
import logging
import signal
from contextlib import AsyncExitStack
from datetime import timedelta
from functools import partial
from typing import Any

import faust
from prometheus_client import CollectorRegistry

from gridcredit.bus.kafka import asking_kafka
from gridcredit.errors import Unavailable
from gridcredit.events.market import Clock
from gridcredit.monitor._start import with_the_books_rules
from gridcredit.monitor.options import MonitorOptions
from gridcredit.monitor.process._checkup import warn_at_start
from gridcredit.monitor.process._chores import Chore, chores_of
from gridcredit.monitor.process._health import Health
from gridcredit.monitor.process._loop import Loop
from gridcredit.monitor.process._membership import Membership
from gridcredit.monitor.process._metrics import WorkerMetrics
from gridcredit.monitor.worker import Worker
from gridcredit.runtime.faust_app import faust_app, faust_worker
from gridcredit.runtime.probes import Listen, serving_probes
from gridcredit.runtime.workers import Parent
from gridcredit.settings import Settings
from gridcredit.store._short_log import open_checked_bus
from gridcredit.store.connecting._connection import open_database
from gridcredit.store.writer import Writer

log = logging.getLogger(__name__)


async def run_monitor(
    settings: Settings,
    options: MonitorOptions,
    listen: Listen | Parent,
    kind: type[Worker] = Worker,
    *,
    close_after: timedelta | None = None,
) -> None:
    """Process events until SIGTERM or SIGINT. Anything unforeseen ends the process."""
    loop = Loop()
    for number in (signal.SIGTERM, signal.SIGINT):  # Until the Faust worker takes them over.
        asyncio.get_running_loop().add_signal_handler(number, loop.stop.set)
    async with AsyncExitStack() as stack:
        health, registry = Health(loop), CollectorRegistry()
        registry.register(health)
        if isinstance(listen, Parent):
            listen.answer(registry, health)
        else:
            stack.enter_context(serving_probes(listen, registry, health))
        database = await stack.enter_async_context(open_database(settings))
        await loop.persist(database.partitions)
        bus = await loop.persist(lambda: stack.enter_async_context(open_checked_bus(settings)))
        if bus is None:
            return
        started = await loop.persist(partial(with_the_books_rules, bus, database, options))
        if started is None:
            return
        worker = kind(bus, Writer(database), started)
        membership = Membership(settings, bus.partitions, options.session_seconds)
        health.watch(worker, membership)
        registry.register(WorkerMetrics(worker, options))
        app = await stack.enter_async_context(faust_app(settings, "monitor"))
        app.producer_only = True
        send = partial(_send_clock, app, settings)
        for chore in chores_of(worker, database, options, close_after, membership, send):
            _add_timer(app, chore)
        log.info("monitoring %s.*", settings.prefix)
        if not isinstance(listen, Parent) or listen.worker == 1:
            stack.callback(asyncio.create_task(warn_at_start(settings)).cancel)
        membership.start()
        stack.callback(membership.stop)
        await _run_batches(app, loop, worker, membership)


async def _run_batches(app: faust.App, loop: Loop, worker: Worker, membership: Membership) -> None:
    finished: asyncio.Future[None] = app.loop.create_future()
    begun = asyncio.Event()

    @app.task
    async def batches() -> None:
        begun.set()
        try:
            await loop.run(worker, membership.assigned)
            finished.set_result(None)
        except Exception as error:
            finished.set_exception(error)
        finally:
            finished.cancel()  # If nothing above ended it, the process must not live on idle.

    @app.on_before_shutdown.connect
    async def finish_the_batch(*_: Any, **__: Any) -> None:
        loop.stop.set()
        if begun.is_set():
            await asyncio.wait([finished])

    process = faust_worker(app)
    running = asyncio.create_task(process.start())
    await asyncio.wait([running, finished], return_when=asyncio.FIRST_COMPLETED)
    # After a signal, `start` returns as soon as the stopping begins, with the batch still running.
    await (process._signal_stop_future or process.stop())
    await running
    if finished.done():
        finished.result()


def _add_timer(app: faust.App, chore: Chore) -> None:
    @app.timer(chore.seconds, name=chore.run.__name__)
    async def attempt() -> None:
        try:
            await chore.run()
        except Unavailable as error:
            log.warning("%s: %s", chore.failure, error)


async def _send_clock(app: faust.App, settings: Settings, clock: Clock) -> None:
    topic, value = f"{settings.prefix}.{clock.topic}", clock.model_dump_json().encode()
    async with asking_kafka(settings, 10):
        await (await app.send(topic, value=value, partition=0))
