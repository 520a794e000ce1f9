"""Give a file's keys, keywords and numbers the spelling that a model asks for.

Messages on Kafka never pass through here: they must be exact.
"""

import re
from collections.abc import Iterable
from functools import cache
from typing import Any

from pydantic import BaseModel

Schema = dict[str, Any]


@cache
def schema_of(model: type[BaseModel]) -> Schema:
    """Return a model's JSON Schema with its references followed and `null` left out."""
    root = model.model_json_schema()

    def plain(schema: Any) -> Any:
        if not isinstance(schema, dict):
            return schema
        if "$ref" in schema:
            return plain(root["$defs"][schema["$ref"].rpartition("/")[2]])
        if "anyOf" in schema:
            return plain(next(each for each in schema["anyOf"] if each.get("type") != "null"))
        return {key: plain(part) for key, part in schema.items() if key != "$defs"}

    schema: Schema = plain(root)
    return schema


def keywords(schema: Schema) -> list[str]:
    """Return the words that a value must be one of, if it must."""
    options = [schema["const"]] if "const" in schema else schema.get("enum", ())
    return [option for option in options if isinstance(option, str)]


def is_number(schema: Schema) -> bool:
    """Tell whether a value is a number, which events may also write as a string."""
    return "number" in schema.get("type", ()) or "integer" in schema.get("type", ())


def spelt_as(text: str, options: Iterable[str]) -> str:
    """Return the option that differs only in letter case, spaces or hyphens, or else the text."""
    folded = _fold(text)
    return next((option for option in options if _fold(option) == folded), text)


def with_keys(fields: dict[str, Any], known: Iterable[str]) -> dict[str, Any]:
    """Respell the keys. Raise `ValueError` if that gives one key two values."""
    lacking = [key for key in known if key not in fields]
    result: dict[str, Any] = {}
    for key, value in fields.items():
        name = spelt_as(key, lacking)
        if name in result and result[name] != value:
            raise ValueError(f"{name}: is given twice, in two spellings")
        result[name] = value
    return result


def respell(value: Any, schema: Schema) -> Any:
    """Return the value respelt at every depth. What fits no spelling is left to be refused."""
    if isinstance(value, dict):
        known, other = schema.get("properties", {}), of_any_key(schema)
        fields = with_keys(value, known)
        return {key: respell(part, known.get(key, other)) for key, part in fields.items()}
    if isinstance(value, list):
        if len(value) > schema.get("maxItems", len(value)):
            return value
        each: Schema = schema.get("items") or next(iter(schema.get("prefixItems", ())), {})
        return [respell(part, each) for part in value]
    if isinstance(value, str):
        return _number(value) if is_number(schema) else spelt_as(value, keywords(schema))
    return value


def of_any_key(schema: Schema) -> Schema:
    """Return the schema of a mapping's values."""
    options = (*schema.get("patternProperties", {}).values(), schema.get("additionalProperties"))
    return next((option for option in options if isinstance(option, dict)), {})


def _number(text: str) -> str:
    """Undress `$1,234.50` and `(12.00)`. A comma that could be a decimal mark is left."""
    if not re.search(r"[$(,−]", text):
        return text
    from gridcredit.files.tables.numbers import readings

    found = readings(text)
    sure = "." in found and ("," not in text or "$" in text or len(found) == 1)
    return format(found["."], "f") if sure else text


def _fold(text: str) -> str:
    return re.sub(r"[\s-]+", "_", text.strip()).casefold()
