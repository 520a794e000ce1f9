"""Make one change at a time, whichever desk or command it comes from."""

import asyncio
from collections.abc import AsyncIterator, Awaitable, Callable, Coroutine
from contextlib import asynccontextmanager, suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any

from redis.exceptions import LockError, RedisError

from gridcredit.bus import Bus
from gridcredit.errors import Unavailable
from gridcredit.office.dossier import Dossier, catch_up, read_stored, read_unread
from gridcredit.office.plan import Plan
from gridcredit.store import actions
from gridcredit.store.connecting._connection import Database
from gridcredit.store.layout._keys import turn_key

Planner = Callable[[Dossier], Plan]
Reading = Callable[[Database], Coroutine[Any, Any, Dossier]]

_TURN_SECONDS = 120
"""A turn whose holder has died ends after this long."""
_WAIT_SECONDS = 30


@dataclass(frozen=True)
class Clerk:
    """Each change is judged on the topics as they stand, with all earlier changes in them."""

    database: Database
    bus: Bus
    clock: Callable[[], float]
    elsewhere: Callable[[Reading], Awaitable[Dossier]] | None = None
    """Runs the reading of a book, where it would hold up the event loop."""

    async def dossier(self, customer: str) -> Dossier:
        now = datetime.fromtimestamp(self.clock(), UTC)

        async def read(database: Database) -> Dossier:
            return await read_stored(database, customer, now)

        found = await (self.elsewhere(read) if self.elsewhere else read(self.database))
        await asyncio.to_thread(catch_up, found, await read_unread(self.bus, found))
        return found

    async def preview(self, customer: str, planner: Planner) -> Plan:
        """Return what a change would do, or raise `InputError`. Nothing is sent."""
        return await asyncio.to_thread(planner, await self.dossier(customer))

    async def make(self, customer: str, planner: Planner, *, confirmed: bool) -> Plan:
        """Return once the change's events are durable."""
        async with self.turn() as renew:
            plan = await self.preview(customer, planner)
            plan.check_confirmed(confirmed)
            await renew()
            await actions.send(self.bus, plan.events)
        return plan

    @asynccontextmanager
    async def turn(self) -> AsyncIterator[Callable[[], Awaitable[None]]]:
        """Keep all other clerks waiting. What it yields fails if the turn has been lost."""
        database = self.database
        lock = database.redis.lock(
            turn_key(database.prefix), _TURN_SECONDS, 0.02, thread_local=False
        )

        async def renew() -> None:
            with database.asking():
                try:
                    await lock.reacquire()
                except LockError:
                    raise Unavailable("the change took too long, and was not made") from None

        with database.asking():
            if not await lock.acquire(blocking_timeout=_WAIT_SECONDS):
                raise Unavailable("another change is still being made; try again")
        try:
            yield renew
        finally:
            with suppress(RedisError, OSError):  # It then ends by itself.
                await lock.release()
