"""`office.clerk`, and the notice's `Sending`, by way of the `Office`."""

import asyncio
from collections.abc import Awaitable, Callable, Coroutine
from contextlib import AbstractAsyncContextManager
from dataclasses import dataclass
from typing import Any

from gridcredit.bus import Bus
from gridcredit.events.outputs import CollateralCall
from gridcredit.office._notices import Mailing, plan_notice
from gridcredit.office._office import Office
from gridcredit.office._requests import Request
from gridcredit.office.dossier import Dossier
from gridcredit.office.mailing import Mailroom
from gridcredit.office.plan import Plan
from gridcredit.store.connecting._connection import Database

Planner = Callable[[Dossier], Plan]
Reading = Callable[[Database], Coroutine[Any, Any, Dossier]]
_ANYONE = Request()


@dataclass(frozen=True)
class Clerk:
    database: Database
    bus: Bus
    clock: Callable[[], float]
    elsewhere: Callable[[Reading], Awaitable[Dossier]] | None = None

    def _office(self, mailroom: Mailroom | None = None) -> Office:
        async def bus() -> Bus:
            return self.bus

        return Office(self.database, bus, self.clock, mailroom or Mailroom(), self.elsewhere)

    async def dossier(self, customer: str) -> Dossier:
        return await self._office().dossier(customer)

    async def preview(self, customer: str, planner: Planner) -> Plan:
        return await asyncio.to_thread(planner, await self.dossier(customer))

    async def make(self, customer: str, planner: Planner, *, confirmed: bool) -> Plan:
        office = self._office()
        return await office.make(
            lambda: self.preview(customer, planner), _ANYONE, confirmed=confirmed
        )

    def turn(self) -> AbstractAsyncContextManager[Callable[[], Awaitable[None]]]:
        return self._office().turn()


@dataclass(frozen=True)
class Sending:
    call: CollateralCall
    by: str
    revision: int | None = None

    async def preview(self, clerk: Clerk, mailroom: Mailroom) -> Plan:
        request = Mailing(call=self.call.id, by=self.by, revision=self.revision)
        return await plan_notice(clerk._office(mailroom), request)

    async def send(self, clerk: Clerk, mailroom: Mailroom, *, confirmed: bool) -> Plan:
        office = clerk._office()
        return await office.make(
            lambda: self.preview(clerk, mailroom), _ANYONE, confirmed=confirmed, mails=True
        )
