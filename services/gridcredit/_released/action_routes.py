"""`desk.changing`, and the functions of the routes that now come from the table of actions."""

from collections.abc import Callable
from datetime import datetime

from fastapi import HTTPException

from gridcredit._released.clerk import Clerk
from gridcredit.desk._actions import endpoint, report
from gridcredit.desk.access import User
from gridcredit.desk.context import Desk
from gridcredit.desk.freshness import read_freshness
from gridcredit.desk.models.office import Changed
from gridcredit.office._requests import Authored, Request, Signed
from gridcredit.office._sending import Signature
from gridcredit.office._table import ACTIONS
from gridcredit.office.dossier import Dossier
from gridcredit.office.plan import Plan

globals().update({action.name: endpoint(action) for action in ACTIONS if action.route})


def author(self: Request, user: User) -> str:
    if (by := user.name or self.by) is None:
        raise HTTPException(422, self.unsigned)
    return by


def signature(self: Signed, user: User, now: datetime) -> Signature:
    return Signature(author(self, user), now, self.reason)


async def clerk_of(desk: Desk) -> Clerk:
    return Clerk(desk.database, await desk.bus(), desk.clock, desk.office.elsewhere)


async def change(
    desk: Desk,
    user: User,
    body: Authored,
    customer: str,
    planner: Callable[[Dossier, str], Plan],
    *,
    preview: bool,
) -> Changed:
    by, clerk = author(body, user), await clerk_of(desk)
    if preview:
        plan = await clerk.preview(customer, lambda it: planner(it, by))
    else:
        plan = await clerk.make(customer, lambda it: planner(it, by), confirmed=body.confirm)
    return await changed(desk, plan, by, preview=preview)


async def changed(desk: Desk, plan: Plan, by: str, *, preview: bool) -> Changed:
    return report(plan, await read_freshness(desk, plan.customer), preview)
