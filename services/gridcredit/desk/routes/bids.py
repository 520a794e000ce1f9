"""The gate: submit bids, and ask for decisions and suspensions."""

from collections.abc import Sequence
from datetime import UTC, datetime
from typing import Annotated, Any, Literal

from fastapi import APIRouter, HTTPException, Path, Query, Request, Response
from pydantic import BaseModel, Field

from gridcredit.desk._actions import add_action_routes
from gridcredit.desk.access import OneCustomer, TheUser
from gridcredit.desk.bodies import described, read_body
from gridcredit.desk.context import TheDesk
from gridcredit.desk.freshness import read_freshness
from gridcredit.desk.lane import JobThread
from gridcredit.desk.models import Answer, Refusal
from gridcredit.desk.routes.whatif import Batch
from gridcredit.events.batches import BidBatch, BiddingSuspension
from gridcredit.events.names import Name
from gridcredit.events.outputs import BidDecision
from gridcredit.ledger import Ledger, UnknownCustomer
from gridcredit.office._batches import BatchRefused, batch_of, submit_once
from gridcredit.office._suspensions import suspensions_in
from gridcredit.store import submitting
from gridcredit.store.queries._decisions import LISTED, read_decisions

router = APIRouter(tags=["the gate"])

_READ_AT_ONCE = 100
"""More bids than this are read in a lane, so as not to hold up other requests."""
Wait = Annotated[float, Query(ge=0, le=1800, description="Seconds to wait for the decision.")]


class Submission(Batch):
    """Bids to make."""

    batch: Name = Field(description="Your name for it. The same name gets the same decision.")
    by: Name | None = Field(None, description="Who sends it. A token's name overrides it.")


class Pending(BaseModel):
    """There is no decision yet. Ask `GET /api/bids/{batch}`, or send the same batch again."""

    customer: str
    batch: str
    decision: Literal["pending"] = "pending"


class _Decided(BidDecision):
    """The gate's answer to a batch."""

    notes: list[str] = Field([], description="What was skipped or doubted in reading `text`.")
    retracted: bool = Field(False, description="Its bids have since been taken out of the book.")


class Bidding(Answer):
    """A customer's standing at the gate."""

    customer: str
    suspensions: list[BiddingSuspension] = Field(description="Those that are in force.")
    decisions: list[BidDecision] = Field(description="The last, newest first.")
    retracted: list[str] = Field([], description="Those of their batches that were taken back.")


_SUBMITTED: dict[int | str, dict[str, Any]] = {
    202: {"model": Pending, "description": "It is sent, and has no decision yet."},
    409: {"model": Refusal, "description": "Its name has been used for other bids."},
}


@router.post(
    "/bids", response_model=_Decided, responses=_SUBMITTED, openapi_extra=described(Submission)
)
async def submit_bids(request: Request, desk: TheDesk, user: TheUser, wait: Wait = 5) -> Response:
    """Have a batch judged. If it is accepted, all its bids are in the book; otherwise none is.

    A name that was decided before gets that decision, with the header `Idempotent-Replayed`.
    """
    if user.role not in ("analyst", "customer"):
        raise HTTPException(403, "only an analyst's token, or the customer's own, can submit bids")
    body = await read_body(request, Submission)
    customer = user.one(body.customer)

    async def read(_: JobThread | None = None) -> tuple[BidBatch, Sequence[str]]:
        bids, notes = body.read(customer)
        now = datetime.fromtimestamp(desk.clock(), UTC)
        return batch_of(customer, body.batch, bids, now, user.name or body.by), notes

    is_small = body.bids and len(body.bids) <= _READ_AT_ONCE
    batch, notes = await (read() if is_small else desk.checks.run(read))
    try:
        decision, is_old = await submit_once(desk.database, desk.news, desk.bus, batch, wait)
    except BatchRefused as error:
        raise HTTPException(409, str(error)) from None
    if decision is None:
        return _json(Pending(customer=customer, batch=body.batch), 202)
    if notes:
        decision = decision.model_copy(update={"notes": notes})
    if not is_old:
        return _json(decision)
    answer = _json(await _marked_if_retracted(desk, decision))
    answer.headers["Idempotent-Replayed"] = "true"
    return answer


@router.get("/bids/{batch:path}", response_model=_Decided)
async def bid_decision(
    desk: TheDesk, customer: OneCustomer, batch: Annotated[Name, Path()], wait: Wait = 0
) -> Response:
    """The decision on a batch. The status is 404 until there is one."""
    decision = await submitting.await_decision(desk.database, desk.news, customer, batch, wait)
    if decision is None:
        raise HTTPException(404, f"the batch {batch!r} has no decision yet, or was never sent")
    return _json(await _marked_if_retracted(desk, decision))


@router.get("/bidding")
async def bidding(
    desk: TheDesk, customer: OneCustomer, limit: Annotated[int, Query(ge=1, le=LISTED)] = 20
) -> Bidding:
    """A customer's suspensions, and the decisions on its last batches."""
    freshness = await read_freshness(desk, customer)

    async def answer(lane: JobThread) -> Bidding:
        decisions = await read_decisions(lane.database, customer, limit)
        async with lane.ledgers.view(customer) as view:
            facts = suspensions_in(view.ledger.books[customer])
            retracted = _retracted(view.ledger, decisions)
        return Bidding(
            freshness=freshness,
            customer=customer,
            suspensions=[each for each in facts if each.suspended],
            decisions=decisions,
            retracted=retracted,
        )

    return await desk.checks.run(answer)


async def _marked_if_retracted(desk: TheDesk, decision: BidDecision) -> BidDecision:
    async def is_retracted(lane: JobThread) -> bool:
        async with lane.ledgers.view(decision.customer) as view:
            return bool(_retracted(view.ledger, [decision]))

    try:
        is_gone = decision.accepted and await desk.checks.run(is_retracted)
    except UnknownCustomer:  # Nothing of the customer's is left.
        is_gone = True
    return decision.model_copy(update={"retracted": True}) if is_gone else decision


def _retracted(ledger: Ledger, decisions: Sequence[BidDecision]) -> list[str]:
    accepted = (each for each in decisions if each.accepted)
    return [it.batch for it in accepted if it.event in ledger.retractions.get(it.customer, ())]


def _json(answer: BaseModel, status: int = 200) -> Response:
    return Response(answer.model_dump_json(), status, media_type="application/json")


add_action_routes(router, "suspend_bidding", "restore_bidding")
