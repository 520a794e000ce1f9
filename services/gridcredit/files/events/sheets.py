"""Tables of events: a row for each event, or for each block of a bid."""

import logging
from collections.abc import Hashable, Iterator, Sequence
from datetime import datetime

from gridcredit.errors import InputError
from gridcredit.events import RejectedEvent
from gridcredit.files.events.cells import ALIASES, fields_of, type_of
from gridcredit.files.events.curves import bid_of, curve_key
from gridcredit.files.events.lines import Entry
from gridcredit.files.events.spelling import with_message
from gridcredit.files.events.stamps import Stamps
from gridcredit.files.tables import Row, Table, TableError
from gridcredit.files.tables.grids import Grid, sheets_of
from gridcredit.files.tables.headers import Header, best_header

_COLUMNS = ("type", "customer", "time", "bid", "hour", "kind", "scope", "day", "collateral")

_log = logging.getLogger(__name__)


def table_entries(data: bytes, place: str, saved: datetime, bidder: str | None) -> Iterator[Entry]:
    """Yield the events of every sheet. A table with no `time` column is timed at `saved`."""
    yield from sheet_entries(sheets_of(data, place), place, saved, bidder)


def sheet_entries(
    sheets: Sequence[Sequence[Grid]], place: str, saved: datetime, bidder: str | None
) -> Iterator[Entry]:
    """As `table_entries`, for a file that is split into cells already."""
    headers = [found for grids in sheets if (found := best_header(grids, _score))]
    if not headers:
        raise InputError(f"{place}: the file is empty")
    yield from headed_entries(headers, place, Stamps(saved), bidder)


def headed_entries(
    headers: Sequence[Header], place: str, stamps: Stamps, bidder: str | None
) -> Iterator[Entry]:
    """Yield the events below each header. One at least must be that of a table of events."""
    if not any(_score(header) > 1 for header in headers):
        raise InputError(
            f"{place}: has no header of a table of events, with `customer` and the other "
            "columns that `gridcredit template` shows"
        )
    for header in headers:
        if _score(header) > 1:
            yield from _entries(Table(header, ALIASES), stamps, bidder)
        else:
            _log.warning("%s: skipped, having no header of a table of events", header.grid.place)


def _score(header: Header) -> int:
    return sum(bool(header.positions(name, *ALIASES.get(name, ()))) for name in _COLUMNS)


def _entries(table: Table, stamps: Stamps, bidder: str | None) -> Iterator[Entry]:
    groups: dict[Hashable, list[Row]] = {}
    for row in table:
        try:
            key = curve_key(row) if type_of(row) == "bid" else row
        except TableError:  # It is raised again below, in the row's turn.
            key = row
        groups.setdefault(key, []).append(row)
    for rows in groups.values():
        first = rows[0]
        try:
            name = type_of(first)
            fields = bid_of(rows, bidder) if name == "bid" else fields_of(first, name, bidder)
            event, message = with_message(stamps.completed(fields))
            if "id" not in fields:
                stamps.check_alone(event, first.place)
        except (TableError, RejectedEvent) as error:
            number = error.number if isinstance(error, TableError) else first.number
            cause = error.cause if isinstance(error, TableError) else _in_column(first, str(error))
            if len(rows) > 1:
                listed = ", ".join(str(row.number) for row in rows)
                cause += f"; the whole bid, in rows {listed}, is left out"
            yield table.place, number, RejectedEvent(cause), b""
        else:
            yield table.place, first.number, event, message


def _in_column(row: Row, cause: str) -> str:
    field, colon, rest = cause.partition(": ")
    column = field.replace(".", "_")
    return row.error(column, rest).cause if colon and row.table.has(column) else cause
