"""ICAP clearing prices: a row for each month, and a column for each location and auction."""

import logging
import re
from collections.abc import Iterator
from datetime import timedelta

from gridcredit.errors import InputError
from gridcredit.events import RejectedEvent
from gridcredit.files.events.lines import Entry
from gridcredit.files.nyiso.given import GivenFile, entry_of
from gridcredit.files.tables import Row, Table
from gridcredit.files.tables.headers import Header, best_header
from gridcredit.files.tables.table import TableError
from gridcredit.tariff.calendar import local_text, month_start

_PLACES = {"nyca": "NYCA", "ghij": "G-J", "gj": "G-J", "nyc": "NYC", "li": "LI"}
_COLUMN = re.compile(rf"({'|'.join(_PLACES)})(strip|monthly|spot)(kwmo(nth)?)?")
_ALIASES = {"day": ("auction day", "auction date")}
_DAYS_AHEAD = 15
"""We take a Monthly Auction to be held this long before its month, unless the table says."""

_log = logging.getLogger(__name__)


def recognises(file: GivenFile) -> bool:
    """Tell a header with a column such as `NYCA_Monthly` or `LI_Spot`."""
    return any(map(_score, file.top_rows()))


def entries(file: GivenFile) -> Iterator[Entry]:
    """Yield an `icap_monthly_prices` for each row. No figure reads strip or spot prices."""
    for grids in file.sheets:
        if (header := best_header(grids, _score)) and _score(header):
            yield from _table_entries(Table(header, _ALIASES), local_text(file.saved))


def _score(header: Header) -> int:
    return sum(bool(_COLUMN.fullmatch(key)) for key in header.keys)


def _table_entries(table: Table, time: str) -> Iterator[Entry]:
    header = table.header
    columns: dict[str, str] = {}
    where = f"{table.place}:{header.number}"
    for title, key in zip(header.cells, header.keys, strict=True):
        found = _COLUMN.fullmatch(key)
        place = _PLACES[found[1]] if found and found[2] == "monthly" else None
        if place and columns.setdefault(place, title) != title:
            raise InputError(f"{where}: two columns are for {place}")
    if not (columns and table.has("month")):
        raise InputError(
            f"{where}: the header needs month, and a column such as NYCA_Monthly: the Bidding "
            "Requirement reads the Monthly Auction's prices, and not strip or spot prices"
        )
    if not table.rows:
        raise InputError(f"{where}: the header has no rows below it")
    if not all(row.has("day") for row in table):
        _log.warning(
            "%s: an auction with no day is taken as held %d days before its month",
            table.place,
            _DAYS_AHEAD,
        )
    seen: dict[tuple[object, object], tuple[object, int]] = {}
    for row in table:
        try:
            fields = _fields(row, columns)
            prices, line = seen.setdefault(
                (fields["month"], fields["day"]), (fields["prices"], row.number)
            )
            if prices != fields["prices"]:
                raise TableError(row, f"line {line} gives other prices for the same auction")
        except TableError as error:
            yield table.place, row.number, RejectedEvent(error.cause), b""
        else:
            yield entry_of(table.place, row.number, fields | {"time": time}, "icap")


def _fields(row: Row, columns: dict[str, str]) -> dict[str, object]:
    month = row.month("month")
    day = row.day("day") if row.has("day") else month_start(month) - timedelta(days=_DAYS_AHEAD)
    prices = {
        place: format(row.decimal(title).normalize(), "f")
        for place, title in columns.items()
        if row.has(title)
    }
    if not prices:
        raise TableError(row, f"{month} has no price of a Monthly Auction")
    return {"type": "icap_monthly_prices", "month": month, "day": str(day), "prices": prices}
