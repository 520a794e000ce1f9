"""A worker on a real Redis that takes in a book of open bids, and is then timed with it.

Its arguments are REDIS, PREFIX and a folder of event files. Kafka is left out, since its cost
does not depend on the book.
"""

import asyncio
import gc
import json
import os
import subprocess
import sys
import time
from collections.abc import Iterable
from itertools import islice
from pathlib import Path
from typing import Any

from benchmarks.workload import check
from gridcredit.bus import Outgoing, TopicPartition
from gridcredit.bus.memory import MemoryBus, MemoryTopics, Message
from gridcredit.events.catalog import EVENT_TYPES
from gridcredit.monitor.options import MonitorOptions
from gridcredit.monitor.worker import Worker
from gridcredit.runtime.collector import Collector
from gridcredit.settings import RedisSettings, Settings
from gridcredit.store.connecting._connection import Database, open_database
from gridcredit.store.queries._status import read_status
from gridcredit.store.writer import Writer

_GONE = Message(0, 0, None, None)
_PROBE_BATCH = 200


class Holder:
    """A worker, and the topics that it reads."""

    def __init__(self, database: Database) -> None:
        self.database = database
        self.topics = MemoryTopics()
        self.every = frozenset(range(self.topics.partitions))
        self.worker = self.new_worker()
        self._collector = Collector()
        self._freed: dict[TopicPartition, int] = {}

    def new_worker(self) -> Worker:
        bus = MemoryBus(self.topics, self.database.prefix)
        return Worker(bus, Writer(self.database), MonitorOptions())

    async def play(self, lines: Iterable[bytes], batch: int) -> dict[str, float]:
        """Process events in batches. Return how many, and the wall and CPU seconds."""
        spent, lines = {"count": 0.0, "wall": 0.0, "cpu": 0.0}, iter(lines)
        while some := list(islice(lines, batch)):
            for line in some:
                fields = json.loads(line)
                key = fields["customer"].encode() if "customer" in fields else None
                self.topics.append(Outgoing(EVENT_TYPES[fields["type"]].topic, key, line.strip()))
            wall, cpu, done = time.perf_counter(), time.process_time(), 0
            while done < len(some):
                done += await self.worker.step(self.every)
            self._collector.tidy()
            spent["count"] += done
            spent["wall"] += time.perf_counter() - wall
            spent["cpu"] += time.process_time() - cpu
            for place, log in self.topics.logs.items():  # A broker's bytes are not the monitor's.
                progress = self.worker.partitions[place[1]].progress
                first, end = self._freed.get(place, 0), progress.announced.get(place[0], len(log))
                log[first:end], self._freed[place] = [_GONE] * (end - first), end
        return spent

    async def memory(self) -> tuple[int, int]:
        """Return the bytes that this process has resident, and those that Redis uses."""
        resident = subprocess.check_output(["ps", "-o", "rss=", "-p", str(os.getpid())])
        used = (await self.database.redis.info("memory"))["used_memory"]
        return int(resident) * 1024, used

    def readers(self, line: bytes) -> int:
        """Return how many positions read the prices of an event."""
        event: Any = EVENT_TYPES["prices"].model_validate_json(line)
        markets = (each.ledger.market for each in self.worker.partitions.values())
        cells = [market.cell(event.hour, bus) for market in markets for bus in event.lbmp]
        watching = (cell.readers.items() for cell in cells)
        return len({it for each in watching for reads, its in each if "rt" in reads for it in its})

    async def take_over(self) -> list[float]:
        """Return the seconds to load each partition, which must give the running totals."""
        before = (await read_status(self.database)).report
        self.worker = self.new_worker()
        gc.collect()
        seconds = []
        for number in sorted(self.every):
            began = time.perf_counter()
            while number not in self.worker.partitions:
                await self.worker.step({*self.worker.partitions, number})
            seconds.append(time.perf_counter() - began)
        check("a takeover", (await read_status(self.database)).report, before)
        return seconds


async def main(url: str, prefix: str, folder: Path) -> None:
    def files(name: str) -> list[list[bytes]]:
        return [path.read_bytes().splitlines() for path in sorted(folder.glob(f"{name}-*"))]

    async with open_database(Settings(redis=RedisSettings(url), prefix=prefix)) as database:
        holder = Holder(database)
        await holder.worker.step(holder.every)
        empty = await holder.memory()
        with (folder / "book").open("rb") as book:
            await holder.play(book, 5000)
        found: dict[str, Any] = {
            "memory": [b - a for a, b in zip(empty, await holder.memory(), strict=True)]
        }
        found["readers"] = holder.readers(files("correction")[0][0])
        for name in ("correction", "rates", "apart", "among"):
            found[name] = [await holder.play(lines, _PROBE_BATCH) for lines in files(name)]
        found["takeover"] = await holder.take_over()
        await database.clear()
    print(json.dumps(found), flush=True)


if __name__ == "__main__":
    asyncio.run(main(sys.argv[1], sys.argv[2], Path(sys.argv[3])))
