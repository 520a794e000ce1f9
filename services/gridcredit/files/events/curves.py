"""A bid's curve, from a row for each block or from numbered columns."""

import re
from collections.abc import Hashable, Sequence

from gridcredit.files.events.cells import Fields, fields_of, number
from gridcredit.files.events.hours import hour_of
from gridcredit.files.spelling import key_of
from gridcredit.files.tables import Row
from gridcredit.locations import canonical_location

_QUARTERS = [f"cts_{quarter}" for quarter in (1, 2, 3, 4)]
NUMBERED = re.compile(r"(?:mwh|mw|price)([0-9]{1,4})(?:mwh?)?")
_PLACES = ("location", "source", "sink")


def curve_key(row: Row) -> Hashable:
    """Return what the rows of one curve share."""
    made = row.instant("time") if row.has("time") else None
    customer = row.cell(row.table.position("customer"))
    return customer, row.text("bid"), hour_of(row), key_of(row.text("market")), made


def bid_of(rows: Sequence[Row], bidder: str | None) -> Fields:
    """Return the one bid that some rows state together."""
    bid = _heading(rows[0], bidder)
    blocks: list[Fields] = []
    for row in rows:
        heading = bid if row is rows[0] else _heading(row, bidder)
        for name in ("id", "kind", *_PLACES):
            if heading.get(name) != bid.get(name):
                raise row.error(name, f"differs from row {rows[0].number} of the same bid and hour")
        stated = _blocks(row)
        if any(map(row.has, _QUARTERS)):
            if len(rows) > 1:
                raise row.error(_QUARTERS[0], "a CTS bid takes one row")
            bid["cts"] = [number(row, quarter) for quarter in _QUARTERS]
        elif not stated:
            raise row.error("mwh", "is empty" if row.table.has("mwh") else "is not in the header")
        blocks += stated
    return bid | {"blocks": blocks} if blocks else bid


def _heading(row: Row, bidder: str | None) -> Fields:
    fields = fields_of(row, "bid", bidder)
    return fields | {name: canonical_location(fields[name]) for name in _PLACES if name in fields}


def _blocks(row: Row) -> list[Fields]:
    numbered = (NUMBERED.fullmatch(key) for key in row.table.header.keys)
    blocks = []
    for suffix in dict.fromkeys(["", *(f"_{found[1]}" for found in numbered if found)]):
        mwh = f"mw{suffix}" if suffix and row.table.has(f"mw{suffix}") else f"mwh{suffix}"
        if row.has(mwh) or row.has(f"price{suffix}"):
            if row.decimal(mwh) < 0:
                raise row.error(mwh, "must not be negative")
            blocks.append({"mwh": number(row, mwh), "price": number(row, f"price{suffix}")})
    return blocks
