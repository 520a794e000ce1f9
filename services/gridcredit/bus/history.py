"""Send past events in bulk, and tell the monitors so, in order that no call rests on them."""

import time
from collections.abc import Callable
from datetime import UTC, datetime, timedelta
from uuid import uuid4

from gridcredit.bus import Bus, addressed
from gridcredit.bus.publisher import Publisher
from gridcredit.events import Event
from gridcredit.events.corrections import HistoryLoad
from gridcredit.tariff.calendar import local_day

_REMIND_SECONDS = 60


class HistoryPublisher(Publisher):
    """`add` each event, and `finish` at the end. If it never does, the monitors stop waiting."""

    def __init__(self, bus: Bus, clock: Callable[[], float] = time.time) -> None:
        super().__init__(bus)
        self._clock = clock
        self._load = f"history-{uuid4().hex[:12]}"
        self._said = 0
        self._said_at: float | None = None

    async def add(self, event: Event, message: bytes) -> None:
        if self._said_at is None or self._clock() - self._said_at >= _REMIND_SECONDS:
            await self._say(finished=False)
        await super().add(event, message)

    async def finish(self) -> None:
        """Return once all that was added is acknowledged, and the monitors have been told."""
        await self.flush()
        if self._said:
            await self._say(finished=True)

    async def _say(self, *, finished: bool) -> None:
        self._said, self._said_at = self._said + 1, self._clock()
        now = datetime.fromtimestamp(self._said_at, UTC)
        event = HistoryLoad(
            type="history_load",
            id=f"{self._load}-{self._said:06}",
            time=now,
            load=self._load,
            through=local_day(now) - timedelta(days=1),
            finished=finished,
        )
        await self._bus.send([addressed(event, event.model_dump_json().encode())])
