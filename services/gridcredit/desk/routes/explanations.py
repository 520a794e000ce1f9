"""26.4.1: what makes up a requirement, and why it changed."""

from datetime import date
from typing import Annotated

from fastapi import APIRouter, HTTPException, Query, Response

from gridcredit import explain
from gridcredit.desk.access import OneCustomer
from gridcredit.desk.context import Desk, TheDesk
from gridcredit.desk.files import DocumentFormat, also_as, file
from gridcredit.desk.freshness import read_freshness
from gridcredit.desk.lane import JobThread
from gridcredit.desk.models import Answer
from gridcredit.desk.routes.periods import At, End, Recorded, Start, period
from gridcredit.events._answers import model_of
from gridcredit.explain.history import parse_moment
from gridcredit.explain.parts import PARTS
from gridcredit.library.explaining import Question

router = APIRouter(tags=["explanations"], responses=also_as("text", "html", "csv"))

_Explanation: type[Answer] = model_of(explain.Explanation, Answer)
_Change: type[Answer] = model_of(explain.Change, Answer)
Parts = Annotated[list[str] | None, Query(description=f"List only these: {', '.join(PARTS)}.")]
Top = Annotated[int | None, Query(ge=0, description="List only the largest; the rest are summed.")]


@router.get("/explanation", response_model=_Explanation)
async def explanation(
    desk: TheDesk,
    customer: OneCustomer,
    component: Parts = None,
    day: Annotated[date | None, Query(description="List only this market day.")] = None,
    gaps: Annotated[bool, Query(description="List only positions that have gaps.")] = False,
    top: Top = None,
    format: DocumentFormat = "json",
    at: At = None,
    recorded: Recorded = False,
) -> Answer | Response:
    """From the total to each position, with its formula, tariff section and events.

    A day that is not known yet is projected, as by /api/outlook.
    """
    moment = None if at is None else parse_moment(at)
    question = Question(None, None, moment, explain.Selection(_known(component), day, top, gaps))
    return await _answer(desk, customer, question, recorded, format)


@router.get("/change", response_model=_Change)
async def change(
    desk: TheDesk,
    customer: OneCustomer,
    start: Start = None,
    end: End = None,
    recorded: Recorded = False,
    component: Parts = None,
    top: Top = None,
    format: DocumentFormat = "json",
) -> Answer | Response:
    """The causes of the change since `from`, which add up to it to the cent."""
    (first, last), parts = period(start, end), _known(component)
    if first is None:
        raise HTTPException(422, "from: is missing")
    question = Question(first, last, None, explain.Selection(parts, None, top, False))
    return await _answer(desk, customer, question, recorded, format)


async def _answer(
    desk: Desk, customer: str, question: Question, recorded: bool, format: DocumentFormat
) -> Answer | Response:
    freshness = await read_freshness(desk, customer)
    model, name = (_Change, "change") if question.start else (_Explanation, "explanation")

    async def answer(lane: JobThread) -> Answer | Response:
        found = await lane.book.explain(
            customer, question, recorded, freshness.doubts, freshness.now
        )
        if format == "json":
            return model(freshness=freshness, **found.to_json())
        return file(found.render(format), format, name, customer, freshness)

    return await (desk.replays if question.since else desk.studies).run(answer)


def _known(parts: list[str] | None) -> list[str]:
    for part in parts or ():
        if part not in PARTS:
            raise HTTPException(422, f"component: {part!r} is not one of {', '.join(PARTS)}")
    return parts or []
