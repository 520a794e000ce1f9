"""A thread for work that would hold up the server's event loop."""

import asyncio
from collections.abc import AsyncIterator, Callable, Coroutine
from contextlib import asynccontextmanager
from threading import Thread
from typing import Any, TypeVar

from gridcredit.errors import Unavailable
from gridcredit.library._stored import StoredBook
from gridcredit.library._stored_log import StoredLog
from gridcredit.settings import Settings
from gridcredit.store.connecting._connection import Database

_Result = TypeVar("_Result")
_WAIT_SECONDS = 30.0


class JobThread:
    """It has its own event loop, connections and ledgers. Only its jobs may touch them."""

    def __init__(self, settings: Settings, most_jobs: int, log: StoredLog | None = None) -> None:
        self.database = Database(settings)
        self.book = StoredBook(self.database, log)
        self.ledgers = self.book.ledgers
        self.ledgers_without_days = self.book.ledgers_without_days
        self.loop = asyncio.new_event_loop()
        self._turns = asyncio.Semaphore(most_jobs)

    async def run(self, job: Callable[["JobThread"], Coroutine[Any, Any, _Result]]) -> _Result:
        """Return a job's result, or raise `Unavailable` if it has had to wait too long to begin."""
        try:
            async with asyncio.timeout(_WAIT_SECONDS):
                await self._turns.acquire()
        except TimeoutError:
            raise Unavailable("the desk has too many requests of this kind waiting") from None
        try:
            return await asyncio.wrap_future(asyncio.run_coroutine_threadsafe(job(self), self.loop))
        finally:
            self._turns.release()


@asynccontextmanager
async def open_lane(
    settings: Settings, most_jobs: int, log: StoredLog | None = None
) -> AsyncIterator[JobThread]:
    """Yield a running lane, which has at most `most_jobs` under way while the others wait."""
    lane, closing = JobThread(settings, most_jobs, log), asyncio.Event()

    def work() -> None:
        with asyncio.Runner(loop_factory=lambda: lane.loop) as runner:
            runner.run(closing.wait())
            runner.run(lane.database.redis.aclose())

    thread = Thread(target=work, name="desk-lane", daemon=True)
    thread.start()
    try:
        yield lane
    finally:
        lane.loop.call_soon_threadsafe(closing.set)
        await asyncio.to_thread(thread.join, 5)
