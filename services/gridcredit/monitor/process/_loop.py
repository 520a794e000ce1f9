"""Keep a worker stepping, and wait out a server that is down."""

import asyncio
import logging
import time
import traceback
from collections.abc import Awaitable, Callable, Set
from contextlib import suppress
from typing import TypeVar

from gridcredit.errors import Unavailable
from gridcredit.monitor.worker import Worker

log = logging.getLogger(__name__)

_POLL_SECONDS = 0.2
_RETRY_SECONDS = 0.5
_Result = TypeVar("_Result")


class Loop:
    """Runs until `stop` is set, and always finishes the step that it is in."""

    def __init__(self) -> None:
        self.stop = asyncio.Event()
        self.waiting_for: str | None = "starting"
        """Why no work can be done just now."""
        self.turned = time.monotonic()
        """When the last attempt began."""

    async def run(self, worker: Worker, assigned: Callable[[], Set[int]]) -> None:
        """Process batches. `assigned` is asked before each which partitions are this worker's."""
        worker.pace.is_on = True
        while not self.stop.is_set():
            await self.persist(lambda: worker.step(assigned(), _POLL_SECONDS))
        if self.waiting_for is None:
            with suppress(Unavailable):  # The next owner publishes every requirement.
                await worker.finish()

    async def persist(self, attempt: Callable[[], Awaitable[_Result]]) -> _Result | None:
        """Try until it works, saying why not in the meantime. Return `None` if stopped first."""
        while not self.stop.is_set():
            self.turned = time.monotonic()
            try:
                result = await attempt()
            except Unavailable as error:
                if str(error) != self.waiting_for:
                    log.warning("waiting: %s", error)
                self.waiting_for = str(error)
                _release(error)
            else:
                if self.waiting_for not in (None, "starting"):
                    log.info("working again")
                self.waiting_for = None
                return result
            with suppress(TimeoutError):
                await asyncio.wait_for(self.stop.wait(), _RETRY_SECONDS)
        return None


def _release(error: BaseException | None) -> None:
    """Free what a failed attempt held, such as a packed batch.

    Its frames and its errors refer to each other, and a monitor seldom looks for old cycles.
    """
    while error is not None:
        traceback.clear_frames(error.__traceback__)
        error.__traceback__, error = None, error.__context__
