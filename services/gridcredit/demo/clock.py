"""The demo's time is the market's, so that the page, the calls and the console agree."""

import time
from datetime import UTC, datetime

from gridcredit.bus import Bus
from gridcredit.monitor.intake._intake import Messages
from gridcredit.monitor.options import MonitorOptions
from gridcredit.monitor.worker import Worker
from gridcredit.store.writer import Writer


class MarketClock:
    """It runs at the usual rate, and jumps ahead to each event that is played."""

    def __init__(self, start: datetime) -> None:
        self._ahead = start.timestamp() - time.monotonic()

    def __call__(self) -> float:
        return time.monotonic() + self._ahead

    def reach(self, instant: datetime) -> None:
        self._ahead = max(self._ahead, instant.timestamp() - time.monotonic())


class MarketTimeWorker(Worker):
    """It dates its work by the market's clock, and times its own waits by the machine's."""

    def __init__(
        self, bus: Bus, writer: Writer, options: MonitorOptions, clock: MarketClock
    ) -> None:
        super().__init__(bus, writer, options)
        self._market_clock = clock

    def shown_time(self) -> float:
        """The desk's clock. It waits for every partition, or each jump would look like a stall."""
        written = (each.confirmed for each in list(self.partitions.values()))
        return min(filter(None, written), default=self._market_clock())

    def _now(self) -> datetime:
        return datetime.fromtimestamp(self._market_clock(), UTC)

    async def _apply(self, polled: Messages) -> None:
        await super()._apply(polled)
        if polled:
            for each in self.partitions.values():
                each.needs_commit = True
