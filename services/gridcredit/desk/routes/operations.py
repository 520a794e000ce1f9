"""Health, readiness and metrics."""

from collections.abc import Iterator
from copy import copy

from fastapi import APIRouter, Request, Response
from fastapi.responses import PlainTextResponse
from prometheus_client.core import Metric
from prometheus_client.exposition import choose_encoder
from prometheus_client.registry import Collector

from gridcredit.desk.access import TheUser
from gridcredit.desk.context import TheDesk
from gridcredit.errors import GridcreditError

router = APIRouter(tags=["operations"], default_response_class=PlainTextResponse)


@router.get("/healthz")
async def health() -> str:
    """The process answers. It needs no token."""
    return "ok\n"


@router.get("/readyz", responses={503: {"description": "Redis cannot be read."}})
async def readiness(desk: TheDesk, response: Response) -> str:
    """Redis answers. Stale figures are still served, marked as such. It needs no token."""
    try:
        await desk.database.partitions()
    except GridcreditError:
        response.status_code = 503
        return "Redis cannot be read\n"
    return "ok\n"


@router.get("/metrics")
def metrics(request: Request, desk: TheDesk, user: TheUser) -> Response:
    """This process's metrics. A customer's token gets only the series of that customer."""
    encode, kind = choose_encoder(request.headers.get("accept", ""))
    shown = desk.registry if user.customer is None else _Own(desk.registry, user.customer)
    return Response(encode(shown), media_type=kind)


class _Own(Collector):
    def __init__(self, everything: Collector, customer: str) -> None:
        self._everything = everything
        self._customer = customer

    def collect(self) -> Iterator[Metric]:
        for family in map(copy, self._everything.collect()):
            its = (each for each in family.samples if each.labels.get("customer") == self._customer)
            family.samples = list(its)
            if family.samples:
                yield family
