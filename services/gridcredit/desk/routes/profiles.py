"""Add a customer, and keep its particulars."""

from fastapi import APIRouter, Request

from gridcredit.desk.access import Analyst, OneCustomer
from gridcredit.desk.bodies import described, read_body
from gridcredit.desk.changing import Authored, Preview, change
from gridcredit.desk.context import TheDesk
from gridcredit.desk.freshness import read_freshness
from gridcredit.desk.lane import JobThread
from gridcredit.desk.models.office import Changed, CustomerProfile
from gridcredit.events.names import Name
from gridcredit.office.customers import (
    NewCustomer,
    Particulars,
    plan_customer,
    plan_particulars,
    profile_of,
)

router = APIRouter(tags=["customers"])


class Addition(NewCustomer, Authored):
    """A new customer. `customer` is the name that its events carry."""

    customer: Name


class Amendment(Particulars, Authored):
    """A change to a customer. What is left out stays as it is."""

    customer: Name


@router.get("/profile")
async def profile(desk: TheDesk, customer: OneCustomer) -> CustomerProfile:
    """A customer's legal name, contacts and unsecured credit."""
    freshness = await read_freshness(desk, customer)

    async def answer(lane: JobThread) -> CustomerProfile:
        async with lane.ledgers.view(customer) as view:
            found = profile_of(view.ledger.priced(customer))
        return CustomerProfile(freshness=freshness, **dict(found))

    return await desk.studies.run(answer)


@router.post("/profile/add", openapi_extra=described(Addition))
async def add_customer(
    request: Request, desk: TheDesk, user: Analyst, preview: Preview = False
) -> Changed:
    """Add a customer. Another spelling of a known one is refused with 409."""
    body = await read_body(request, Addition)
    return await change(
        desk, user, body, body.customer, lambda it, by: plan_customer(it, body, by), preview=preview
    )


@router.post("/profile/edit", openapi_extra=described(Amendment))
async def edit_customer(
    request: Request, desk: TheDesk, user: Analyst, preview: Preview = False
) -> Changed:
    """Change a customer's legal name, contacts or unsecured credit."""
    body = await read_body(request, Amendment)
    return await change(
        desk,
        user,
        body,
        body.customer,
        lambda it, by: plan_particulars(it, body, by),
        preview=preview,
    )
