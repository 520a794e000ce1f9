"""Collateral calls and alerts."""

from typing import Annotated

from fastapi import APIRouter, Query, Response

from gridcredit.desk import exports
from gridcredit.desk._actions import add_action_routes
from gridcredit.desk.access import SomeCustomers
from gridcredit.desk.context import TheDesk
from gridcredit.desk.files import TableFormat, also_as, table
from gridcredit.desk.freshness import read_freshness
from gridcredit.desk.lane import JobThread
from gridcredit.desk.models.figures import Alerts, Calls
from gridcredit.events.outputs import Alert, CollateralCall
from gridcredit.store.queries._board import active_alerts, read_board
from gridcredit.store.queries._streams import read_recent, read_revisions

router = APIRouter(tags=["calls and alerts"])

Limit = Annotated[int, Query(ge=1, le=5000, description="The most that are `recent`.")]


@router.get("/calls", response_model=Calls, responses=also_as("csv"))
async def calls(
    desk: TheDesk, customer: SomeCustomers, limit: Limit = 100, format: TableFormat = "json"
) -> Calls | Response:
    """Open calls and recent revisions. The CSV has every revision, whatever the `limit`."""
    freshness = await read_freshness(desk, customer)

    async def answer(lane: JobThread) -> Calls | Response:
        standings = (await read_board(lane.database, customer)).standings.values()
        unmet = [standing.open_call for standing in standings if standing.open_call]
        unmet.sort(key=lambda call: (call.due, call.issued, call.customer))
        recent = await read_recent(lane.database, CollateralCall, customer, limit)
        if format == "json":
            covered = {
                it.open_call.id: it.covered for it in standings if it.open_call and it.covered
            }
            return Calls(freshness=freshness, open=unmet, recent=recent, covered=covered)
        every = await read_revisions(lane.database, customer)
        return table(exports.calls(every), "calls", customer, freshness)

    return await desk.lists.run(answer)


@router.get("/alerts", response_model=Alerts, responses=also_as("csv"))
async def alerts(
    desk: TheDesk, customer: SomeCustomers, limit: Limit = 100, format: TableFormat = "json"
) -> Alerts | Response:
    """The conditions that hold, gravest first, and recent alerts. The CSV has both."""
    freshness = await read_freshness(desk, customer)

    async def answer(lane: JobThread) -> Alerts | Response:
        board = await read_board(lane.database, customer)
        active = [alert for name in board.standings for alert in active_alerts(board, name)]
        active.sort(key=lambda it: (it.severity == "critical", it.time, it.id), reverse=True)
        recent = await read_recent(lane.database, Alert, customer, limit)
        if format == "json":
            return Alerts(freshness=freshness, active=active, recent=recent)
        each_once = {alert.id: alert for alert in (*recent, *active)}
        return table(exports.alerts(each_once.values()), "alerts", customer, freshness)

    return await desk.lists.run(answer)


add_action_routes(router, "acknowledge", "confirm_cure")
