"""The days ahead. Nothing here changes anything."""

from typing import Annotated

from fastapi import APIRouter, Query, Response

from gridcredit import whatif
from gridcredit.desk.access import SomeCustomers
from gridcredit.desk.context import TheDesk
from gridcredit.desk.files import TableFormat, also_as, table
from gridcredit.desk.freshness import Freshness, read_freshness
from gridcredit.desk.lane import JobThread
from gridcredit.ledger.ahead import MOST_DAYS
from gridcredit.library.looking_ahead import OutlookResult, OutlooksJson
from gridcredit.store.queries._board import read_board
from gridcredit.tariff.calendar import local_day
from gridcredit.whatif.projection import USUAL_DAYS

router = APIRouter(tags=["what-if"])


class Outlooks(OutlooksJson):
    """Each customer's days ahead, by name."""

    freshness: Freshness


@router.get("/outlook", response_model=Outlooks, responses=also_as("csv"))
async def outlook(
    desk: TheDesk,
    customer: SomeCustomers,
    days: Annotated[int, Query(ge=0, le=MOST_DAYS, description="After today.")] = USUAL_DAYS,
    format: TableFormat = "json",
) -> Outlooks | Response:
    """Who will be short, when and why, as the clock moves over the facts that are known."""
    freshness = await read_freshness(desk, customer)
    today = local_day(freshness.now)

    async def answer(lane: JobThread) -> Outlooks | Response:
        found = []
        for name in [customer] if customer else (await read_board(lane.database)).totals:
            async with lane.ledgers_without_days.view(name, whole=False) as view:
                found.append(whatif.outlook(view.ledger, name, days, today, view.warnings))
        result = OutlookResult(found, days, today, freshness.doubts)
        if format == "csv":
            return table(result.rows(), "outlook", customer, freshness)
        return {"freshness": freshness, **result.to_json()}

    return await desk.studies.run(answer)
