"""The ISO's figures against ours. Nothing here changes anything."""

from typing import Annotated, Any

from fastapi import APIRouter, HTTPException, Query, Request, Response

from gridcredit.desk.access import Staff
from gridcredit.desk.bodies import content_type, read_bytes
from gridcredit.desk.context import TheDesk
from gridcredit.desk.files import TableFormat, also_as, table
from gridcredit.desk.freshness import Freshness, read_freshness
from gridcredit.desk.lane import JobThread
from gridcredit.desk.routes.periods import At
from gridcredit.events._answers import model_of
from gridcredit.explain.history import parse_moment
from gridcredit.library.iso_statement import read_statement
from gridcredit.library.notices import Notice, readers_heard
from gridcredit.library.reconciling import Reconciliation

router = APIRouter(tags=["audit"])

_MOST_BYTES = 16 << 20
_TYPES = ("text/csv", "application/octet-stream")
_BODY = {
    "required": True,
    "content": {each: {"schema": {"type": "string", "format": "binary"}} for each in _TYPES},
}
_Reconciled = model_of(Reconciliation, freshness=Freshness)


@router.post(
    "/reconcile",
    response_model=_Reconciled,
    responses=also_as("csv"),
    openapi_extra={"requestBody": _BODY},
)
async def reconcile(
    request: Request,
    desk: TheDesk,
    _: Staff,
    name: Annotated[str, Query(max_length=200, description="For errors.")] = "the statement",
    at: At = None,
    format: TableFormat = "json",
) -> dict[str, Any] | Response:
    """Compare a CSV or Excel table of `customer`, `component` and `amount` with our figures."""
    if content_type(request) not in _TYPES:
        raise HTTPException(415, f"send the file's bytes as {' or '.join(_TYPES)}")
    data, moment = await read_bytes(request, _MOST_BYTES), None if at is None else parse_moment(at)
    freshness = await read_freshness(desk, None)

    async def answer(lane: JobThread) -> dict[str, Any] | Response:
        notices: list[Notice] = []
        with readers_heard(notices.append):
            found = Reconciliation(read_statement(data, name, moment), freshness.now)
        found.warnings += [*freshness.doubts, *(f"{it.place}: {it.cause}" for it in notices)]
        await lane.book.reconcile(found)
        if format == "csv":
            return table(found.rows(), "reconciliation", None, freshness)
        return {"freshness": freshness, **found.to_json()}

    return await desk.studies.run(answer)
