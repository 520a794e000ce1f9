"""The user's table of buses. In the MIS, only a bid's bus tells its customer, zone and side."""

import logging
import os
import re
from decimal import Decimal
from pathlib import Path
from typing import NamedTuple

from gridcredit.errors import InputError
from gridcredit.files.tables import Row
from gridcredit.files.tables.reader import read_tables
from gridcredit.files.text import read_bytes
from gridcredit.locations import ZONES, canonical_location

PHYSICAL = "load"

_COLUMNS = ("ptid", "customer", "zone", "kind")
_ALIASES = {"ptid": ("bus ptid",), "name": ("bus", "bus name", "ptid name")}
# A spreadsheet takes a PTID for a number, and may write it as one.
_GROUPED = re.compile(r"[0-9]{1,3}(?:[,. ][0-9]{3})+")
_NUMBER = re.compile(r"[0-9]{1,12}(?:\.[0-9]{1,12})?(?:E\+?[0-9]{1,2})?")
_KIND_IN_NAME = {"VL": "virtual_load", "VS": "virtual_supply"}

_log = logging.getLogger(__name__)


class Bus(NamedTuple):
    """A load bus. One of physical load has no customer or zone here."""

    ptid: str
    kind: str
    customer: str = ""
    zone: str = ""


class Buses:
    """Finds a bus by its PTID or its name. One bad row refuses the whole table."""

    def __init__(self, data: bytes, place: str) -> None:
        self._by_key: dict[str, Bus] = {}
        for table in read_tables(data, place, _COLUMNS, _ALIASES):
            for row in table:
                bus = _bus(row)
                for column in filter(row.has, ("ptid", "name")):
                    if self._by_key.setdefault(_key(row.text(column)), bus) != bus:
                        raise row.error(column, "an earlier row says otherwise of this bus")
        if not self._by_key:
            raise InputError(f"{place}: has a header but no rows")

    def find(self, name_or_ptid: str) -> Bus | None:
        """Return a bus, whatever the letter case of its name."""
        return self._by_key.get(_key(name_or_ptid))


def buses_in(table: Path | bytes | None) -> Buses | None:
    """Read the table that is given, or else the one that `GRIDCREDIT_BUSES` names."""
    if isinstance(table, bytes):
        return Buses(table, "the table of buses")
    path = table or os.environ.get("GRIDCREDIT_BUSES", "").strip()
    return Buses(read_bytes(Path(path)), str(path)) if path else None


def _bus(row: Row) -> Bus:
    ptid = _key(row.text("ptid"))
    kind = row.choice("kind", ("virtual_load", "virtual_supply", PHYSICAL))
    words = re.split(r"[\W_]+", row.text("name").upper()) if row.has("name") else []
    if (
        hinted := {_KIND_IN_NAME[it] for it in words if it in _KIND_IN_NAME}
    ) and kind not in hinted:
        _log.warning("%s: the name suggests %s, but the kind is %s", row.place, min(hinted), kind)
    if kind == PHYSICAL:
        return Bus(ptid, kind)
    zone = canonical_location(row.text("zone"))
    if zone not in ZONES:
        raise row.error("zone", f"{zone!r} is not a load zone, such as J or N.Y.C.")
    return Bus(ptid, kind, row.text("customer"), zone)


def _key(name_or_ptid: str) -> str:
    key = " ".join(name_or_ptid.upper().split())
    if _GROUPED.fullmatch(key):
        return re.sub("[^0-9]", "", key)
    return format(Decimal(key).normalize(), "f") if _NUMBER.fullmatch(key) else key
