"""The desk as an ASGI application."""

from importlib.metadata import version
from pathlib import Path
from typing import Any

from fastapi import APIRouter, Depends, FastAPI
from fastapi.responses import FileResponse
from fastapi.staticfiles import StaticFiles
from prometheus_client import ProcessCollector
from pydantic import BaseModel, Field

from gridcredit.desk._actions import other_action_routes
from gridcredit.desk.access import TheUser, User
from gridcredit.desk.context import Desk
from gridcredit.desk.faults import add_fault_handlers
from gridcredit.desk.guard import Guard
from gridcredit.desk.models import Refusal
from gridcredit.desk.models.figures import Flag
from gridcredit.desk.parameters import only_known_parameters, only_known_parameters_of_a_user
from gridcredit.desk.routes import (
    audit,
    bids,
    call_files,
    calls,
    collateral,
    customers,
    explanations,
    mistakes,
    operations,
    outlook,
    profiles,
    reconcile,
    sign_in,
    uploads,
    whatif,
)
from gridcredit.desk.timing import Timing, request_seconds
from gridcredit.events._answers import as_json, model_of
from gridcredit.events.catalog import EVENT_TYPES, MARKET_TOPIC
from gridcredit.events.figures import FLAGS
from gridcredit.explain.parts import PARTS, Part

_ASSETS = Path(__file__).with_name("assets")
_REFUSALS: dict[int | str, dict[str, Any]] = {
    "4XX": {"model": Refusal, "description": "The request is wrong, or not allowed."},
    503: {"model": Refusal, "description": "Redis or Kafka is down, or the desk is busy."},
}


class Session(BaseModel):
    """What a client needs to know before it shows anything."""

    user: User
    parts: dict[str, model_of(Part)]  # type: ignore[valid-type]
    flags: dict[str, Flag] = {}
    market_events: list[str] = Field([], description="The types that belong to no customer.")


async def session(user: TheUser) -> Session:
    """Who is asking, and the words for the parts of a requirement and the report's counts."""
    return Session(
        user=user,
        parts={key: as_json(part) for key, part in PARTS.items()},
        flags={name: Flag(one=flag.one, many=flag.many) for name, flag in FLAGS.items()},
        market_events=[name for name, it in EVENT_TYPES.items() if it.topic == MARKET_TOPIC],
    )


def create_app(desk: Desk) -> FastAPI:
    """Return the API and the page. FastAPI's own pages are left out, as they load from a CDN."""
    app = FastAPI(
        title="gridcredit desk",
        summary="Credit requirements, collateral calls, explanations and what-if.",
        version=version("gridcredit"),
        docs_url=None,
        redoc_url=None,
        redirect_slashes=False,
        generate_unique_id_function=lambda route: route.name,
    )
    app.state.desk = desk
    api = APIRouter(
        prefix="/api", responses=_REFUSALS, dependencies=[Depends(only_known_parameters_of_a_user)]
    )
    api.get("/session")(session)
    modules = (
        customers,
        calls,
        explanations,
        whatif,
        outlook,
        audit,
        reconcile,
        uploads,
        mistakes,
        bids,
        profiles,
        collateral,
        call_files,
    )
    routers = [module.router for module in modules]
    for router in (*routers, other_action_routes(routers)):
        api.include_router(router)
    app.include_router(api)
    app.include_router(operations.router)
    app.include_router(
        sign_in.router, responses=_REFUSALS, dependencies=[Depends(only_known_parameters)]
    )

    @app.get("/", include_in_schema=False)
    async def page() -> FileResponse:
        return FileResponse(_ASSETS / "index.html")

    app.mount("/assets", StaticFiles(directory=_ASSETS))
    add_fault_handlers(app)
    ProcessCollector(registry=desk.registry)
    app.add_middleware(Timing, request_seconds(desk))
    app.add_middleware(Guard, desk.tokens is not None)
    return app
