"""Make one change at a time, whichever desk or command it comes from."""

import asyncio
from collections.abc import AsyncIterator, Awaitable, Callable, Coroutine
from contextlib import asynccontextmanager, nullcontext, suppress
from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import Any, TypeVar

from redis.exceptions import LockError, RedisError

from gridcredit.bus import Bus
from gridcredit.errors import GridcreditError, Unavailable
from gridcredit.events.outputs import CollateralCall
from gridcredit.office._sending import Signature
from gridcredit.office.calls import latest_call
from gridcredit.office.dossier import Dossier, catch_up, read_stored, read_unread
from gridcredit.office.mailing import Mailroom
from gridcredit.office.plan import Plan
from gridcredit.store.connecting._connection import Database
from gridcredit.store.layout._keys import turn_key
from gridcredit.store.layout._records import instant
from gridcredit.store.queries._board import read_board

_Result = TypeVar("_Result")
Reading = Callable[[Database], Coroutine[Any, Any, _Result]]

_TURN_SECONDS = 120
"""A turn whose holder has died ends after this long."""
_WAIT_SECONDS = 30


@dataclass(frozen=True)
class Office:
    """What a planner reads from, and where its plan is sent. A desk and a command each have one."""

    database: Database
    bus: Callable[[], Awaitable[Bus]]
    """Called only when needed, so that a preview from Redis alone works without Kafka."""
    clock: Callable[[], float]
    mailroom: Mailroom = field(default_factory=Mailroom)
    elsewhere: Callable[[Reading[Any]], Awaitable[Any]] | None = None
    """Runs the reading of a book, where it would hold up the event loop."""

    def signature(self, by: str, reason: str | None = None) -> Signature:
        return Signature(by, instant(int(self.clock() * 1000)), reason)

    async def read(self, reading: Reading[_Result]) -> _Result:
        """Return the result of a long reading of Redis."""
        found: _Result = await (
            self.elsewhere(reading) if self.elsewhere else reading(self.database)
        )
        return found

    async def dossier(self, customer: str) -> Dossier:
        """Return a customer as the topics have it, with all earlier changes in them."""
        bus, now = await self.bus(), datetime.fromtimestamp(self.clock(), UTC)
        found = await self.read(lambda database: read_stored(database, customer, now))
        await asyncio.to_thread(catch_up, found, await read_unread(bus, found))
        return found

    async def latest_call(self, named: str) -> CollateralCall:
        return latest_call(await read_board(self.database), named)

    async def make(
        self, planning: Callable[[], Awaitable[Plan]], *, confirmed: bool, locked: bool = True
    ) -> Plan:
        """The path of every change: take the lock, plan, heed the cautions, and send."""
        async with self.turn() if locked else nullcontext() as renew:
            plan = await planning()
            plan.check_confirmed(confirmed)
            bus = await self.bus()
            if renew:
                await renew()
            await plan.send(bus)
        return plan

    @asynccontextmanager
    async def turn(self) -> AsyncIterator[Callable[[], Awaitable[None]]]:
        """Hold the lock that all changes share. What it yields fails if the lock has been lost."""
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

        async def keep() -> None:
            while True:  # Planning a retraction of the market's can take minutes.
                await asyncio.sleep(_TURN_SECONDS / 10)
                with suppress(GridcreditError):
                    await renew()

        with database.asking():
            if not await lock.acquire(blocking_timeout=_WAIT_SECONDS):
                raise Unavailable("another change is still being made; try again")
        keeping = asyncio.create_task(keep())
        try:
            yield renew
        finally:
            keeping.cancel()
            with suppress(RedisError, OSError):  # It then ends by itself.
                await lock.release()
