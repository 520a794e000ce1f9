"""The most memory that a rebuild and a catch-up take, against the monitor that ran all along."""

import asyncio
import subprocess
import time
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import AbstractContextManager, asynccontextmanager
from dataclasses import dataclass, replace
from datetime import date
from typing import Any

from benchmarks.bench import LONGEST_SECONDS, Bench, child, hear, result
from benchmarks.workload import check
from gridcredit.bus.kafka import open_kafka
from gridcredit.bus.publisher import Publisher
from gridcredit.events import parse_event
from gridcredit.events.market import ClosedThrough
from gridcredit.monitor.worker import TICK_SECONDS
from gridcredit.runtime.embedded import embedded_redis
from gridcredit.settings import RedisSettings, Settings
from gridcredit.simulate import Market, encode
from gridcredit.store.connecting._connection import Database, open_database
from gridcredit.store.layout._records import Progress
from gridcredit.store.queries._board import read_progress
from gridcredit.store.queries._status import read_status

DAYS = (4, 400)
_BID_HOURS = 160
_TARGET = 1.3
_QUICK_TICK = 0.05


@dataclass
class _Run:
    settings: Settings
    database: Database
    process: int = 0
    redis: int = 0
    seconds: float = 0
    report: Any = None


def measure(bench: Bench) -> None:
    """The running monitor seals each day before the next is sent. Each run has a new Redis."""
    for days in DAYS:
        market = Market(bid_hours=bench.size(_BID_HOURS), days=days, first_day=date(2024, 1, 1))
        print(f" {days} closed days of {market.customers * market.bid_hours:,} bid-hours")
        asyncio.run(_compare(bench.fresh(), market))


async def _compare(settings: Settings, market: Market) -> None:
    async with _measured(settings) as running:
        events = await _monitor(running, _QUICK_TICK, lambda: _feed(running, market))
    async with _measured(settings) as rebuilding:
        with _command(rebuilding, TICK_SECONDS, "rebuild") as process:
            rebuilding.process = _peak_of(process)
    async with _measured(settings) as catching_up:
        await _monitor(catching_up, TICK_SECONDS, lambda: _until(catching_up, _is_current))
    for name, run in (("rebuild", rebuilding), ("catch-up", catching_up)):
        check(name, run.report, running.report)
        for where, field in (("the process", "process"), ("Redis", "redis")):
            peak, base = getattr(run, field), getattr(running, field)
            figure = f"{peak / 1e6:.1f} MB against {base / 1e6:.1f}; {peak / base:.2f}×"
            result(f"{name}, peak in {where}", figure, f"{_TARGET}×", peak <= _TARGET * base)
        result(f"{name}, from start to end", f"{run.seconds:.1f} s for {events:,} events")


@asynccontextmanager
async def _measured(settings: Settings) -> AsyncIterator[_Run]:
    with embedded_redis() as url:
        settings = replace(settings, redis=RedisSettings(url))
        async with open_database(settings) as database:
            run, started = _Run(settings, database), time.monotonic()
            yield run
            run.seconds = time.monotonic() - started
            run.redis = (await database.redis.info("memory"))["used_memory_peak"]
            run.report = (await read_status(database)).report.to_json()


def _command(run: _Run, tick: float, *words: str) -> AbstractContextManager[subprocess.Popen[str]]:
    its = run.settings
    servers = "--kafka", its.kafka.servers, "--redis", its.redis.url, "--prefix", its.prefix
    return child("benchmarks.contenders.peak", tick, *words, *servers)


def _peak_of(process: subprocess.Popen[str]) -> int:
    while not (line := hear(process)).startswith("peak "):
        pass
    return int(line.split()[1])


async def _monitor(run: _Run, tick: float, meanwhile: Callable[[], Awaitable[Any]]) -> Any:
    with _command(run, tick, "monitor", "--metrics-port", "0", "--no-clock") as it:
        outcome = await meanwhile()
        it.terminate()
        run.process = _peak_of(it)
    return outcome


async def _feed(run: _Run, market: Market) -> int:
    async with open_kafka(run.settings) as bus:
        publisher = Publisher(bus)
        await _until(run, _is_current)
        for message in map(encode, market.events()):
            await publisher.add(event := parse_event(message), message)
            if isinstance(event, ClosedThrough):
                await _until(run, lambda it, day=event.day: it.sealed == day)
        await publisher.flush()
    sent = time.time() * 1000
    await _until(run, lambda it: it.recorded > sent + 2000 and _is_current(it))
    return publisher.sent


def _is_current(progress: Progress) -> bool:
    return progress.lag == 0 and not progress.closings


async def _until(run: _Run, holds: Callable[..., bool]) -> None:
    async with asyncio.timeout(LONGEST_SECONDS):
        while not (every := await read_progress(run.database)) or not all(
            it and holds(it) for it in every
        ):
            await asyncio.sleep(_QUICK_TICK / 2)
