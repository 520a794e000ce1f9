"""Collateral calls, their acknowledgement and cure, and alerts."""

import logging
import uuid
from typing import Annotated

from fastapi import APIRouter, HTTPException, Query, Request, Response
from pydantic import BaseModel, Field

from gridcredit.desk import exports
from gridcredit.desk.access import Analyst, SomeCustomers, TheUser
from gridcredit.desk.bodies import described, read_body
from gridcredit.desk.context import Desk, TheDesk
from gridcredit.desk.files import TableFormat, also_as, table
from gridcredit.desk.freshness import read_freshness
from gridcredit.desk.lane import JobThread
from gridcredit.desk.models.figures import Acknowledged, Alerts, Calls
from gridcredit.desk.models.mistakes import Sent
from gridcredit.desk.signing import Signed
from gridcredit.errors import InputError
from gridcredit.events.calls import CallAcknowledged
from gridcredit.events.figures import cents_of
from gridcredit.events.names import Name
from gridcredit.events.outputs import Alert, CollateralCall
from gridcredit.ledger import Totals
from gridcredit.store import actions
from gridcredit.store.queries._board import active_alerts, read_board
from gridcredit.store.queries._streams import read_recent, read_revisions
from gridcredit.tariff.money import dollars

log = logging.getLogger(__name__)
router = APIRouter(tags=["calls and alerts"])

Limit = Annotated[int, Query(ge=1, le=5000, description="The most that are `recent`.")]


class Acknowledgement(BaseModel):
    """Who has taken note."""

    by: Name | None = Field(None, description="Needed without tokens. A token's name overrides it.")
    revision: int | None = Field(
        None, ge=1, description="The one that was seen; by default, the latest."
    )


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


@router.post("/calls/{call}/acknowledge", status_code=202, openapi_extra=described(Acknowledgement))
async def acknowledge(request: Request, desk: TheDesk, user: TheUser, call: str) -> Acknowledged:
    """Record that an analyst has taken note of an open call. It changes no figure."""
    if user.role != "analyst":
        raise HTTPException(403, "only an analyst's token can acknowledge a call")
    body = await read_body(request, Acknowledgement)
    if (by := user.name or body.by) is None:
        raise HTTPException(422, "by: is missing; say who acknowledges the call")
    found, _ = await _open_call(desk, call)
    if (seen := body.revision or found.revision) > found.revision:
        raise HTTPException(422, f"revision: {call} has only {found.revision}")
    if seen < (found.raised_in or 0):
        amount = dollars(cents_of(found.amount))
        raise HTTPException(409, f"{call} has risen since revision {seen}, and is for {amount}")
    if found.acknowledged_by:
        raise HTTPException(409, f"{call} was acknowledged by {found.acknowledged_by} already")
    freshness = await read_freshness(desk, found.customer)
    event = CallAcknowledged(
        type="call_acknowledged",
        id=f"ack-{uuid.uuid4()}",
        time=freshness.now,
        customer=found.customer,
        call=call,
        by=by,
        revision=seen,
    )
    await actions.send(await desk.bus(), [event])
    log.info("%r acknowledged %s", by, call)
    return Acknowledged(freshness=freshness, call=call, by=by, time=event.time)


@router.post("/calls/{call}/confirm-cure", status_code=202, openapi_extra=described(Signed))
async def confirm_cure(request: Request, desk: TheDesk, user: Analyst, call: str) -> Sent:
    """Vouch for the fall that has ended a shortfall, so that its call is cured at once."""
    body = await read_body(request, Signed)
    found, totals = await _open_call(desk, call)
    freshness = await read_freshness(desk, found.customer)
    signed = body.signature(user, freshness.now)
    try:
        event = actions.cure_confirmation(found, totals, signed)
    except InputError as error:
        raise HTTPException(409, str(error)) from None
    await actions.send(await desk.bus(), [event])
    log.info("%r confirmed the cure of %s", signed.by, call)
    return Sent(freshness=freshness, by=signed.by, time=signed.time)


async def _open_call(desk: Desk, call: str) -> tuple[CollateralCall, Totals | None]:
    """Return a call with its customer's figures, which one that is gone does not have."""
    board = await desk.lists.run(lambda lane: read_board(lane.database))
    latest = (standing.call for standing in board.standings.values() if standing.call)
    if (found := next((each for each in latest if each.id == call), None)) is None:
        raise HTTPException(404, f"no customer's latest call has the id {call!r}")
    if found.status == "cured":
        raise HTTPException(409, f"{call} is cured already")
    return found, board.totals.get(found.customer)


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
