"""The whole book at a past time, the closing statements, and who did what."""

from datetime import date, datetime
from typing import Annotated

from fastapi import APIRouter, Query, Response
from pydantic import Field

from gridcredit.audit import statements as closing
from gridcredit.audit.activity import Act, _files_taken, act_rows, chosen, read_acts
from gridcredit.audit.book import book_rows
from gridcredit.desk.access import SomeCustomers, Staff
from gridcredit.desk.context import TheDesk
from gridcredit.desk.files import TableFormat, also_as, table
from gridcredit.desk.freshness import read_freshness
from gridcredit.desk.lane import JobThread
from gridcredit.desk.models import Answer
from gridcredit.desk.routes.periods import At, End, Recorded, Start, period
from gridcredit.events._answers import model_of
from gridcredit.explain.history import parse_moment, refuse_future
from gridcredit.whatif.standing import Cover, standing_json

router = APIRouter(tags=["audit"], responses=also_as("csv"))


class Book(Answer):
    """The customers that had been named by then, each by its name."""

    at: datetime
    warnings: list[str]
    customers: dict[str, Cover]


class Statements(Answer):
    """The latest day comes first."""

    statements: list[model_of(closing.Statement)]  # type: ignore[valid-type]


class Activity(Answer):
    """The newest comes first."""

    warnings: list[str]
    matching: int = Field(description="How many there are, before the limit.")
    acts: list[Act]


@router.get("/book", response_model=Book)
async def book(
    desk: TheDesk,
    customer: SomeCustomers,
    at: At = None,
    recorded: Recorded = False,
    format: TableFormat = "json",
) -> Book | Response:
    """Every customer's figures as of a past time, worked out again from the stored events."""
    freshness = await read_freshness(desk, customer)
    moment = freshness.now if at is None else parse_moment(at)
    refuse_future(moment, freshness.now)

    async def answer(lane: JobThread) -> Book | Response:
        found, warnings = await lane.book.at(moment, customer, recorded)
        if format == "csv":
            return table(book_rows(found, moment), "book", customer, freshness)
        covers = {name: Cover(**standing_json(found[name])) for name in sorted(found)}
        return Book(freshness=freshness, at=moment, warnings=warnings, customers=covers)

    return await desk.replays.run(answer)


@router.get("/statements", response_model=Statements)
async def statements(
    desk: TheDesk,
    customer: SomeCustomers,
    first: Annotated[date | None, Query(alias="from", description="By default, `to`.")] = None,
    last: Annotated[date | None, Query(alias="to", description="By default, yesterday.")] = None,
    format: TableFormat = "json",
) -> Statements | Response:
    """The daily closing statements, which are kept after their events have been deleted."""
    freshness = await read_freshness(desk, customer)
    days = closing.days_asked(first, last, freshness.now)

    async def answer(lane: JobThread) -> Statements | Response:
        found = await lane.book.statements(days, customer)
        if format == "csv":
            return table(closing.statement_rows(found), "statements", customer, freshness)
        return Statements(freshness=freshness, statements=[each.to_json() for each in found])

    return await desk.replays.run(answer)


@router.get("/activity", response_model=Activity)
async def activity(
    desk: TheDesk,
    _: Staff,
    customer: SomeCustomers,
    start: Start = None,
    end: End = None,
    limit: Annotated[int | None, Query(ge=0)] = None,
    format: TableFormat = "json",
) -> Activity | Response:
    """Who did what: each event that has an author, and each batch, release and file."""
    first, last = period(start, end)
    freshness = await read_freshness(desk, customer)
    acts = await desk.replays.run(lambda lane: read_acts(lane.database, customer))
    uploads, warnings = await _files_taken(desk.bus, customer)
    acts = chosen(acts + uploads, customer, first, last)
    if format == "csv":
        return table(act_rows(acts[:limit]), "activity", customer, freshness)
    return Activity(freshness=freshness, warnings=warnings, matching=len(acts), acts=acts[:limit])
