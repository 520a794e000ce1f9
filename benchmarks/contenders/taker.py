"""A worker on Kafka and Redis that keeps partition 0 busy while it takes and gives up the others.

Its arguments are KAFKA, REDIS, PREFIX and the number of rounds. It prints a line for each round.
"""

import asyncio
import json
import time
from collections.abc import Callable, Set
from datetime import UTC, datetime
from typing import Any

from benchmarks.contenders import Job
from benchmarks.contenders.monitor import settings_of
from benchmarks.workload import check
from gridcredit.bus import Bus, Outgoing
from gridcredit.bus.kafka import open_kafka
from gridcredit.monitor.options import MonitorOptions
from gridcredit.monitor.worker import Worker
from gridcredit.runtime.collector import Collector
from gridcredit.runtime.event_loop import run_on_fast_loop
from gridcredit.store.connecting._connection import open_database
from gridcredit.store.queries._status import read_status
from gridcredit.store.writer import Writer

_SECONDS_BETWEEN_EVENTS = 0.005
_WATCHED_SECONDS = 2.0


class Taker:
    """A pause is the time between two commits of partition 0 that have new events."""

    def __init__(self, worker: Worker, sender: Bus) -> None:
        self._worker, self._sender = worker, sender
        self._every = frozenset(range(sender.partitions))
        worker.pace.is_on = True
        self._collector = Collector()
        self._bids: dict[int, dict[str, Any]] = {}

    async def catch_up(self) -> None:
        """Read the book, and pick a bid of each partition to send again and again."""
        await self._run(self._every, lambda: self._worker.has_caught_up(self._every))
        for number in self._every:
            [first] = await self._sender.read(("bids", number), 0, 1)
            self._bids[number] = json.loads(first.value or b"")

    async def round(self) -> dict[str, float]:
        """Return the seconds of one takeover, and the longest pause in each phase."""
        worker, others = self._worker, self._every - {0}
        books = [book for n in others for book in worker.partitions[n].ledger.books.values()]
        found: dict[str, float] = {
            "bid_hours": sum(len(day.records) for book in books for day in book.days.values())
        }
        read = {n: self._offset(n) for n in others}
        sending = asyncio.create_task(self._keep_sending())
        found["before"] = await self._watch(self._every)
        found["giving them up"] = await self._watch({0})
        await self._sender.send(map(self._bid_again, others))
        wall, cpu = time.perf_counter(), time.process_time()
        found["loading"] = await self._run(
            self._every, lambda: all(self._offset(n) > read[n] for n in others)
        )
        found |= {"wall": time.perf_counter() - wall, "cpu": time.process_time() - cpu}
        found["just after"] = await self._watch(self._every)
        sending.cancel()
        return found

    async def _watch(self, assigned: Set[int]) -> float:
        until, takeovers = time.perf_counter() + _WATCHED_SECONDS, self._worker.takeovers
        return await self._run(
            assigned, lambda: time.perf_counter() > until and not takeovers.is_busy()
        )

    async def _run(self, assigned: Set[int], is_done: Callable[[], bool]) -> float:
        offset, since, longest = self._offset(0), time.perf_counter(), 0.0
        while not is_done():
            await self._worker.step(assigned, 0.2)
            self._collector.tidy()
            longest = max(longest, time.perf_counter() - since)
            if self._offset(0) > offset:
                offset, since = self._offset(0), time.perf_counter()
        return longest

    def _offset(self, number: int) -> int:
        partition = self._worker.partitions.get(number)
        return partition.offset(("bids", number)) if partition else 0

    async def _keep_sending(self) -> None:
        while True:
            await self._sender.send([self._bid_again(0)])
            await asyncio.sleep(_SECONDS_BETWEEN_EVENTS)

    def _bid_again(self, number: int) -> Outgoing:
        """A new event, which loses to the one that it copies and so changes no figure."""
        older = datetime.fromtimestamp(time.time() / 2, UTC).isoformat()
        bid = self._bids[number] | {"time": older}
        return Outgoing("bids", bid["customer"].encode(), json.dumps(bid).encode())


async def main(job: Job) -> None:
    settings = settings_of(job)
    async with (
        open_database(settings) as database,
        open_kafka(settings) as bus,
        open_kafka(settings) as sender,
    ):
        taker = Taker(Worker(bus, Writer(database), MonitorOptions()), sender)
        await taker.catch_up()
        before = (await read_status(database)).report
        for _ in range(job.events):
            found = await taker.round()
            check("a takeover", (await read_status(database)).report, before)
            print(json.dumps(found), flush=True)
        await database.clear()


if __name__ == "__main__":
    run_on_fast_loop(main(Job.given()))
