"""Tables of events: a row for each event, each block of a bid, or each key of a mapping."""

import logging
from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import suppress
from datetime import datetime

from gridcredit.errors import InputError
from gridcredit.events import RejectedEvent
from gridcredit.events.catalog import EVENT_TYPES
from gridcredit.files.events.cells import Fields, fields_of, type_of
from gridcredit.files.events.curves import bid_of, curve_key
from gridcredit.files.events.forms import ALIASES, KEYED, TELLING_COLUMNS, columns_of, type_shown
from gridcredit.files.events.keyed import event_key, keyed_event
from gridcredit.files.events.lines import Entry
from gridcredit.files.events.spelling import with_message
from gridcredit.files.events.stamps import Stamps
from gridcredit.files.events.unread import near_miss, warn_of_near_misses
from gridcredit.files.tables import Row, Table, TableError
from gridcredit.files.tables.grids import Grid
from gridcredit.files.tables.headers import Header, best_header

NOTES_TITLE = "Notes on gridcredit's tables"
"""The first cell of a sheet that is not to be read."""

_COLUMNS = ("type", "customer", "time", "bid", "hour", "kind", "scope", "day", "collateral")
_ROWS_LISTED = 20

_log = logging.getLogger(__name__)


class _TableRow(bytes):
    """The message of an event that came from a table."""

    has: Callable[[str], bool]
    """Tells whether the table has a column."""


def sheet_entries(
    sheets: Sequence[Sequence[Grid]], place: str, saved: datetime, bidder: str | None
) -> Iterator[Entry]:
    """Yield the events of every sheet. A table with no `time` column is timed at `saved`."""
    tables = (grids for grids in sheets if not _is_notes(grids[0]))
    headers = [found for grids in tables if (found := best_header(grids, _score))]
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
            "columns that `gridcredit template` shows, and is none of NYISO's files that are read"
            + next(filter(None, map(_likely_slip, headers)), "")
        )
    has_rows = False
    for header in headers:
        if _score(header) <= 1:
            cause = "having no header of a table of events" + _likely_slip(header)
            _log.warning("%s: skipped, %s", header.grid.place, cause)
            continue
        table = Table(header, ALIASES)
        has_rows = has_rows or bool(table.rows)
        if not _is_of_buses(header):
            yield from _entries(table, stamps, bidder)
        elif table.rows:
            _log.warning("%s: skipped, being a table of buses, which is for --buses", table.place)
    if not has_rows:
        _log.warning("%s: has a header but no rows", place)


def _is_notes(grid: Grid) -> bool:
    return grid.delimiter is None and next(grid.lines(), (0, [""]))[1][0] == NOTES_TITLE


def _has(header: Header, column: str) -> bool:
    return bool(header.positions(column, *ALIASES.get(column, ())))


def _likely_slip(header: Header) -> str:
    return near_miss(header, (*_COLUMNS, *TELLING_COLUMNS))


def _is_of_buses(header: Header) -> bool:
    others = ("type", "hour", "bid", "instrument")
    return _has(header, "ptid") and _has(header, "kind") and not header.positions(*others)


def _score(header: Header) -> int:
    score = sum(_has(header, name) for name in _COLUMNS)
    if score > 1 or type_shown(lambda column: _has(header, column)):
        return max(score, 2)
    if _has(header, "type"):
        needs = ([it.name for it in columns_of(name) if it.needed] for name in EVENT_TYPES)
        return 2 if any(all(_has(header, column) for column in each) for each in needs) else 1
    return score


def _entries(table: Table, stamps: Stamps, bidder: str | None) -> Iterator[Entry]:
    groups: dict[Hashable, list[Row]] = {}
    by_type: dict[str, list[Row]] = {}
    for row in table:
        key: Hashable = row
        with suppress(TableError):  # It is raised again below, in the row's turn.
            by_type.setdefault(name := type_of(row), []).append(row)
            if name == "bid" or name in KEYED:
                key = curve_key(row) if name == "bid" else event_key(row, name, bidder)
        groups.setdefault(key, []).append(row)
    for name, rows in by_type.items():
        warn_of_near_misses(table, name, rows)
    for rows in groups.values():
        first = rows[0]
        try:
            fields = _fields(rows, bidder)
            event, message = with_message(stamps.completed(fields))
            if "id" not in fields:
                stamps.check_alone(event, first.place)
        except (TableError, RejectedEvent) as error:
            number = error.number if isinstance(error, TableError) else first.number
            cause = error.cause if isinstance(error, TableError) else _in_column(first, str(error))
            yield table.place, number, RejectedEvent(cause + _with_its_rows(rows)), b""
        else:
            marked = _TableRow(message)
            marked.has = table.has
            yield table.place, first.number, event, marked


def _fields(rows: Sequence[Row], bidder: str | None) -> Fields:
    name = type_of(rows[0])
    if name in KEYED:
        return keyed_event(rows, name, bidder)
    return bid_of(rows, bidder) if name == "bid" else fields_of(rows[0], name, bidder)


def _with_its_rows(rows: Sequence[Row]) -> str:
    if len(rows) == 1:
        return ""
    listed = ", ".join(str(row.number) for row in rows[:_ROWS_LISTED])
    if len(rows) > _ROWS_LISTED:
        listed += " and others"
    return f"; the whole {type_of(rows[0])}, in rows {listed}, is left out"


def _in_column(row: Row, cause: str) -> str:
    field, colon, rest = cause.partition(": ")
    column = field.replace(".", "_")
    return row.error(column, rest).cause if colon and row.table.has(column) else cause
