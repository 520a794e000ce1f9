"""Time each message from its `sent` header: to the monitor's commit or, with `--bare`, to its
arrival in a plain aiokafka loop. The milliseconds are printed once all have come.
"""

import json
import sys
import threading
import time
from collections.abc import Iterable, Set
from typing import Any

from aiokafka import AIOKafkaConsumer

from benchmarks.contenders import Job
from benchmarks.contenders.monitor import settings_of
from gridcredit.monitor.options import MonitorOptions
from gridcredit.monitor.process._service import run_monitor
from gridcredit.monitor.worker import Worker
from gridcredit.runtime.event_loop import run_on_fast_loop
from gridcredit.runtime.probes import Listen

JOB = Job.given()
_taken: list[float] = []


def _done(polled: Iterable[Any]) -> None:
    now, before = time.time(), len(_taken)
    for messages in polled:
        _taken.extend((now - float(it.headers[0][1])) * 1000 for it in messages if it.headers)
    if before < JOB.events <= len(_taken):
        threading.Thread(target=print, args=[json.dumps(_taken)], kwargs={"flush": True}).start()


class _TimingWorker(Worker):
    ready = False
    waiting: Iterable[Any] = ()

    async def step(self, assigned: Set[int], wait: float = 0.0) -> int:
        count = await super().step(assigned, wait)
        if not self.ready and assigned and self.has_caught_up(assigned):
            self.ready = True
            print("ready", flush=True)
        return count

    async def _apply(self, polled: Any) -> None:
        self.waiting = polled.values()
        await super()._apply(polled)

    async def _commit(self) -> None:
        await super()._commit()
        _done(self.waiting)
        self.waiting = ()


async def _bare() -> None:
    consumer = AIOKafkaConsumer(*JOB.topics, bootstrap_servers=JOB.kafka, fetch_max_wait_ms=100)
    await consumer.start()
    await consumer.seek_to_end()
    print("ready", flush=True)
    while True:
        _done((await consumer.getmany(timeout_ms=200)).values())


async def _monitor() -> None:
    options = MonitorOptions(sends_clock=False)
    await run_monitor(settings_of(JOB), options, Listen([0]), _TimingWorker)


if __name__ == "__main__":
    run_on_fast_loop(_bare() if "--bare" in sys.argv else _monitor())
