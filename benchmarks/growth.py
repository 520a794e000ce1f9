"""What a monitor and Redis hold as a market runs for years, with its days closing."""

import asyncio
import gc
import sys
from collections import Counter
from collections.abc import AsyncIterator, Collection, Iterable
from datetime import date, timedelta
from types import FunctionType, ModuleType
from typing import NamedTuple

from benchmarks.bench import Bench, result
from gridcredit.bus import addressed
from gridcredit.bus.memory import MemoryBus, MemoryTopics
from gridcredit.events import parse_event
from gridcredit.monitor.options import MonitorOptions
from gridcredit.monitor.worker import Worker
from gridcredit.simulate import Market, Timed, encode
from gridcredit.store.connecting._connection import Database, open_database
from gridcredit.store.writer import Writer

_CUSTOMERS = 10
_FIRST_DAY = date(2025, 1, 1)
_YEAR = 365
_DAYS_A_BATCH = 5
_NOT_STATE = type | ModuleType | FunctionType | MemoryTopics | Database


class Held(NamedTuple):
    """Bytes, on one day."""

    running: int
    """Of the objects of the monitor that has run since the last such day."""
    loaded: int
    """Of those of one that takes over."""
    stored: Counter[str]
    """In Redis, by kind of key."""


def measure(bench: Bench) -> None:
    """Compare two days a year apart, so that each look-back is in the same season."""
    first = bench.size(500)
    market = Market(
        customers=_CUSTOMERS,
        bid_hours=8,
        first_day=_FIRST_DAY,
        days=first + 3 * _YEAR,  # It tells only the facts that its own days will read.
        all_components=True,
    )

    async def run() -> list[Held]:
        days = [_FIRST_DAY + timedelta(first + later) for later in (0, _YEAR)]
        async with open_database(bench.fresh()) as database:
            found = [it async for it in _held_on(days, market.timeline(), database)]
            await database.clear()
        return found

    before, after = asyncio.run(run())
    print(f" {_CUSTOMERS} customers with all components, on day {first} and a year later")
    sizes = {
        "the running monitor": (before.running, after.running),
        "a monitor that takes over": (before.loaded, after.loaded),
        **{f"Redis: {it}": (before.stored[it], size) for it, size in after.stored.most_common(6)},
        "Redis in all": (before.stored.total(), after.stored.total()),
    }
    for name, (old, new) in sizes.items():
        each = (new - old) / _YEAR / _CUSTOMERS
        result(name, f"{old / 1e6:.2f} MB, then {new / 1e6:.2f}: {each:+,.0f} bytes a customer-day")


async def _held_on(
    days: Collection[date], timeline: Iterable[Timed], database: Database
) -> AsyncIterator[Held]:
    """Play events through one monitor, and yield what is held once each of some days closes."""
    now, closings, wanted = 0.0, 0, set(map(str, days))
    topics = MemoryTopics(1, lambda: now)

    def start() -> Worker:
        bus = MemoryBus(topics, database.prefix)
        return Worker(bus, Writer(database), MonitorOptions(), lambda: now)

    async def settle() -> None:
        nonlocal now
        for _ in range(3):  # To read, to seal the closing, and to fold.
            now += 1.1
            while await worker.step({0}):
                pass

    worker = start()
    for second, _, fields in timeline:
        now, message = max(now + 0.001, second), encode(fields)
        topics.append(addressed(parse_event(message), message))
        if fields["type"] != "closed_through":
            continue
        closings += 1
        if fields["day"] in wanted or not closings % _DAYS_A_BATCH:
            await settle()
        if fields["day"] in wanted:
            running, stored, worker = bytes_held(worker), await bytes_stored(database), start()
            await settle()
            yield Held(running, bytes_held(worker), stored)
            if fields["day"] == max(wanted):
                return


def bytes_held(root: object) -> int:
    """Return the size of all that an object reaches, but for the broker and the connections."""
    seen, waiting, size = set[int](), [root], 0
    while waiting:
        item = waiting.pop()
        if id(item) not in seen and not isinstance(item, _NOT_STATE):
            seen.add(id(item))
            size += sys.getsizeof(item)
            waiting += gc.get_referents(item)
    return size


async def bytes_stored(database: Database) -> Counter[str]:
    """Return the memory of the partitions' keys, by kind."""
    sizes = Counter[str]()
    async for key in database.redis.scan_iter(match=f"{database.prefix}:{{*", count=1000):
        kind, *rest = key.decode().partition("}:")[2].split(":")
        if kind == "log":
            kind = "standing logs" if rest[0] == "standing" else "days' logs"
        sizes[kind] += await database.redis.memory_usage(key, samples=0)
    return sizes
