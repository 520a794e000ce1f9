"""Our monitor, whole. After each batch it prints how many messages that had, and its CPU time."""

import time
from collections.abc import Set
from typing import Any

from benchmarks.contenders import Job
from benchmarks.contenders.monitor import settings_of
from gridcredit.monitor.options import MonitorOptions
from gridcredit.monitor.process._service import run_monitor
from gridcredit.monitor.worker import Worker
from gridcredit.runtime.event_loop import run_on_fast_loop
from gridcredit.runtime.probes import Listen


class _TellingWorker(Worker):
    ready = False
    polled = 0

    async def step(self, assigned: Set[int], wait: float = 0.0) -> int:
        count = await super().step(assigned, wait)
        if self.ready and self.polled:
            print(self.polled, time.process_time(), flush=True)
        elif not self.ready and assigned and self.has_caught_up(assigned):
            self.ready = True
            print(0, time.process_time(), flush=True)
        return count

    async def _apply(self, polled: Any) -> None:
        self.polled = sum(map(len, polled.values()))
        await super()._apply(polled)


if __name__ == "__main__":
    options = MonitorOptions(sends_clock=False)
    run_on_fast_loop(run_monitor(settings_of(Job.given()), options, Listen([0]), _TellingWorker))
