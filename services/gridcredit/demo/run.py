"""Run the monitor and the player side by side, until the script ends or a signal comes."""

import asyncio
import signal
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, Protocol

from gridcredit.demo.player import Frame, play
from gridcredit.demo.script import Cue
from gridcredit.demo.servers import Servers, describe, open_servers
from gridcredit.monitor.loop import Loop
from gridcredit.monitor.options import MonitorOptions
from gridcredit.monitor.worker import Worker
from gridcredit.store.writer import Writer
from gridcredit.tariff.rules import RuleBook

_LAST_BATCH_SECONDS = 10


class View(Protocol):
    """Where the show goes."""

    def say(self, text: str) -> None: ...
    def show(self, frame: Frame) -> None: ...


class Interrupted(Exception):
    """A signal ended the demo, which has tidied up."""

    def __init__(self, number: int) -> None:
        super().__init__(signal.Signals(number).name)
        self.number = number


async def run_demo(
    script: Sequence[Cue], seconds: float, rules: RuleBook, servers: Servers, view: View
) -> Frame:
    """Play a script and return its last frame. Call it from the main thread."""
    with _catching_signals() as signalled:
        async with open_servers(servers) as (bus, database):
            view.say(describe(servers, database))
            loop, every = Loop(), frozenset(range(bus.partitions))
            worker = Worker(bus, Writer(database), MonitorOptions(rules))
            monitor = asyncio.create_task(loop.run(worker, lambda: every))
            player = asyncio.create_task(play(script, seconds, bus, database, view.show))
            endings: list[asyncio.Future[Any]] = [monitor, player, signalled]
            try:
                done, _ = await asyncio.wait(endings, return_when=asyncio.FIRST_COMPLETED)
            finally:
                loop.stop.set()
                await asyncio.gather(_end(player, 0), _end(monitor, _LAST_BATCH_SECONDS))
            if signalled in done:
                raise Interrupted(signalled.result())
            if monitor in done:
                monitor.result()
            return player.result()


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
