"""Make one change at a time, whichever desk or command it comes from."""

import asyncio
from collections.abc import AsyncIterator, Awaitable, Callable, Collection, Coroutine, Sequence
from contextlib import AsyncExitStack, asynccontextmanager, suppress
from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import Any, TypeVar

from redis.exceptions import LockError, RedisError

from gridcredit.admission._classify import Arrival
from gridcredit.bus import Bus
from gridcredit.errors import GridcreditError, Unavailable
from gridcredit.events import Event
from gridcredit.events.corrections import AnyRetraction
from gridcredit.events.outputs import CollateralCall
from gridcredit.office._attempts import Attempts
from gridcredit.office._counting import check_counted
from gridcredit.office._requests import Request
from gridcredit.office._sending import Signature
from gridcredit.office._unread import offsets_reached, read_from, valid_events
from gridcredit.office._versions import version_of
from gridcredit.office.calls import latest_call
from gridcredit.office.dossier import Dossier, catch_up, read_stored, read_unread
from gridcredit.office.mailing import Mailroom
from gridcredit.office.plan import Plan, Refused, _Stale
from gridcredit.office.release import _ahead_of_batches
from gridcredit.store._fence import fence_older_monitors
from gridcredit.store._lowering import customer_being_lowered, end_lowering
from gridcredit.store.connecting._connection import Database
from gridcredit.store.layout._keys import mail_turn_key, turn_key
from gridcredit.store.layout._records import Progress, instant
from gridcredit.store.queries._board import read_board

_Result = TypeVar("_Result")
Reading = Callable[[Database], Coroutine[Any, Any, _Result]]

_TURN_SECONDS = 120
"""A turn whose holder has died ends after this long."""
_WAIT_SECONDS = 30


class NothingMailed(Unavailable):
    """The mail server took nothing, so a second try may send it."""


@dataclass(frozen=True)
class Office:
    """What a planner reads from, and where its plan is sent. A desk and a command each have one."""

    database: Database
    bus: Callable[[], Awaitable[Bus]]
    """It connects when it is first called."""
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

    async def unread(
        self,
        progress: Sequence[Progress | None],
        topics: Collection[str],
        customer: str | None,
        doubts: list[str],
    ) -> list[tuple[Event, bytes, Arrival]]:
        """Return the events of some customer topics and of the market's that follow `progress`.

        Read `progress` before anything else in Redis, so that nothing falls between the two.
        """
        bus = await self.bus()
        found = await read_from(bus, offsets_reached(bus, progress, topics, customer), doubts)
        return await asyncio.to_thread(list, valid_events(found, bus.partitions))

    async def latest_call(self, named: str) -> CollateralCall:
        return latest_call(await read_board(self.database), named)

    async def preview(self, planning: Callable[[], Awaitable[Plan]]) -> Plan:
        """Plan a change, see that it would count, and give it its version."""
        plan = await planning()
        states_facts = any(not isinstance(each, AnyRetraction) for each in plan.events)
        if plan.customer and states_facts:
            plan.dossier = plan.dossier or await self.dossier(plan.customer)
            check_counted(plan, plan.dossier)
        plan.version = version_of(plan.matters())
        return plan

    async def make(
        self,
        planning: Callable[[], Awaitable[Plan]],
        request: Request,
        action: str = "",
        *,
        confirmed: bool,
        locked: bool = True,
        mails: bool = False,
    ) -> Plan:
        """The path of every change: lock, look for an earlier try, plan, check, and send.

        A notice is mailed under a lock of its own, so that a slow server holds up no other change.
        """
        attempts, bus = Attempts(self.database, action, request), await self.bus()
        async with AsyncExitStack() as mailing, AsyncExitStack() as changing:
            if mails:
                await mailing.enter_async_context(self.turn(mail_turn_key))
            renew = await changing.enter_async_context(self.turn()) if locked else None

            if earlier := await attempts.earlier():
                if earlier.finished:
                    return earlier.repeat()
                if await earlier.complete(bus):  # Its customer's batches need wait no longer.
                    if await customer_being_lowered(self.database) == earlier.report.customer:
                        await end_lowering(self.database)
                    return earlier.repeat()
                if mails:
                    raise Refused("the first try may have mailed it; find out before you send it")

            plan = await self.preview(planning)
            if request.version not in (None, plan.version):
                raise _Stale(plan)
            plan.check_confirmed(confirmed)
            if earlier:
                earlier.lend_ids(plan)

            await attempts.record(plan, bus, finished=False)
            if mails:
                await changing.aclose()
            elif renew:
                await renew()
            try:
                async with _ahead_of_batches(self.database, bus, plan):
                    await self.send(plan)
            except NothingMailed:
                await attempts.forget()
                raise
            with suppress(GridcreditError):  # The change is made, and the topics can show that.
                await attempts.record(plan, bus, finished=True)
        return plan

    async def send(self, plan: Plan) -> None:
        """Return once a plan's events are durable."""
        if plan.needs_fence:
            await fence_older_monitors(self.database)
        await plan.send(await self.bus())

    @asynccontextmanager
    async def turn(
        self, key: Callable[[str], str] = turn_key
    ) -> AsyncIterator[Callable[[], Awaitable[None]]]:
        """Hold the lock that all changes share. What it yields fails if the lock has been lost."""
        database = self.database
        lock = database.redis.lock(key(database.prefix), _TURN_SECONDS, 0.02, thread_local=False)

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
