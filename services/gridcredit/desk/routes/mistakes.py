"""Deal with messages that are set aside, and take events back."""

import logging
from typing import Annotated, Self

from fastapi import APIRouter, HTTPException, Query, Request
from pydantic import ConfigDict, Field, model_validator

from gridcredit.desk.access import Analyst, SomeCustomers
from gridcredit.desk.bodies import described, read_body
from gridcredit.desk.context import Desk, TheDesk
from gridcredit.desk.freshness import read_freshness
from gridcredit.desk.lane import JobThread
from gridcredit.desk.models.figures import Customer
from gridcredit.desk.models.mistakes import Feed, Held, Matched, Retracted, Sent, Uncounted
from gridcredit.desk.models.uploads import Move
from gridcredit.desk.signing import Signed
from gridcredit.events.names import Name
from gridcredit.store import actions
from gridcredit.store.layout._keys import MARKET_OWNER
from gridcredit.store.layout._records import SetAside
from gridcredit.store.queries._aside import read_set_aside
from gridcredit.store.queries._board import read_progress
from gridcredit.store.queries._retracting import plan_retraction
from gridcredit.watch._health import FEEDS, combined
from gridcredit.whatif.retracting import Search

log = logging.getLogger(__name__)
router = APIRouter(tags=["mistakes"])

_GRAVEST_FIRST = ("held", "late", "rejected")


class Choice(Signed):
    """Messages that are set aside."""

    messages: list[Name] = Field(min_length=1, max_length=5000, description="Their digests.")


class Retraction(Signed):
    """Events to take back. With neither `customer` nor `market`, everyone's are searched."""

    model_config = ConfigDict(extra="forbid")

    events: list[Name] = Field(min_length=1, max_length=1000, description="Their ids.")
    customer: Name | None = None
    market: bool = False

    @model_validator(mode="after")
    def _has_one_owner(self) -> Self:
        if self.market and self.customer:
            raise ValueError("give either customer or market")
        return self


@router.get("/held")
async def held(
    desk: TheDesk, customer: SomeCustomers, limit: Annotated[int, Query(ge=0, le=5000)] = 200
) -> Held:
    """Messages that are in no figure, and each feed's newest hour.

    For one customer there are only its held and late events: a rejected one may name another.
    """
    freshness = await read_freshness(desk, customer)

    async def answer(lane: JobThread) -> Held:
        found, feeds = (await read_set_aside(lane.database))[::-1], None
        if customer is not None:
            found = [it for it in found if it.owner == customer and it.reason != "rejected"]
            found = [it for it in found if it.event]  # One with no id stands for many customers'.
        else:
            signals = combined(it.signals for it in await read_progress(lane.database) if it)
            late = signals.feeds_behind()
            feeds = [
                Feed(name=name, fact=it, newest_hour=signals.feeds.get(name), behind=name in late)
                for name, it in FEEDS.items()
            ]
        found.sort(key=lambda it: _GRAVEST_FIRST.index(it.reason))
        messages = [Uncounted(**actions.entry_json(each)) for each in found[:limit]]
        return Held(freshness=freshness, messages=messages, matching=len(found), feeds=feeds)

    return await desk.lists.run(answer)


@router.post("/held/release", status_code=202, openapi_extra=described(Choice))
async def release(request: Request, desk: TheDesk, user: Analyst) -> Sent:
    """Have held or late events counted, or send misaddressed ones to where they belong."""
    body, freshness = await read_body(request, Choice), await read_freshness(desk, None)
    signed, entries = body.signature(user, freshness.now), await _chosen(desk, body)
    await actions.release_entries(await desk.bus(), entries, signed)
    log.info("%r released %s", signed.by, ", ".join(body.messages))
    return Sent(freshness=freshness, by=signed.by, time=signed.time)


@router.post("/held/dismiss", status_code=202, openapi_extra=described(Choice))
async def dismiss(request: Request, desk: TheDesk, user: Analyst) -> Sent:
    """Leave messages uncounted, and take them off the list."""
    body, freshness = await read_body(request, Choice), await read_freshness(desk, None)
    signed, entries = body.signature(user, freshness.now), await _chosen(desk, body)
    await actions.dismiss_entries(await desk.bus(), entries, signed)
    log.info("%r dismissed %s", signed.by, ", ".join(body.messages))
    return Sent(freshness=freshness, by=signed.by, time=signed.time)


@router.post("/retract", openapi_extra=described(Retraction))
async def retract(
    request: Request,
    desk: TheDesk,
    user: Analyst,
    preview: Annotated[bool, Query(description="Only say what would move.")] = False,
) -> Retracted:
    """Make events count as never sent. It needs a reason, unless it is a preview."""
    body = await read_body(request, Retraction)
    freshness = await read_freshness(desk, body.customer)
    if not (preview or body.reason):
        raise HTTPException(422, "reason: is missing; say why the events are wrong")
    signed = None if preview else body.signature(user, freshness.now)
    search = Search(body.events, MARKET_OWNER if body.market else body.customer)
    plan = await desk.replays.run(lambda lane: plan_retraction(lane.database, search))
    sent = actions.retractions(plan.targets, signed) if signed else []
    if signed:
        await actions.send(await desk.bus(), sent)
        log.info("%r retracted %r", signed.by, body.events)
    return Retracted(
        freshness=freshness,
        events=[Matched(**each.to_json()) for each in plan.events],
        changes=[
            Move(
                customer=name,
                before=Customer.of(name, before, None),
                after=after and Customer.of(name, after, None),
            )
            for name, (before, after) in plan.changes.items()
        ],
        calls=plan.calls,
        warnings=[*freshness.doubts, *plan.warnings],
        sent=[each.id for each in sent],
    )


async def _chosen(desk: Desk, choice: Choice) -> list[SetAside]:
    entries = await desk.lists.run(lambda lane: read_set_aside(lane.database))
    wanted = set(choice.messages)
    if gone := sorted(wanted - {each.digest for each in entries}):
        raise HTTPException(404, f"{gone[0]!r} is not set aside; someone may have dealt with it")
    return [each for each in entries if each.digest in wanted]
