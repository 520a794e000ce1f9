"""The route of each row of the table of actions."""

import logging
from collections.abc import Awaitable, Callable, Iterable
from typing import Annotated, Any

from fastapi import APIRouter, Depends, HTTPException, Query, Request, Response
from fastapi.routing import APIRoute
from pydantic import Field

from gridcredit.desk.access import TheUser, User
from gridcredit.desk.bodies import described, read_body
from gridcredit.desk.context import Desk, TheDesk
from gridcredit.desk.faults import _stale
from gridcredit.desk.freshness import Freshness, _freshness_of
from gridcredit.desk.models import Answer, Refusal
from gridcredit.desk.models.figures import Acknowledged, Customer
from gridcredit.desk.models.mistakes import Matched, Retracted, Sent
from gridcredit.desk.models.office import Changed
from gridcredit.desk.models.uploads import Move
from gridcredit.office._action import Action
from gridcredit.office._attempts import Repeat
from gridcredit.office._retractions import RetractionPlan
from gridcredit.office._table import ACTIONS, action_named
from gridcredit.office.plan import Plan, _Stale
from gridcredit.store.queries._board import read_progress
from gridcredit.whatif import retracting

log = logging.getLogger(__name__)

Preview = Annotated[bool, Query(description="Only say what it would do.")]


class _Conflict(Refusal):
    """A change that was not made."""

    preview: Changed | Retracted | None = Field(None, description="If `version` is out of date.")


_ANSWERS: dict[str, tuple[int, type[Answer]]] = {
    "report": (200, Changed),
    "sent": (202, Sent),
    "acknowledged": (202, Acknowledged),
    "retracted": (200, Retracted),
}


def other_action_routes(routers: Iterable[APIRouter]) -> APIRouter:
    """Return the routes of the actions that none of the `routers` has taken under its own tag."""
    every = (route for router in routers for route in router.routes)
    taken = {it.path for it in every if isinstance(it, APIRoute) and "POST" in (it.methods or ())}
    others = APIRouter(tags=["actions"])
    add_action_routes(others, *(it.name for it in ACTIONS if it.route and it.route not in taken))
    return others


def add_action_routes(router: APIRouter, *names: str) -> None:
    for action in map(action_named, names):
        assert action.route
        status, model = _ANSWERS[action.answer]
        responses: dict[int | str, dict[str, Any]] = {
            409: {"model": _Conflict, "description": "The book does not allow it, or has changed."}
        }
        if status == 202:
            responses[200] = {"model": Changed, "description": "A preview."}
        router.post(
            action.route,
            name=action.name,
            description=action.help,
            status_code=status,
            response_model=model,
            responses=responses,
            openapi_extra=described(action.request),
        )(endpoint(action))


def endpoint(action: Action[Any]) -> Callable[..., Awaitable[Answer | Response]]:
    """Return the function of an action's route, whose path may name a `{call}`."""

    async def permitted(user: TheUser) -> User:
        if user.role not in ("analyst", action.role):
            raise HTTPException(403, action.forbidden)
        return user

    async def plain(
        request: Request,
        desk: TheDesk,
        user: Annotated[User, Depends(permitted)],
        preview: Preview = False,
    ) -> Answer | Response:
        body = await read_body(request, action.request)
        return await _perform(action, desk, user, body, preview)

    async def of_call(
        request: Request,
        desk: TheDesk,
        user: Annotated[User, Depends(permitted)],
        call: str,
        preview: Preview = False,
    ) -> Answer | Response:
        body = await read_body(request, action.request)
        if "call" in body.model_fields_set and body.model_config.get("extra") == "forbid":
            raise HTTPException(422, "call: Extra inputs are not permitted")
        return await _perform(action, desk, user, body.model_copy(update={"call": call}), preview)

    return of_call if "{call}" in (action.route or "") else plain


async def _perform(
    action: Action[Any], desk: Desk, user: User, body: Any, preview: bool
) -> Answer | Response:
    """Freshness is read first, so that no fault of Redis can hide a change that has been made."""
    body = body.model_copy(update={"by": user.name or body.by})
    now, partitions = desk.clock(), await read_progress(desk.database)
    try:
        plan = await action.perform(desk.office, body, preview=preview)
    except _Stale as error:
        freshness = _freshness_of(partitions, now, error.plan.customer or None)
        return _stale(str(error), _shown(action, error.plan, freshness, preview=True))
    if not (preview or isinstance(plan, Repeat)):
        ids = ", ".join(event.id for event in plan.events) or repr(plan.summary)
        log.info("%r sent %s for %r", body.by, ids, plan.customer)
    freshness = _freshness_of(partitions, now, plan.customer or None)
    if action.answer in ("report", "retracted"):
        return _shown(action, plan, freshness, preview)
    if preview:  # Its status and its model are not the route's own.
        answer = report(plan, freshness, preview)
        return Response(answer.model_dump_json(), media_type="application/json")
    assert plan.time is not None
    if action.answer == "acknowledged":
        return Acknowledged(freshness=freshness, call=body.call, by=body.by, time=plan.time)
    return Sent(freshness=freshness, by=body.by, time=plan.time, repeated=isinstance(plan, Repeat))


def report(plan: Plan, freshness: Freshness, preview: bool) -> Changed:
    return Changed(freshness=freshness, **dict(plan.effect(made=not preview)))


def _shown(action: Action[Any], plan: Plan, freshness: Freshness, preview: bool) -> Answer:
    if action.answer != "retracted":
        return report(plan, freshness, preview)
    found = plan.found if isinstance(plan, RetractionPlan) else retracting.Plan([], [])
    effect = plan.effect(made=not preview)
    return Retracted(
        freshness=freshness,
        events=[Matched(**each.to_json()) for each in found.events],
        changes=[
            Move(
                customer=name,
                before=Customer.of(name, before, None),
                after=after and Customer.of(name, after, None),
            )
            for name, (before, after) in found.changes.items()
        ],
        calls=found.calls,
        warnings=[*freshness.doubts, *found.warnings],
        sent=effect.events,
        version=effect.version,
        repeated=effect.repeated,
    )
