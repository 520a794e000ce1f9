"""Our monitor, whole, with a worker that is timed. A last argument N/M gives it its share."""

import asyncio
import sys
from collections.abc import Set
from typing import Any

from benchmarks.contenders import Job, Stopwatch
from gridcredit.monitor._phase import Phase
from gridcredit.monitor.options import MonitorOptions
from gridcredit.monitor.process._service import run_monitor
from gridcredit.monitor.worker import Worker
from gridcredit.runtime.event_loop import run_on_fast_loop
from gridcredit.runtime.probes import Listen
from gridcredit.settings import KafkaSettings, RedisSettings, Settings


class TimedWorker(Worker):
    """It waits for a line on standard input before it reads, so that several start together."""

    watch = Stopwatch(0)
    share = (0, 1)
    ends: dict[Any, int] | None = None

    async def step(self, assigned: Set[int], wait: float = 0.0) -> int:
        mine = {n for n in range(self.bus.partitions) if n % self.share[1] == self.share[0]}
        if self.ends is None:
            self.takeovers.assign(mine, 0, is_paced=False)
            await self._run_jobs()
            for partition in self.partitions.values():
                partition.lifecycle.move_to(Phase.LIVE)  # A backlog is read in silence otherwise.
            places = [place for each in self.partitions.values() for place in each.places]
            self.ends = {place: it.end for place, it in (await self.bus.bounds(places)).items()}
            print("ready", flush=True)
            await asyncio.to_thread(sys.stdin.readline)
        count = await super().step(mine, wait)
        partitions = self.partitions.values()
        if all(each.offset(at) >= self.ends[at] for each in partitions for at in each.places):
            self.watch.report()
        return count

    async def _apply(self, polled: Any) -> None:
        if polled:
            self.watch.start()
        await super()._apply(polled)


def settings_of(job: Job) -> Settings:
    return Settings(KafkaSettings(job.kafka), RedisSettings(job.redis), job.prefix)


if __name__ == "__main__":
    first, _, of = sys.argv[-1].partition("/")
    TimedWorker.share = int(first), int(of)
    options = MonitorOptions(sends_clock=False)
    run_on_fast_loop(run_monitor(settings_of(Job.given()), options, Listen([0]), TimedWorker))
