"""The days ahead. Nothing here changes anything."""

from typing import Annotated, Any

from fastapi import APIRouter, Query, Response

from gridcredit.desk.access import SomeCustomers
from gridcredit.desk.context import TheDesk
from gridcredit.desk.files import TableFormat, also_as, table
from gridcredit.desk.freshness import Freshness, read_freshness
from gridcredit.desk.lane import JobThread
from gridcredit.events._answers import model_of
from gridcredit.ledger.ahead import MOST_DAYS
from gridcredit.library.looking_ahead import OutlookResult
from gridcredit.tariff.calendar import local_day
from gridcredit.whatif.projection import USUAL_DAYS

router = APIRouter(tags=["what-if"])
_Outlooks = model_of(OutlookResult, freshness=Freshness)


@router.get("/outlook", response_model=_Outlooks, responses=also_as("csv"))
async def outlook(
    desk: TheDesk,
    customer: SomeCustomers,
    days: Annotated[int, Query(ge=0, le=MOST_DAYS, description="After today.")] = USUAL_DAYS,
    format: TableFormat = "json",
) -> dict[str, Any] | Response:
    """Who will be short, when and why, as the clock moves over the facts that are known."""
    freshness = await read_freshness(desk, customer)
    customers, today = [customer] if customer else [], local_day(freshness.now)

    async def answer(lane: JobThread) -> dict[str, Any] | Response:
        result = await lane.book.outlook(customers, days, today, freshness.doubts)
        if format == "csv":
            return table(result.rows(), "outlook", customer, freshness)
        return {"freshness": freshness, **result.to_json()}

    return await desk.studies.run(answer)
