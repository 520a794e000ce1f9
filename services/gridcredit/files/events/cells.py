"""From a table's row to an event's fields, each read as its type asks."""

import re
from typing import Any

from gridcredit.events.catalog import EVENT_TYPES
from gridcredit.files.events.forms import KEYED, is_many, type_shown
from gridcredit.files.events.hours import hour_of
from gridcredit.files.respell import Schema, is_number, keywords, schema_of
from gridcredit.files.tables import Row
from gridcredit.tariff.calendar import local_text

Fields = dict[str, Any]


def type_of(row: Row) -> str:
    """Return the type that a row states, or else the one that its table's columns show."""
    has = row.table.has
    if row.has("type"):
        return row.choice("type", EVENT_TYPES)
    if shown := type_shown(has):
        return shown
    if has("kind"):
        return "bid"
    if has("collateral") or has("unsecured"):
        return "credit_support"
    if has("scope") and has("day") != has("reference"):
        return "settlement" if has("day") else "payment"
    if has("bid") and has("mwh") and has("market") and not has("price"):
        return "dam_schedule" if row.choice("market", ("DAM", "RT")) == "DAM" else "rt_schedule"
    raise row.error("type", "is needed, as the other columns do not show the type of event")


def fields_of(row: Row, name: str, bidder: str | None) -> Fields:
    """Return the fields that fit in a cell. `id` and `time` are optional."""
    schema = schema_of(EVENT_TYPES[name])
    if name in KEYED:
        single = {field: part for field, part in schema["properties"].items() if not is_many(part)}
        schema = schema | {"properties": single}
    optional = ("id",) if row.table.has("time") else ("id", "time")
    if bidder is None:
        return {"type": name} | _fields(row, schema, "", optional)
    return {"type": name, "customer": bidder} | _fields(row, schema, "", ("id", "time", "customer"))


def number(row: Row, column: str) -> str:
    """Return a cell's number as events write it."""
    return format(row.percent(column) if column.endswith("_percent") else row.decimal(column), "f")


def _fields(row: Row, schema: Schema, prefix: str, optional: tuple[str, ...] = ()) -> Fields:
    fields: Fields = {}
    for name, part in schema["properties"].items():
        column = prefix + name
        needed = name in schema.get("required", ()) and name not in optional
        if "properties" in part:  # `imports` is in imports_bids, imports_mwh and so on.
            if needed or any(row.has(f"{column}_{inner}") for inner in part["properties"]):
                fields[name] = _fields(row, part, f"{column}_")
        elif is_many(part):
            if needed or row.has(column):
                raise row.error(column, "does not fit in a cell; see `gridcredit template`")
        elif column != "type" and (needed or row.has(column)):
            fields[name] = cell_value(row, column, part)
    return fields


def cell_value(row: Row, column: str, schema: Schema) -> object:
    """Return a cell as an event writes a field of this schema."""
    if options := keywords(schema):
        return row.choice(column, options)
    if schema.get("type") == "integer":
        return row.whole(column)
    if is_number(schema):
        return number(row, column)
    if schema.get("type") == "boolean":
        return row.flag(column)
    if schema.get("format") == "date-time":
        return local_text(hour_of(row) if column == "hour" else row.instant(column))
    if schema.get("format") == "date":
        return row.day(column).isoformat()
    if re.fullmatch(schema.get("pattern", ""), "2025-01") and "maxLength" not in schema:
        return row.month(column)
    return row.text(column)
