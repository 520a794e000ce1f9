"""The messages that are set aside."""

from typing import Annotated

from fastapi import APIRouter, Query

from gridcredit.desk._actions import add_action_routes
from gridcredit.desk.access import SomeCustomers
from gridcredit.desk.context import TheDesk
from gridcredit.desk.freshness import read_freshness
from gridcredit.desk.lane import JobThread
from gridcredit.desk.models.mistakes import Feed, Uncounted, UncountedMessages
from gridcredit.office._set_aside import entry_json
from gridcredit.store.queries._aside import read_set_aside
from gridcredit.store.queries._board import read_progress
from gridcredit.watch._health import FEEDS, combined

router = APIRouter(tags=["mistakes"])

_GRAVEST_FIRST = ("held", "late", "rejected")


@router.get("/held")
async def held(
    desk: TheDesk, customer: SomeCustomers, limit: Annotated[int, Query(ge=0, le=5000)] = 200
) -> UncountedMessages:
    """Messages that are in no figure, and each feed's newest hour.

    For one customer there are only its held and late events: a rejected one may name another.
    """
    freshness = await read_freshness(desk, customer)

    async def answer(lane: JobThread) -> UncountedMessages:
        found, feeds = (await read_set_aside(lane.database))[::-1], None
        if customer is not None:
            found = [it for it in found if it.owner == customer and it.reason != "rejected"]
            found = [it for it in found if it.event]  # One with no id stands for many customers'.
        else:
            signals = combined(it.signals for it in await read_progress(lane.database) if it)
            late = signals.feeds_behind()
            feeds = [
                Feed(name=name, fact=it, newest_hour=signals.feeds.get(name), behind=name in late)
                for name, it in FEEDS.items()
            ]
        found.sort(key=lambda it: _GRAVEST_FIRST.index(it.reason))
        messages = [Uncounted(**entry_json(each)) for each in found[:limit]]
        return UncountedMessages(
            freshness=freshness, messages=messages, matching=len(found), feeds=feeds
        )

    return await desk.lists.run(answer)


add_action_routes(router, "release", "dismiss", "retract")
