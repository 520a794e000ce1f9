"""What the routes that change a customer, its collateral or its call have in common."""

import logging
from collections.abc import Callable
from typing import Annotated

from fastapi import HTTPException, Query
from pydantic import BaseModel, ConfigDict, Field

from gridcredit.desk.access import User
from gridcredit.desk.context import Desk
from gridcredit.desk.freshness import read_freshness
from gridcredit.desk.models.office import Changed
from gridcredit.events.names import Name
from gridcredit.office.clerk import Clerk
from gridcredit.office.dossier import Dossier
from gridcredit.office.plan import Plan

log = logging.getLogger(__name__)

Preview = Annotated[bool, Query(description="Only say what it would do.")]


class Authored(BaseModel):
    """An unknown field is refused, so that a misspelt one cannot go unheeded."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    by: Name | None = Field(None, description="Needed without tokens. A token's name overrides it.")
    confirm: bool = Field(False, strict=True, description="Go ahead in spite of the `cautions`.")

    def author(self, user: User) -> str:
        if (by := user.name or self.by) is None:
            raise HTTPException(422, "by: is missing; say who you are")
        return by


async def clerk_of(desk: Desk) -> Clerk:
    return Clerk(
        desk.database,
        await desk.bus(),
        desk.clock,
        lambda read: desk.replays.run(lambda lane: read(lane.database)),
    )


async def change(
    desk: Desk,
    user: User,
    body: Authored,
    customer: str,
    planner: Callable[[Dossier, str], Plan],
    *,
    preview: bool,
) -> Changed:
    """Preview or make a change. `planner` is given the customer's dossier and the author."""
    by, clerk = body.author(user), await clerk_of(desk)
    if preview:
        plan = await clerk.preview(customer, lambda it: planner(it, by))
    else:
        plan = await clerk.make(customer, lambda it: planner(it, by), confirmed=body.confirm)
    return await changed(desk, plan, by, preview=preview)


async def changed(desk: Desk, plan: Plan, by: str, *, preview: bool) -> Changed:
    if not preview:
        log.info("%r sent %s for %r", by, ", ".join(it.id for it in plan.events), plan.customer)
    freshness = await read_freshness(desk, plan.customer)
    return Changed(freshness=freshness, **dict(plan.effect(made=not preview)))
