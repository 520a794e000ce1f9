"""A call's notice, notes, dispute and extension."""

from typing import Literal

from fastapi import APIRouter, Request, Response
from pydantic import Field

from gridcredit.desk.access import Analyst, OneCustomer, Staff
from gridcredit.desk.bodies import described, read_body
from gridcredit.desk.changing import Authored, Preview, change, changed, clerk_of
from gridcredit.desk.context import Desk, TheDesk
from gridcredit.desk.files import also_as, file
from gridcredit.desk.freshness import read_freshness
from gridcredit.desk.lane import JobThread
from gridcredit.desk.models.office import CallFile, Changed, LatestCallNotice
from gridcredit.events.names import Sentence
from gridcredit.events.numbers import Quantity
from gridcredit.events.outputs import CollateralCall
from gridcredit.events.times import Day
from gridcredit.office import calls
from gridcredit.office.mailing import Sending
from gridcredit.office.notice import CallNotice
from gridcredit.store.queries._board import read_board

router = APIRouter(tags=["calls and alerts"])


class Note(Authored):
    """A note that only staff see."""

    text: Sentence


class Dispute(Authored):
    """The part of a call that the customer disputes."""

    amount: Quantity = Field(description="Dollars; 0 ends the dispute.")
    reason: Sentence


class Extension(Authored):
    """A later due date."""

    due: Day
    reason: Sentence


class Mailing(Authored):
    """It takes no address: a notice goes only to the customer's contacts."""

    revision: int | None = Field(None, description="The one that was read; by default, the latest.")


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


@router.post("/calls/{call}/send-notice", openapi_extra=described(Mailing))
async def send_notice(
    request: Request, desk: TheDesk, user: Analyst, call: str, preview: Preview = False
) -> Changed:
    """E-mail the notice to the customer's contacts, and record that."""
    body = await read_body(request, Mailing)
    sending = Sending(await _found(desk, call), body.author(user), body.revision)
    if preview:
        plan = await sending.preview(await clerk_of(desk), desk.mailroom)
    else:
        plan = await sending.send(await clerk_of(desk), desk.mailroom, confirmed=body.confirm)
    return await changed(desk, plan, sending.by, preview=preview)


@router.post("/calls/{call}/note", openapi_extra=described(Note))
async def note(
    request: Request, desk: TheDesk, user: Analyst, call: str, preview: Preview = False
) -> Changed:
    """Add a note to a call's file."""
    body, found = await read_body(request, Note), await _found(desk, call)
    return await change(
        desk,
        user,
        body,
        found.customer,
        lambda it, by: calls.plan_note(it, found.id, body.text, by),
        preview=preview,
    )


@router.post("/calls/{call}/dispute", openapi_extra=described(Dispute))
async def dispute(
    request: Request, desk: TheDesk, user: Analyst, call: str, preview: Preview = False
) -> Changed:
    """Record or end a dispute. The amount called and the due date stand."""
    body, found = await read_body(request, Dispute), await _found(desk, call)
    return await change(
        desk,
        user,
        body,
        found.customer,
        lambda it, by: calls.plan_dispute(it, found.id, body.amount, body.reason, by),
        preview=preview,
    )


@router.post("/calls/{call}/extend", openapi_extra=described(Extension))
async def extend(
    request: Request, desk: TheDesk, user: Analyst, call: str, preview: Preview = False
) -> Changed:
    """Give the customer longer. An overdue call is then open again."""
    body, found = await read_body(request, Extension), await _found(desk, call)
    return await change(
        desk,
        user,
        body,
        found.customer,
        lambda it, by: calls.plan_extension(it, found.id, body.due, body.reason, by),
        preview=preview,
    )


async def _found(desk: Desk, call: str) -> CollateralCall:
    return calls.latest_call(await desk.lists.run(lambda lane: read_board(lane.database)), call)
