"""A call's notice, and its file."""

from typing import Literal

from fastapi import APIRouter, Response

from gridcredit.desk._actions import add_action_routes
from gridcredit.desk.access import OneCustomer, Staff
from gridcredit.desk.context import TheDesk
from gridcredit.desk.files import also_as, file
from gridcredit.desk.freshness import read_freshness
from gridcredit.desk.lane import JobThread
from gridcredit.desk.models.office import CallFile, LatestCallNotice
from gridcredit.office import calls
from gridcredit.office.notice import CallNotice
from gridcredit.store.queries._board import read_board

router = APIRouter(tags=["calls and alerts"])


@router.get("/notice", response_model=LatestCallNotice, responses=also_as("text", "html"))
async def notice(
    desk: TheDesk, customer: OneCustomer, format: Literal["json", "text", "html"] = "json"
) -> LatestCallNotice | Response:
    """The notice of a customer's latest call: the amount, the due date, why, and how to pay."""
    freshness = await read_freshness(desk, customer)

    async def answer(lane: JobThread) -> CallNotice:
        call = calls.latest_call(await read_board(lane.database, customer), customer)
        async with lane.ledgers.view(customer) as view:
            return await desk.mailroom.notice(lane.database, call, view.ledger.priced(customer))

    found = await desk.studies.run(answer)
    if format == "json":
        return LatestCallNotice(
            freshness=freshness, can_mail=bool(desk.mailroom.mail_to), **dict(found)
        )
    found.head += (f"Warning: {doubt}." for doubt in freshness.doubts)
    content = found.as_html() if format == "html" else found.as_text()
    return file(content.encode(), format, "notice", customer, freshness)


@router.get("/call-file")
async def call_file(desk: TheDesk, _: Staff, customer: OneCustomer) -> CallFile:
    """The notes, disputes, extensions and notices of a customer's calls. Only staff see them."""
    freshness = await read_freshness(desk, customer)

    async def answer(lane: JobThread) -> CallFile:
        async with lane.ledgers.view(customer) as view:
            records = calls.records_of(view.ledger.priced(customer))
        return CallFile(freshness=freshness, records=records)

    return await desk.studies.run(answer)


add_action_routes(router, "send_notice", "note", "dispute", "extend")
