"""A customer's collateral."""

from datetime import datetime

from fastapi import APIRouter, Response

from gridcredit.desk import exports
from gridcredit.desk._actions import add_action_routes
from gridcredit.desk.access import OneCustomer, TheUser
from gridcredit.desk.context import TheDesk
from gridcredit.desk.files import TableFormat, also_as, table
from gridcredit.desk.freshness import read_freshness
from gridcredit.desk.lane import JobThread
from gridcredit.desk.models.office import Collateral
from gridcredit.office.register import CollateralLedger, register_of
from gridcredit.tariff.calendar import NEW_YORK

router = APIRouter(tags=["collateral"])


@router.get("/collateral", response_model=Collateral, responses=also_as("csv"))
async def collateral(
    desk: TheDesk, user: TheUser, customer: OneCustomer, format: TableFormat = "json"
) -> Collateral | Response:
    """The ledger of a customer's cash, letters of credit and bonds. The CSV has its entries."""
    freshness = await read_freshness(desk, customer)
    today = datetime.fromtimestamp(desk.clock(), NEW_YORK).date()

    async def answer(lane: JobThread) -> CollateralLedger:
        async with lane.ledgers.view(customer) as view:
            return register_of(view.ledger, customer, today)

    found = await desk.studies.run(answer)
    if user.customer is not None:  # Requests and reasons are the desk's own deliberations.
        found.waiting = []
        found.entries = [each.model_copy(update={"reason": None}) for each in found.entries]
    if format == "csv":
        return table(exports.collateral(found.entries), "collateral", customer, freshness)
    return Collateral(freshness=freshness, **dict(found))


add_action_routes(router, "order", "approve")
