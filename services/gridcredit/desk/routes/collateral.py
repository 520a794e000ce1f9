"""A customer's collateral, and the orders that move it."""

from datetime import datetime

from fastapi import APIRouter, Request, Response

from gridcredit.desk import exports
from gridcredit.desk.access import Analyst, OneCustomer, TheUser
from gridcredit.desk.bodies import described, read_body
from gridcredit.desk.changing import Authored, Preview, change
from gridcredit.desk.context import TheDesk
from gridcredit.desk.files import TableFormat, also_as, table
from gridcredit.desk.freshness import read_freshness
from gridcredit.desk.lane import JobThread
from gridcredit.desk.models.office import Changed, Collateral
from gridcredit.events.names import Name
from gridcredit.events.support import CollateralOrder
from gridcredit.office.collateral import plan_approval, plan_order
from gridcredit.office.register import Register, register_of
from gridcredit.tariff.calendar import NEW_YORK

router = APIRouter(tags=["collateral"])


class Order(CollateralOrder, Authored):
    """A wire, a new instrument, an amendment, a renewal, a substitution or a return."""

    customer: Name


class Approval(Authored):
    """A second analyst's approval."""

    customer: Name
    request: Name


@router.get("/collateral", response_model=Collateral, responses=also_as("csv"))
async def collateral(
    desk: TheDesk, user: TheUser, customer: OneCustomer, format: TableFormat = "json"
) -> Collateral | Response:
    """The ledger of a customer's cash, letters of credit and bonds. The CSV has its entries."""
    freshness = await read_freshness(desk, customer)
    today = datetime.fromtimestamp(desk.clock(), NEW_YORK).date()

    async def answer(lane: JobThread) -> Register:
        async with lane.ledgers.view(customer) as view:
            return register_of(view.ledger, customer, today)

    found = await desk.studies.run(answer)
    if user.customer is not None:  # Requests and reasons are the desk's own deliberations.
        found.waiting = []
        found.entries = [each.model_copy(update={"reason": None}) for each in found.entries]
    if format == "csv":
        return table(exports.collateral(found.entries), "collateral", customer, freshness)
    return Collateral(freshness=freshness, **dict(found))


@router.post("/collateral", openapi_extra=described(Order))
async def order(
    request: Request, desk: TheDesk, user: Analyst, preview: Preview = False
) -> Changed:
    """Move collateral, or ask a second analyst to. What is needed is refused with 409."""
    body = await read_body(request, Order)
    return await change(
        desk, user, body, body.customer, lambda it, by: plan_order(it, body, by), preview=preview
    )


@router.post("/collateral/approve", openapi_extra=described(Approval))
async def approve(
    request: Request, desk: TheDesk, user: Analyst, preview: Preview = False
) -> Changed:
    """Carry out another analyst's request, if it still fits. To decline it, retract it."""
    body = await read_body(request, Approval)
    return await change(
        desk,
        user,
        body,
        body.customer,
        lambda it, by: plan_approval(it, body.request, by),
        preview=preview,
    )
