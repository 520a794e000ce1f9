"""Every refusal is `{"error": "..."}`, with a status that says whether to try again."""

import json
import logging
from collections.abc import Mapping, Sequence
from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from pydantic import BaseModel
from starlette.exceptions import HTTPException

from gridcredit.errors import GridcreditError, InputError, StateError, Unavailable
from gridcredit.explain.history import HistoryDeleted
from gridcredit.ledger import UnknownCustomer
from gridcredit.office.calls import NoSuchCall
from gridcredit.office.plan import Refused
from gridcredit.whatif.retracting import NoSuchEvent

log = logging.getLogger(__name__)

_STATUSES = (
    (UnknownCustomer, 404),
    (NoSuchEvent, 404),
    (NoSuchCall, 404),
    (Refused, 409),
    (HistoryDeleted, 410),
    (Unavailable, 503),
    (StateError, 503),
    (InputError, 422),
)


def refusal(status: int, text: str, headers: Mapping[str, str] | None = None) -> Response:
    """Return the answer to a request that cannot be met."""
    return Response(json.dumps({"error": text}), status, headers, "application/json")


def _stale(text: str, preview: BaseModel) -> Response:
    """Return the answer to a change whose `version` is out of date."""
    body = {"error": text, "preview": preview.model_dump(mode="json")}
    return Response(json.dumps(body), 409, media_type="application/json")


def causes(errors: Sequence[Any]) -> str:
    """Name the first few faults that pydantic found. Values are left out: one may be a secret."""
    return "; ".join(
        ": ".join([*map(str, error["loc"]), error["msg"].removeprefix("Value error, ")])
        for error in errors[:3]
    )


def add_fault_handlers(app: FastAPI) -> None:
    """Turn errors into refusals."""
    logged = ""

    @app.exception_handler(GridcreditError)
    async def ours(request: Request, error: GridcreditError) -> Response:
        nonlocal logged
        status = next((status for kind, status in _STATUSES if isinstance(error, kind)), 422)
        if status != 503:
            return refusal(status, str(error))
        if str(error) != logged:
            log.warning("%s", logged := str(error))
        # The cause names our servers, and may name another customer.
        private = getattr(request.state, "is_staff", False)
        text = str(error) if private else "the desk cannot answer just now"
        return refusal(status, text, {"Retry-After": "1"})

    @app.exception_handler(HTTPException)
    async def of_http(_: Request, error: HTTPException) -> Response:
        return refusal(error.status_code, error.detail, error.headers)

    @app.exception_handler(RequestValidationError)
    async def of_parameters(_: Request, error: RequestValidationError) -> Response:
        return refusal(422, causes(error.errors()))
