"""A customer's particulars."""

from fastapi import APIRouter

from gridcredit.desk._actions import add_action_routes
from gridcredit.desk.access import OneCustomer
from gridcredit.desk.context import TheDesk
from gridcredit.desk.freshness import read_freshness
from gridcredit.desk.lane import JobThread
from gridcredit.desk.models.office import CustomerProfile
from gridcredit.office.customers import (
    profile_of,
)

router = APIRouter(tags=["customers"])


@router.get("/profile")
async def profile(desk: TheDesk, customer: OneCustomer) -> CustomerProfile:
    """A customer's legal name, contacts and unsecured credit."""
    freshness = await read_freshness(desk, customer)

    async def answer(lane: JobThread) -> CustomerProfile:
        async with lane.ledgers.view(customer) as view:
            found = profile_of(view.ledger.priced(customer))
        return CustomerProfile(freshness=freshness, **dict(found))

    return await desk.studies.run(answer)


add_action_routes(router, "add_customer", "edit_customer")
