"""What would happen if bids were made, or prices moved. Nothing here changes anything."""

from collections.abc import Sequence
from datetime import UTC, date, datetime
from typing import Annotated, Any, Self

from fastapi import APIRouter, HTTPException, Query, Request, Response
from pydantic import ConfigDict, Field, model_validator

from gridcredit import whatif
from gridcredit.desk import exports
from gridcredit.desk.access import SomeCustomers, TheUser
from gridcredit.desk.bodies import described, read_body
from gridcredit.desk.context import TheDesk
from gridcredit.desk.files import TableFormat, also_as, table
from gridcredit.desk.freshness import read_freshness
from gridcredit.desk.lane import JobThread
from gridcredit.desk.models import Answer
from gridcredit.desk.models.figures import Stress
from gridcredit.errors import InputError
from gridcredit.events._answers import model_of
from gridcredit.events.base import FailsFast
from gridcredit.events.names import Name
from gridcredit.files.events import text_entries
from gridcredit.files.events.options import ReadingOptions
from gridcredit.library.checking import proposals
from gridcredit.library.notices import Notice, readers_heard
from gridcredit.store.connecting._connection import Database
from gridcredit.store.queries._past import read_past_day
from gridcredit.tariff.money import format_cents

router = APIRouter(tags=["what-if"])

_Notes = Annotated[list[str], Field(description="What was skipped or doubted in reading `text`.")]
_Check: type[Answer] = model_of(whatif.Check, Answer, notes=_Notes)
_MOST_BIDS = 5000
_PASTED = "the batch"
_EXAMPLE = {
    "bid": "V1",
    "hour": "2025-01-22T17:00:00-05:00",
    "market": "DAM",
    "kind": "virtual_supply",
    "location": "J",
    "blocks": [{"mwh": "50", "price": "120"}],
}


class Batch(FailsFast):
    """Bids to try."""

    model_config = ConfigDict(extra="forbid")

    customer: Name | None = Field(None, description="Needed but for the customer's own token.")
    bids: list[dict[str, Any]] | None = Field(
        None,
        min_length=1,
        max_length=_MOST_BIDS,
        description="`bid` or `bid_withdrawn` events. `type`, `id`, `time` and `customer` may be "
        "left out.",
        examples=[[_EXAMPLE]],
    )
    text: str | None = Field(
        None, description="In place of `bids`: a table with its header, or an MIS upload."
    )
    buses: str | None = Field(None, description="The table of buses, for an MIS upload.")

    @model_validator(mode="after")
    def _has_one_form(self) -> Self:
        if (self.bids is None) == (self.text is None):
            raise ValueError("give either bids or text")
        return self

    def read(self, customer: str) -> tuple[Sequence[object], list[str]]:
        """Return the bids, and the warnings that reading them gave."""
        if self.text is None:
            return self.bids or (), []
        buses = self.buses.encode(errors="replace") if self.buses else None
        text, notices = self.text.encode(errors="replace"), list[Notice]()
        with readers_heard(notices.append):
            entries = text_entries(
                text, _PASTED, datetime.now(UTC), customer, ReadingOptions(buses)
            )
            bids = proposals(entries, customer, _PASTED)
        if len(bids) > _MOST_BIDS:
            raise InputError(f"{_PASTED} has {len(bids):,} bids; the most is {_MOST_BIDS:,}")
        return bids, [f"{notice.place}: {notice.cause}" for notice in notices]


@router.post("/check", response_model=_Check, openapi_extra=described(Batch))
async def check(request: Request, desk: TheDesk, user: TheUser) -> Answer:
    """Whether a batch of bids would fit, netting included. On stale figures none does."""
    batch = await read_body(request, Batch)
    customer = user.one(batch.customer)
    freshness = await read_freshness(desk, customer)

    async def answer(lane: JobThread) -> Answer:
        bids, notes = batch.read(customer)
        found = await lane.book.check(customer, bids, freshness.doubts, now=desk.clock())
        return _Check(freshness=freshness, notes=notes, **found.to_json())

    return await desk.checks.run(answer)


@router.get("/stress", response_model=Stress, responses=also_as("csv"))
async def stress(
    desk: TheDesk,
    customer: SomeCustomers,
    shock: Annotated[
        list[str] | None,
        Query(max_length=200, description="RT less DAM: `200`, `-50%` or `J=300`. May repeat."),
    ] = None,
    day: Annotated[date | None, Query(description="Or a stored day, for its spreads.")] = None,
    top: Annotated[int, Query(ge=0, le=1000, description="Positions listed for each.")] = 5,
    format: TableFormat = "json",
) -> Stress | Response:
    """Who would be short, and by how much, if open positions met a scenario."""
    if bool(shock) == bool(day):
        raise HTTPException(422, "give either shock or day")
    freshness = await read_freshness(desk, customer)

    async def answer(lane: JobThread) -> Stress | Response:
        scenario = await _past_day(lane.database, day) if day else whatif.read_shock(shock or ())
        result = await lane.book.stress([customer] if customer else [], scenario, freshness.doubts)
        found = Stress(
            freshness=freshness,
            customers_short=len(result.shortfalls),
            shortfall=format_cents(sum(each.after.shortfall for each in result.detail)),
            **result.to_json(top),
        )
        if format == "csv":
            return table(exports.stress(found), "stress", customer, freshness)
        return found

    return await desk.studies.run(answer)


async def _past_day(database: Database, day: date) -> whatif.Scenario:
    try:
        return await read_past_day(database, day)
    except InputError:  # Its text names our server.
        raise InputError(f"no hour of {day} has both its prices stored") from None
