"""Read a request's body ourselves: FastAPI would make floats of its numbers, and take any size."""

import json
from decimal import Decimal
from typing import Any, TypeVar

from fastapi import HTTPException, Request
from pydantic import BaseModel, ValidationError
from starlette.requests import ClientDisconnect

from gridcredit.desk.faults import causes
from gridcredit.events.limits import MESSAGE_BYTES

_Body = TypeVar("_Body", bound=BaseModel)
_MOST_FIELDS = 100


def content_type(request: Request) -> str:
    """Return the body's type, without its parameters."""
    return request.headers.get("content-type", "").partition(";")[0].strip().lower()


async def read_bytes(request: Request, most: int) -> bytes:
    """Return the whole body, or refuse it."""
    if request.headers.get("content-encoding", "identity").lower() != "identity":
        raise HTTPException(415, "send the body as it is, with no Content-Encoding")
    body = bytearray()
    try:
        async for chunk in request.stream():
            body += chunk
            if len(body) > most:
                raise HTTPException(413, f"the body may have up to {most} bytes")
    except ClientDisconnect:
        raise HTTPException(400, "the body was cut short") from None
    return bytes(body)


async def read_body(request: Request, model: type[_Body]) -> _Body:
    """Return the body. No form on another site can send its content type."""
    if content_type(request) != "application/json":
        raise HTTPException(415, "send JSON, with Content-Type: application/json")
    body = await read_bytes(request, MESSAGE_BYTES)
    try:
        fields = json.loads(body or b"{}", parse_float=Decimal, parse_constant=Decimal)
    except (json.JSONDecodeError, UnicodeError) as error:
        raise HTTPException(400, f"malformed JSON: {error}") from None
    except (ValueError, ArithmeticError, RecursionError):
        raise HTTPException(400, "the JSON has far too long a number or nests too deep") from None
    if not isinstance(fields, dict):
        raise HTTPException(422, "the body must be a JSON object")
    if len(fields) > _MOST_FIELDS:  # Each unknown one could be an error of its own.
        raise HTTPException(422, f"the body may have up to {_MOST_FIELDS} fields")
    try:
        return model.model_validate(fields)
    except ValidationError as error:
        raise HTTPException(422, causes(error.errors())) from None


def described(model: type[BaseModel]) -> dict[str, Any]:
    """Return what a route's `openapi_extra` needs to describe its body."""
    schema = model.model_json_schema()
    content = {"application/json": {"schema": _inlined(schema, schema.pop("$defs", {}))}}
    return {"requestBody": {"required": True, "content": content}}


def _inlined(schema: Any, definitions: dict[str, Any]) -> Any:
    """A reference to a schema's own `$defs` would lead nowhere in the OpenAPI document."""
    if isinstance(schema, list):
        return [_inlined(each, definitions) for each in schema]
    if not isinstance(schema, dict):
        return schema
    if "$ref" in schema:
        schema = definitions[schema["$ref"].rpartition("/")[2]] | schema
    return {key: _inlined(value, definitions) for key, value in schema.items() if key != "$ref"}
