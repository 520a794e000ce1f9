"""Run the monitor, the desk and the notifier side by side, until a signal or a failure."""

import asyncio
import logging
import signal
import sys
from collections.abc import Callable, Coroutine, Sequence
from contextlib import AsyncExitStack
from dataclasses import dataclass
from datetime import timedelta
from functools import partial
from pathlib import Path
from typing import Any

from gridcredit.admission._rule_sets import read_rule_history
from gridcredit.bus import Bus
from gridcredit.bus.opening import open_bus
from gridcredit.desk.context import Desk, open_desk
from gridcredit.desk.server import Address, serving
from gridcredit.desk.service import TURN_SECONDS
from gridcredit.desk.tokens import Tokens
from gridcredit.desk.uploads.reading import Upload
from gridcredit.errors import GridcreditError
from gridcredit.feed._by_the_book import run_feed_by_the_books_rules
from gridcredit.feed.options import FeedOptions
from gridcredit.files.events.options import ReadingOptions
from gridcredit.files.text import read_bytes
from gridcredit.monitor._start import with_the_books_rules
from gridcredit.monitor.options import MonitorOptions
from gridcredit.monitor.process._checkup import warn_at_start
from gridcredit.monitor.process._loop import Loop
from gridcredit.notifier.checkup import warn_of_receivers
from gridcredit.notifier.delivery import deliver
from gridcredit.notifier.options import NotifierOptions
from gridcredit.notifier.waiting import wait_for_event
from gridcredit.office.mailing import Mailroom
from gridcredit.runtime.embedded import RedisServer
from gridcredit.serve.inbox import Inbox
from gridcredit.serve.monitoring import Monitoring
from gridcredit.serve.rejections import fault_of, report_fault
from gridcredit.settings import Settings
from gridcredit.store._short_log import open_checked_bus

log = logging.getLogger(__name__)

_RESTART_SECONDS = 5


@dataclass(frozen=True)
class Service:
    """What to run, and on what."""

    settings: Settings
    monitor: MonitorOptions
    close_after: timedelta | None
    address: Address
    tokens: Tokens | None
    mailroom: Mailroom
    notifier: NotifierOptions
    valkey: RedisServer | None
    """The embedded server, which is started again if it ends."""
    inbox: Path | None
    files: Sequence[Path]
    """To be taken at the start."""
    reading: ReadingOptions
    feed: tuple[Path, FeedOptions] | None = None
    """Its folder and its options, if NYISO's sites are to be polled."""


async def run_service(service: Service, announce: Callable[[str], None]) -> None:
    """Serve until SIGTERM, SIGINT or SIGHUP. `announce` gets the desk's address."""
    settings, connecting = service.settings, Loop()
    stop = connecting.stop
    for number in (signal.SIGTERM, signal.SIGINT, signal.SIGHUP):
        if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:  # As by nohup.
            asyncio.get_running_loop().add_signal_handler(number, stop.set)
    sys.setswitchinterval(TURN_SECONDS)
    async with AsyncExitStack() as stack:
        bus = await connecting.persist(
            lambda: stack.enter_async_context(open_checked_bus(settings))
        )
        if bus is None:
            return

        async def the_bus() -> Bus:
            return bus

        open_log = partial(open_bus, settings, create=False)
        desk = await stack.enter_async_context(
            open_desk(
                settings, the_bus, service.tokens, mailroom=service.mailroom, open_log=open_log
            )
        )
        starting = partial(with_the_books_rules, bus, desk.database, service.monitor)
        if (monitor := await connecting.persist(starting)) is None:
            return
        desk.uploads.buses, desk.uploads.inbox = service.reading.buses, service.inbox
        url = await stack.enter_async_context(serving(desk, service.address))
        for path in service.files:
            await connecting.persist(partial(_take, desk, bus, path, service.reading))
        monitoring = Monitoring(settings, monitor, service.close_after)
        parts = [monitoring.run(desk.registry, stop)]
        if service.notifier.routes:
            parts.append(deliver(bus, desk.database, service.notifier, desk.registry, stop))
        if service.inbox:
            parts.append(Inbox(service.inbox, desk, bus).run(stop))
        if service.feed:
            folder, options = service.feed
            read_history = partial(read_rule_history, desk.database, bus)
            parts.append(run_feed_by_the_books_rules(bus, read_history, folder, options, stop))
        if service.valkey:
            parts.append(_keep_running(service.valkey, stop))
        stack.callback(asyncio.create_task(warn_at_start(settings)).cancel)
        stack.callback(asyncio.create_task(warn_of_receivers(service.notifier.routes)).cancel)
        announce(url)
        await _together(parts, stop)


async def _take(desk: Desk, bus: Bus, path: Path, options: ReadingOptions) -> None:
    upload = Upload(str(path), read_bytes(path), "command line", options)
    outcome = await desk.uploads.take(bus, upload, desk.clock())
    for kind, remarks in (("rejected", outcome.rejected), ("warning", outcome.warnings)):
        for remark in remarks:
            log.warning("%s: %s: %s", remark.place, kind, remark.cause)
    log.info("%s", outcome.summary())
    if not outcome.repeat_of and (fault := fault_of(outcome)):
        await report_fault(bus, fault, f"`gridcredit check {path}`")


async def _together(parts: list[Coroutine[Any, Any, None]], stop: asyncio.Event) -> None:
    """The first part to end stops the others, each in good order."""
    tasks = [asyncio.create_task(part) for part in parts]
    first, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
    stop.set()
    await asyncio.gather(*tasks, return_exceptions=True)
    for task in (*first, *tasks):
        task.result()


async def _keep_running(server: RedisServer, stop: asyncio.Event) -> None:
    while not stop.is_set():
        if server.pid is None:
            log.warning("the embedded Valkey has ended; starting it again")
            try:
                await asyncio.to_thread(server.start)
            except GridcreditError as error:
                log.error("%s", error)
                await wait_for_event(stop, _RESTART_SECONDS)
        await wait_for_event(stop, 1)
