"""An event that holds mappings, from a row for each key."""

from collections.abc import Hashable, Iterator, Sequence

from gridcredit.events.catalog import EVENT_TYPES
from gridcredit.files.events.cells import Fields, cell_value, fields_of, number
from gridcredit.files.events.forms import KEYED, value_columns
from gridcredit.files.respell import of_any_key, schema_of
from gridcredit.files.tables import Row
from gridcredit.locations import canonical_location

_Path = tuple[str, ...]
"""A field, and the keys that lead to one value in it."""

_BY_BUS = ("ipd", "epd")
_MAY_BE_EMPTY = ("credit_allocation", "affiliated_group", "reserve_activations")


def event_key(row: Row, name: str, bidder: str | None) -> Hashable:
    """Return what the rows of one event share."""
    return tuple(fields_of(row, name, bidder).items())


def keyed_event(rows: Sequence[Row], name: str, bidder: str | None) -> Fields:
    """Return the one event that some rows state together."""
    fields = fields_of(rows[0], name, bidder)
    fields.update({field: {} for field in KEYED[name].values})
    for row in rows:
        for (*steps, key), value in _rate(row) if name == "rates" else _values(row, name):
            mapping = fields
            for step in steps:
                mapping = mapping.setdefault(step, {})
            if mapping.setdefault(key, value) != value:
                raise row.error(KEYED[name].key, f"an earlier row gives {key} another value")
    return fields


def _values(row: Row, name: str) -> Iterator[tuple[_Path, object]]:
    keyed, properties = KEYED[name], schema_of(EVENT_TYPES[name])["properties"]
    columns = {field: value_columns(properties[field], it) for field, it in keyed.values.items()}
    names = [keyed.key, *(column.name for each in columns.values() for column in each)]
    if name in _MAY_BE_EMPTY and all(map(row.table.has, names)) and not any(map(row.has, names)):
        return
    for field, each in columns.items():
        key = cell_value(row, keyed.key, properties[field].get("propertyNames", {}))
        cells = {column.name: cell_value(row, column.name, column.schema) for column in each}
        values = list(cells.values())
        if "properties" in of_any_key(properties[field]):
            yield (field, str(key)), cells
        else:
            yield (field, str(key)), values if len(values) > 1 else values[0]


def _rate(row: Row) -> Iterator[tuple[_Path, object]]:
    group = row.text("group").upper()
    chart = group[:3].lower()
    if chart not in KEYED["rates"].values:
        raise row.error("group", f"{group[:60]!r} is not a group such as IPD-1 or VSG-1")
    if chart in _BY_BUS:
        yield (chart, canonical_location(row.text("location")), group), number(row, "rate")
    elif row.has("location"):
        raise row.error("location", f"must be empty, since {group} has one rate for all its zones")
    else:
        yield (chart, group), number(row, "rate")
