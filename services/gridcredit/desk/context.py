"""What the routes work with."""

import time
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager
from dataclasses import dataclass, field
from functools import cached_property
from typing import Annotated

from fastapi import Depends, Request
from prometheus_client import CollectorRegistry

from gridcredit.bus import Bus
from gridcredit.desk.lane import JobThread, open_lane
from gridcredit.desk.tokens import Tokens
from gridcredit.desk.uploads.taking import Uploads
from gridcredit.library._log import OpenLog
from gridcredit.library._stored_log import StoredLog
from gridcredit.office._office import Office
from gridcredit.office.mailing import Mailroom
from gridcredit.settings import Settings
from gridcredit.store.connecting._connection import Database, open_database
from gridcredit.store.queries._decisions import DecisionNews


@dataclass(frozen=True)
class Desk:
    """Each sort of heavy work has a lane, so that a check never waits for an explanation."""

    database: Database
    bus: Callable[[], Awaitable[Bus]]
    """Called only when there is something to send."""
    tokens: Tokens | None
    clock: Callable[[], float]
    registry: CollectorRegistry
    lists: JobThread
    checks: JobThread
    studies: JobThread
    """For explanations and stress tests."""
    replays: JobThread
    """For the attribution of changes, and previews of files."""
    uploads: Uploads = field(default_factory=Uploads)
    mailroom: Mailroom = field(default_factory=Mailroom)

    def __post_init__(self) -> None:
        self.uploads.office = self.office

    @property
    def office(self) -> Office:
        """Where this desk's changes are planned and made."""
        return Office(
            self.database,
            self.bus,
            self.clock,
            self.mailroom,
            lambda read: self.replays.run(lambda lane: read(lane.database)),
        )

    @cached_property
    def news(self) -> DecisionNews:
        """Wakes the requests that wait for the gate."""
        return DecisionNews(self.database)


@asynccontextmanager
async def open_desk(
    settings: Settings,
    bus: Callable[[], Awaitable[Bus]],
    tokens: Tokens | None = None,
    clock: Callable[[], float] = time.time,
    mailroom: Mailroom | None = None,
    *,
    open_log: OpenLog | None = None,
) -> AsyncIterator[Desk]:
    """Yield a desk. No server has to be up yet.

    `open_log` gives a bus of its own to each question about a time that Redis has dropped.
    """
    log = StoredLog(open_log) if open_log else None
    async with (
        open_database(settings) as database,
        open_lane(settings, 96) as lists,
        open_lane(settings, 512) as checks,
        open_lane(settings, 64, log) as studies,
        open_lane(settings, 8, log) as replays,
    ):
        registry = CollectorRegistry()
        lanes, room = (lists, checks, studies, replays), mailroom or Mailroom()
        desk = Desk(database, bus, tokens, clock, registry, *lanes, mailroom=room)
        try:
            yield desk
        finally:
            await desk.news.aclose()


async def _desk(request: Request) -> Desk:
    desk: Desk = request.app.state.desk
    return desk


TheDesk = Annotated[Desk, Depends(_desk)]
