"""The demo's desk: on loopback, with the monitor's metrics beside its own."""

import time
from collections.abc import AsyncIterator, Callable, Sequence
from contextlib import asynccontextmanager, nullcontext
from dataclasses import dataclass

from prometheus_client.registry import Collector

from gridcredit.bus import Bus
from gridcredit.settings import Settings


@dataclass(frozen=True)
class Hosting:
    """It takes the first of `ports` that is free, and stays for `minutes` after the script."""

    ports: Sequence[int]
    minutes: float

    @asynccontextmanager
    async def serving(
        self,
        settings: Settings,
        bus: Bus,
        metrics: Collector,
        clock: Callable[[], float] = time.time,
    ) -> AsyncIterator[str]:
        """Serve while the context lasts, and yield the URL."""
        from gridcredit.desk.context import open_desk
        from gridcredit.desk.server import Address, serving

        async def the_bus() -> Bus:
            return bus

        async with (
            open_desk(settings, the_bus, clock=clock, open_log=lambda: nullcontext(bus)) as desk,
            serving(desk, Address(self.ports)) as url,
        ):
            desk.registry.register(metrics)
            yield url

    def staying(self, url: str) -> str:
        """Say that the demo has not hung."""
        return (
            f"The day has played. The desk stays at {url} for {self.minutes:g} min; "
            "Ctrl-C ends it sooner."
        )
