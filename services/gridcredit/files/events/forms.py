"""The columns of each event's table form, which follow from its model."""

from collections.abc import Callable, Iterator, Mapping
from functools import cache
from itertools import chain
from typing import NamedTuple

from gridcredit.events.catalog import EVENT_TYPES
from gridcredit.files.respell import Schema, of_any_key, schema_of

ALIASES = {
    "customer": ("customer name", "member"),
    "bid": ("bid id", "transaction", "transaction id"),
    "hour": ("hour beginning", "hb"),
    "day": ("date", "market day"),
    "location": ("zone", "bus"),
    "mwh": ("mw",),
    "price": ("bid price",),
    "unsecured": ("unsecured credit",),
    "time_zone": ("tz",),
    "new_customer_peak_load": ("peak load",),
    "new_customer_average_price": ("average price",),
    "expires": ("expiry", "expiry date", "expiration", "expiration date"),
    "tcc": ("tcc id",),
}


class Column(NamedTuple):
    """A column, and the schema of its cells."""

    name: str
    needed: bool
    schema: Schema


class Keyed(NamedTuple):
    """How an event that holds mappings is written, with a row for each key."""

    key: str
    values: Mapping[str, str]
    """The column for each mapping's values."""


KEYED = {
    "credit_allocation": Keyed("market", {"markets": "amount"}),
    "affiliated_group": Keyed("customer", {"members": "amount"}),
    "icap_position": Keyed("location", {"shares": "share", "deficiencies": "deficiency"}),
    "icap_spot_auction": Keyed("location", {"curves": "curve"}),
    "icap_monthly_prices": Keyed("location", {"prices": "price"}),
    "prices": Keyed("location", {"lbmp": "lbmp"}),
    "ham_closed": Keyed("location", {"rtc": "rtc"}),
    "congestion_prices": Keyed("point", {"points": "amount"}),
    "tcc_nodal_prices": Keyed("point", {"prices": "price", "zones": "zone"}),
    "reserve_activations": Keyed("day", {"days": "activations"}),
    "places": Keyed("name", {"ptids": "ptid"}),
    "rates": Keyed("group", dict.fromkeys(("ipd", "epd", "vsg", "vlg"), "rate")),
}

_NUMBER: Schema = {"type": "number"}
_OWN_COLUMNS = {
    "bid": (
        Column("mwh", False, _NUMBER | {"description": "A block's MWh. Give each block a row."}),
        Column("price", False, _NUMBER | {"description": "The block's price in $/MWh."}),
        *(
            Column(f"cts_{n}", False, _NUMBER | {"description": f"CTS: MW in quarter hour {n}."})
            for n in (1, 2, 3, 4)
        ),
    ),
    "rates": (
        Column("group", True, {"description": "Such as IPD-1, EPD-1, VSG-1 or VLG-1."}),
        Column("location", False, {"description": "The bus, for an IPD or an EPD."}),
        Column("rate", True, _NUMBER | {"description": "$/MWh."}),
    ),
}
_SHOWN_BY = {
    "collateral_instrument": ("instrument", "kind"),
    "tcc_award": ("tcc", "poi", "term"),
    "monthly_settlement": ("customer", "month", "version"),
    "rates": ("group", "rate"),
    "energy_terms": ("customer", "prepayment"),
}
_OF_ALLOCATIONS = ("customer", "market", "amount")
_NOT_OF_ALLOCATIONS = ("scope", "day", "month", "reference", "auction", "kind", "bid", "collateral")

TELLING_COLUMNS = tuple(chain(_OF_ALLOCATIONS, *_SHOWN_BY.values()))
"""The columns that `type_shown` looks for."""


def type_shown(has: Callable[[str], bool]) -> str | None:
    """Return the type whose own columns a table has, among those that need no `type` column."""
    if has("hour"):
        return None
    if all(map(has, _OF_ALLOCATIONS)) and not any(map(has, _NOT_OF_ALLOCATIONS)):
        return "credit_allocation"
    return next((name for name, columns in _SHOWN_BY.items() if all(map(has, columns))), None)


@cache
def columns_of(name: str) -> tuple[Column, ...]:
    """Return a type's columns, but for `type`, `id` and `time`."""
    schema, keyed = schema_of(EVENT_TYPES[name]), KEYED.get(name)
    columns = [it for it in _flat(schema, "") if it.name not in ("type", "id", "time")]
    if name in _OWN_COLUMNS:
        return (*columns, *_OWN_COLUMNS[name])
    if keyed:
        mappings = [schema["properties"][field] for field in keyed.values]
        key = mappings[0].get("propertyNames", {}) | {"description": "Give each one a row."}
        columns.append(Column(keyed.key, True, key))
        for mapping, column in zip(mappings, keyed.values.values(), strict=True):
            columns += value_columns(mapping, column)
    return tuple(columns)


def value_columns(mapping: Schema, column: str) -> list[Column]:
    """Return the columns that hold one value of a mapping."""
    value = of_any_key(mapping)
    if "properties" in value:
        return list(_flat(value, ""))
    if "prefixItems" in value:
        return [Column(f"{column}_{n}", True, it) for n, it in enumerate(value["prefixItems"], 1)]
    return [Column(column, True, value | {"description": mapping.get("description", "")})]


def has_form(name: str) -> bool:
    """Tell whether all that a type needs fits in a table."""
    schema = schema_of(EVENT_TYPES[name])
    needed = (schema["properties"][field] for field in schema["required"])
    return name in KEYED or not any(map(is_many, needed))


def is_many(schema: Schema) -> bool:
    """Tell a list or a mapping, which fits in no cell."""
    return schema.get("type") in ("array", "object") and "properties" not in schema


def _flat(schema: Schema, prefix: str, needed: bool = True) -> Iterator[Column]:
    for field, part in schema["properties"].items():
        required = needed and field in schema.get("required", ())
        if "properties" in part:
            yield from _flat(part, f"{prefix}{field}_", required)
        elif not is_many(part):
            yield Column(prefix + field, required, part)
