"""A notifier's account of itself, for probes and for Prometheus."""

import time
from collections.abc import Callable, Iterator, Sequence

from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from gridcredit.monitor.process._loop import Loop
from gridcredit.notifier.courier import Courier
from gridcredit.notifier.feed import Feed

_STUCK_SECONDS = 120


def _failing(courier: Courier) -> float:
    since = courier.failing_since
    return time.monotonic() - since if since else 0


_GAUGES: tuple[tuple[str, str, Callable[[Courier], float]], ...] = (
    ("leading", "1 if this notifier is the one that delivers.", lambda it: it.leading),
    ("backlog_messages", "Messages not yet dealt with.", lambda it: it.backlog),
    ("failing_seconds", "For how long every attempt has failed.", _failing),
    ("set_aside_messages", "Messages that wait for an operator.", lambda it: it.aside),
)


class Health(Collector):
    """A receiver that is down makes a notifier neither dead nor unready."""

    def __init__(self, *loops: Loop) -> None:
        self.couriers: Sequence[Courier] = ()
        self.feed: Feed | None = None
        self._loops = loops

    def why_not_alive(self) -> str | None:
        stuck = time.monotonic() - max(loop.turned for loop in self._loops) > _STUCK_SECONDS
        return f"nothing has been tried for {_STUCK_SECONDS} s" if stuck else None

    def why_not_ready(self) -> str | None:
        blockage = self.feed.signals.blockage(time.time()) if self.feed else None
        return next((loop.waiting_for for loop in self._loops if loop.waiting_for), blockage)

    def collect(self) -> Iterator[Metric]:
        ready = self.why_not_ready() is None
        yield GaugeMetricFamily("gridcredit_ready", "1 if the notifier is at work.", ready)
        for name, text, value in _GAUGES:
            gauge = GaugeMetricFamily(f"gridcredit_notifier_{name}", text, labels=["receiver"])
            for courier in self.couriers:
                gauge.add_metric([courier.name], value(courier))
            yield gauge
        outcomes = CounterMetricFamily(
            "gridcredit_notifier_deliveries",
            "What became of messages; `failed` counts attempts.",
            labels=["receiver", "outcome"],
        )
        for courier in self.couriers:
            for outcome, count in courier.outcomes.items():
                outcomes.add_metric([courier.name, outcome], count)
        yield outcomes
        reads = CounterMetricFamily(
            "gridcredit_notifier_reads",
            "Messages that an agent brought, and that were read from the topic to catch up.",
            labels=["source"],
        )
        for source, count in self.feed.sources.items() if self.feed else ():
            reads.add_metric([source], count)
        yield reads
