"""What would happen if bids were made, or prices moved. Nothing here changes anything."""

from datetime import date
from typing import Annotated, Any

from fastapi import APIRouter, HTTPException, Query, Request, Response
from pydantic import BaseModel, ConfigDict, Field

from gridcredit import whatif
from gridcredit.desk import exports
from gridcredit.desk.access import SomeCustomers, TheUser
from gridcredit.desk.bodies import described, read_body
from gridcredit.desk.context import TheDesk
from gridcredit.desk.files import TableFormat, also_as, table
from gridcredit.desk.freshness import read_freshness
from gridcredit.desk.lane import Lane
from gridcredit.desk.models.whatif import Check, Stress
from gridcredit.errors import InputError
from gridcredit.events.names import Name
from gridcredit.store.board import read_board
from gridcredit.store.connection import Database
from gridcredit.store.past import read_past_day
from gridcredit.tariff.money import format_cents

router = APIRouter(tags=["what-if"])

_EXAMPLE = {
    "bid": "V1",
    "hour": "2025-01-22T17:00:00-05:00",
    "market": "DAM",
    "kind": "virtual_supply",
    "location": "J",
    "blocks": [{"mwh": "50", "price": "120"}],
}


class Batch(BaseModel):
    """Bids to try."""

    model_config = ConfigDict(extra="forbid")

    customer: Name | None = Field(None, description="Needed but for the customer's own token.")
    bids: list[dict[str, Any]] = Field(
        min_length=1,
        max_length=5000,
        description="`bid` or `bid_withdrawn` events. `type`, `id`, `time` and `customer` may be "
        "left out.",
        examples=[[_EXAMPLE]],
    )


@router.post("/check", openapi_extra=described(Batch))
async def check(request: Request, desk: TheDesk, user: TheUser) -> Check:
    """Whether a batch of bids would fit, netting included. On stale figures none does."""
    batch = await read_body(request, Batch)
    customer = user.one(batch.customer)
    freshness = await read_freshness(desk, customer)

    async def answer(lane: Lane) -> Check:
        async with lane.ledgers.view(customer) as view:
            doubts = [*freshness.doubts, *view.warnings]
            found = whatif.check(view.ledger, customer, batch.bids, doubts)
        return Check(freshness=freshness, **found.to_json())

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

    async def answer(lane: Lane) -> Stress | Response:
        scenario = await _past_day(lane.database, day) if day else whatif.read_shock(shock or ())
        run = whatif.StressRun(scenario, freshness.doubts)
        for name in [customer] if customer else (await read_board(lane.database)).totals:
            async with lane.ledgers.view(name) as view:
                run.add(view.ledger, name, view.warnings)
        results = whatif.worst_first(run.results)
        found = Stress.model_validate(
            {
                "freshness": freshness,
                "scenario": str(scenario),
                "warnings": run.all_warnings(),
                "customers_short": sum(each.after.shortfall > 0 for each in results),
                "shortfall": format_cents(sum(each.after.shortfall for each in results)),
                "customers": [each.to_json(top) for each in results],
            }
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
