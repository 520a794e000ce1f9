"""Whether a monitor is alive, and whether it is ready."""

import time
from collections.abc import Iterator

from prometheus_client.core import GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from gridcredit.monitor.process._loop import Loop
from gridcredit.monitor.process._membership import STUCK_SECONDS, Membership
from gridcredit.monitor.worker import Worker


class Health(Collector):
    """A monitor that waits for a server is alive and not ready: restarting it would not help."""

    def __init__(self, loop: Loop) -> None:
        self._loop = loop
        self._parts: tuple[Worker, Membership] | None = None

    def watch(self, worker: Worker, membership: Membership) -> None:
        """Take the parts that exist only once both servers have answered."""
        self._parts = worker, membership

    def why_not_alive(self) -> str | None:
        stuck = time.monotonic() - self._loop.turned > STUCK_SECONDS
        return f"no batch has begun for {STUCK_SECONDS} s" if stuck else None

    def why_not_ready(self) -> str | None:
        if self._loop.waiting_for or self._parts is None:
            return self._loop.waiting_for or "starting"
        worker, membership = self._parts
        if not membership.joined:
            return "joining the group"
        if (number := worker.takeovers.loading) is not None:
            return f"loading partition {number}"
        if not worker.has_caught_up(membership.partitions):
            return "catching up"
        signals = (each.progress.signals for each in list(worker.partitions.values()))
        return next(filter(None, (its.blockage(time.time()) for its in signals)), None)

    def collect(self) -> Iterator[Metric]:
        ready = self.why_not_ready() is None
        yield GaugeMetricFamily("gridcredit_ready", "1 if the monitor is at work.", ready)
        text = "1 for a partition that this monitor has claimed and is loading."
        loading = GaugeMetricFamily("gridcredit_partition_loading", text, labels=["partition"])
        if self._parts and (number := self._parts[0].takeovers.loading) is not None:
            loading.add_metric([str(number)], 1)
        yield loading
