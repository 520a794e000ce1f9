"""Run the monitor, the desk and the player side by side, until the end or a signal."""

import asyncio
import signal
from collections.abc import Callable, Iterator, Sequence
from contextlib import AsyncExitStack, contextmanager
from datetime import timedelta
from typing import Any, Protocol

from gridcredit.demo.clock import MarketClock, MarketTimeWorker
from gridcredit.demo.hosting import Hosting
from gridcredit.demo.player import Frame, play
from gridcredit.demo.script import Cue
from gridcredit.demo.servers import Servers, describe, open_servers
from gridcredit.events import parse_event
from gridcredit.monitor.options import MonitorOptions
from gridcredit.monitor.process._loop import Loop
from gridcredit.monitor.process._metrics import WorkerMetrics
from gridcredit.store.writer import Writer
from gridcredit.tariff.rules import RuleBook
from gridcredit.watch.policy import Policy

GRACE = timedelta(hours=1)
"""In the market's time, of which an hour plays in about a second."""
_POLICY = Policy(grace=GRACE, amend_every=timedelta(hours=12))
_LAST_BATCH_SECONDS = 10


class View(Protocol):
    """Where the show goes."""

    def say(self, text: str) -> None: ...
    def announce(self, text: str) -> None:
        """Say what must stay in sight, and what a script that runs the demo may wait for."""

    def show(self, frame: Frame) -> None: ...
    def finish(self, frame: Frame) -> None: ...


class Interrupted(Exception):
    """A signal ended the demo before the script had played. It has tidied up."""

    def __init__(self, number: int) -> None:
        super().__init__(signal.Signals(number).name)
        self.number = number


async def run_demo(
    script: Sequence[Cue],
    seconds: float,
    rules: RuleBook,
    servers: Servers,
    view: View,
    hosting: Hosting | None,
) -> None:
    """Play a script, and serve the desk if there is `hosting`. Call it from the main thread."""
    with _catching_signals() as signalled:
        async with open_servers(servers) as (settings, bus, database), AsyncExitStack() as stack:
            view.say(describe(servers, database))
            loop, every = Loop(), frozenset(range(bus.partitions))
            options = MonitorOptions(rules, _POLICY)
            clock = MarketClock(parse_event(script[0].message).time)
            worker = MarketTimeWorker(bus, Writer(database), options, clock)
            played = False

            async def show() -> None:
                nonlocal played
                view.finish(await play(script, seconds, bus, database, view.show, clock.reach))
                played = True
                if hosting and hosting.minutes:
                    view.say(hosting.staying(url))
                    await asyncio.sleep(hosting.minutes * 60)

            if hosting:
                metrics = WorkerMetrics(worker, options, worker.shown_time)
                desk = hosting.serving(settings, bus, metrics, worker.shown_time)
                url = await stack.enter_async_context(desk)
                view.say(
                    "All times are the market's. A shortfall is called after one of its hours."
                )
                view.announce(f"The desk is at {url}")
            monitor = asyncio.create_task(loop.run(worker, lambda: every))
            player = asyncio.create_task(show())
            endings: list[asyncio.Future[Any]] = [monitor, player, signalled]
            try:
                done, _ = await asyncio.wait(endings, return_when=asyncio.FIRST_COMPLETED)
            finally:
                loop.stop.set()
                await asyncio.gather(_end(player, 0), _end(monitor, _LAST_BATCH_SECONDS))
            if signalled not in done:
                (monitor if monitor in done else player).result()
            elif not played:
                raise Interrupted(signalled.result())


async def _end(task: asyncio.Task[Any], grace_seconds: float) -> None:
    """Wait until a task is over, so that it writes nothing after the tidying up."""
    await asyncio.wait([task], timeout=grace_seconds)
    while task.cancel():  # A client library can swallow a cancellation.
        await asyncio.wait([task], timeout=0.1)
    if not task.cancelled():
        task.exception()  # Only the first failure is reported.


@contextmanager
def _catching_signals() -> Iterator[asyncio.Future[int]]:
    """A signal only sets the future, so a second one cannot cut the tidying up short."""
    events = asyncio.get_running_loop()
    caught: asyncio.Future[int] = events.create_future()

    def note(number: int) -> None:
        if not caught.done():
            caught.set_result(number)

    before: dict[int, Callable[..., Any] | int | None] = {
        number: signal.signal(number, lambda got, _: events.call_soon_threadsafe(note, got))
        for number in signal.Signals
        if number.name in ("SIGINT", "SIGTERM", "SIGHUP")
    }
    try:
        yield caught
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
