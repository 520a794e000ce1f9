"""The JSON Schemas and the AsyncAPI document, generated from the models."""

import json
from typing import Any

import yaml
from pydantic import BaseModel

from gridcredit.events.base import CustomerEvent
from gridcredit.events.catalog import EVENT_TYPES
from gridcredit.events.outputs import OUTPUT_TYPES

_DESCRIPTION = """\
What gridcredit reads and publishes. `credit` in an address is the default prefix.

The schemas give each message's shape. The rules that span fields, such as that a virtual needs a
load zone, are in the manual's page on events.
"""


def schema_files(version: str) -> dict[str, str]:
    """Return the text of each file, by its name."""
    models: dict[str, type[BaseModel]] = {**EVENT_TYPES, **OUTPUT_TYPES}
    files = {
        f"{name}.schema.json": json.dumps(_schema(name, model), indent=2, ensure_ascii=False) + "\n"
        for name, model in models.items()
    }
    files["asyncapi.yaml"] = yaml.safe_dump(_asyncapi(version), sort_keys=False, width=100)
    return files


def _schema(name: str, model: type[BaseModel]) -> dict[str, Any]:
    schema = model.model_json_schema()
    # Draft 7 is the dialect that AsyncAPI tools must read.
    text = json.dumps(_as_draft_7(schema)).replace("#/$defs/", "#/definitions/")
    return {"$schema": "http://json-schema.org/draft-07/schema#", **json.loads(text), "title": name}


def _as_draft_7(schema: Any) -> Any:
    if isinstance(schema, list):
        return [_as_draft_7(part) for part in schema]
    if not isinstance(schema, dict):
        return schema
    renamed = {"$defs": "definitions", "prefixItems": "items"}
    return {
        renamed.get(key, key): _as_draft_7(value)
        for key, value in schema.items()
        if not (key == "title" and isinstance(value, str))
    }


def _asyncapi(version: str) -> dict[str, Any]:
    channels: dict[str, Any] = {}
    operations: dict[str, Any] = {}
    for action, models in (("receive", EVENT_TYPES), ("send", OUTPUT_TYPES)):
        for name, model in models.items():
            topic = model.topic
            channel = channels.setdefault(topic, {"address": f"credit.{topic}", "messages": {}})
            channel["messages"][name] = _message(name, model)
            where = {"$ref": f"#/channels/{topic}"}
            operations[f"{action}-{topic}"] = {"action": action, "channel": where}
    return {
        "asyncapi": "3.0.0",
        "info": {"title": "gridcredit", "version": version, "description": _DESCRIPTION},
        "defaultContentType": "application/json",
        "servers": {"local": {"host": "127.0.0.1:9092", "protocol": "kafka"}},
        "channels": channels,
        "operations": operations,
    }


def _message(name: str, model: type[BaseModel]) -> dict[str, Any]:
    message: dict[str, Any] = {
        "name": name,
        "summary": (model.__doc__ or "").partition("\n")[0],
        "payload": {"$ref": f"./{name}.schema.json"},
    }
    if issubclass(model, CustomerEvent) or "customer" in model.model_fields:
        key = {"type": "string", "description": "The customer, in UTF-8, partitioned by murmur2."}
        message["bindings"] = {"kafka": {"key": key}}
    return message
