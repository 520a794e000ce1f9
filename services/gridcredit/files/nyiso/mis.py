"""Virtual bids in the load templates of NYISO's Market Information System.

The layouts are those of the Market Participants User's Guide, sections 7.7 and 8.
"""

import logging
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from functools import partial

from gridcredit.errors import InputError
from gridcredit.events import RejectedEvent
from gridcredit.files.events.hours import mis_instant
from gridcredit.files.events.lines import Entry
from gridcredit.files.nyiso import mis_rows
from gridcredit.files.nyiso.buses import PHYSICAL, Buses, buses_in
from gridcredit.files.nyiso.given import GivenFile, entry_of
from gridcredit.files.nyiso.mis_rows import Form
from gridcredit.files.nyiso.passwords import ERROR_RESPONSE, REMOVED, as_csv, is_marked, safe_copy
from gridcredit.files.tables import Table, TableError
from gridcredit.files.tables.grids import Grid, is_workbook, split_lines
from gridcredit.files.tables.headers import Header
from gridcredit.files.text import decode

_ITEM = re.compile(r"(BID_TYPE|USERID|PASSWORD|DATA_ROWS|TIME_STAMP)=([^&]*)&?")
_BID_TYPES = ("LOAD_BID", "DELETE_LOAD_BID", "LOAD_SCH")
_DOUBTFUL = (
    "bus {} is listed as physical load and is skipped, but this row has no forecast or fixed MW, "
    "as a virtual bid has none; check its `kind` in the table of buses"
)
_LATE = (
    "this upload was saved or received after the DAM closed for {:,} {}, so its age is unknown. "
    "Any response, or any upload from before the close, outranks it; send the day's LOAD_SCH"
)
_ERROR_SHOWN = 300
_HEAD_BYTES = 1 << 16

_log = logging.getLogger(__name__)


def recognises(file: GivenFile) -> bool:
    """Tell an MIS file by any of its keys, so that a damaged upload is still handled as one."""
    if not is_workbook(file.data):
        return is_marked(file.data[:_HEAD_BYTES]) or b"PASSWORD=" in file.data
    return any(is_marked(" ".join(row.cells).encode()) for row in file.top_rows())


def entries(file: GivenFile) -> Iterator[Entry]:
    """Yield the events of the virtual bids. Nothing here sees the password."""
    if is_workbook(file.data):
        for [grid] in file.sheets:
            if is_marked(sheet := as_csv(grid)):
                yield from entries(replace(file, data=sheet, place=grid.place))
            else:
                _log.warning("%s: skipped, being no MIS template", grid.place)
        return
    text = decode(safe_copy(file.data), file.place)
    if ERROR_RESPONSE.match(text):
        said = " ".join(text.split())[:_ERROR_SHOWN]
        raise InputError(f"{file.place}: is an error response of the MIS, with no bids: {said!r}")
    items, rows = _split(text, file.place)
    form = _form(items, file)
    buses = buses_in(file.options.buses)
    if buses is None:
        raise InputError(
            f"{file.place}: is an MIS file, in which only the bus tells whose bid it is; give a "
            "table of buses with --buses or GRIDCREDIT_BUSES (see `gridcredit template buses`)"
        )
    table = _table(rows, form, file.place)
    if fault := _miscount(items.get("DATA_ROWS", ""), len(table.rows)):
        yield file.place, 0, RejectedEvent(fault), b""
    elif not table.rows:
        _log.warning("%s: has a header but no rows", file.place)
    yield from _row_entries(table, form, buses, file.bidder)


def _split(text: str, place: str) -> tuple[dict[str, str], str]:
    """Return the header's items, and the text with only its rows left on their lines."""
    items: dict[str, str] = {}
    rows: list[str] = []
    for number, line in enumerate(text.split("\n"), 1):
        while found := _ITEM.match(line):
            if found[1] in items and found[1] != "PASSWORD":
                raise InputError(f"{place}:{number}: has a second {found[1]}; give one file each")
            items[found[1]], line = found[2], line[found.end() :]
        is_header = line.strip('"').startswith("sep=") or (line == REMOVED and not any(rows))
        rows.append("" if is_header else line)
    return items, "\n".join(rows)


def _form(items: dict[str, str], file: GivenFile) -> Form:
    bid_type = items.get("BID_TYPE", REMOVED).upper()
    if bid_type not in _BID_TYPES:
        found = "is missing or damaged" if bid_type == REMOVED.upper() else f"is {bid_type}"
        raise InputError(
            f"{file.place}: is an MIS file whose BID_TYPE {found}; "
            f"those that hold virtual bids are {', '.join(_BID_TYPES)}"
        )
    deletes = bid_type == "DELETE_LOAD_BID"
    if "TIME_STAMP" in items:
        return Form(deletes, True, _stamp(items["TIME_STAMP"], file.place))
    if bid_type == "LOAD_SCH":
        raise InputError(f"{file.place}: has no TIME_STAMP, so it is no download of schedules")
    return Form(deletes, False, file.saved)


def _stamp(text: str, place: str) -> datetime:
    for day_first in (False, True):
        with suppress(ValueError):
            return mis_instant(text, day_first)
    raise InputError(f"{place}: TIME_STAMP is not a time such as 01/20/2025 11:05")


def _table(text: str, form: Form, place: str) -> Table:
    first = re.sub(r'"[^"]*"', "", text.lstrip("\n").partition("\n")[0])
    delimiter = max(",;\t|", key=first.count)
    grid = Grid(place, delimiter, partial(split_lines, text, delimiter, place))
    return Table(Header(grid, 0, list(form.columns)), {}, day_first=False)


def _miscount(stated: str, rows: int) -> str | None:
    if not stated.isdigit():
        return "DATA_ROWS is missing or is no number, so rows may have been lost"
    if int(stated) != rows:
        return f"DATA_ROWS is {int(stated)}, but the file has {rows} {_row_or_rows(rows)}"
    return None


def _row_or_rows(count: int) -> str:
    return "row" if count == 1 else "rows"


def _row_entries(table: Table, form: Form, buses: Buses, bidder: str | None) -> Iterator[Entry]:
    skipped: Counter[str] = Counter()
    doubtful: dict[str, int] = {}
    late = 0
    earlier: dict[tuple[str, datetime], tuple[int, object]] = {}
    for given in table:
        try:
            row = mis_rows.aligned(given, form)
            bus = mis_rows.bus_of(row, buses)
            if bus.kind == PHYSICAL and mis_rows.looks_virtual(row):
                doubtful.setdefault(bus.ptid, row.number)
            if bus.kind == PHYSICAL or bidder not in (None, bus.customer):
                skipped["physical load" if bus.kind == PHYSICAL else "other customers"] += 1
                continue
            hour = mis_rows.hour_of(row)
            prefix, events = mis_rows.events_of(row, form, bus, hour)
            number, stated = earlier.setdefault((bus.ptid, hour), (row.number, events))
            if stated != events:
                raise TableError(row, f"line {number} has another bid for this bus and hour")
        except TableError as error:
            yield table.place, error.number, RejectedEvent(error.cause), b""
        else:
            if not form.from_nyiso and form.made > mis_rows.dam_close(hour):
                late += 1
            yield from (entry_of(table.place, row.number, fields, prefix) for fields in events)
    for ptid, number in doubtful.items():
        _log.warning("%s:%d: %s", table.place, number, _DOUBTFUL.format(ptid))
    if late and bidder is None:
        _log.warning("%s: %s", table.place, _LATE.format(late, _row_or_rows(late)))
    for what, count in skipped.items():
        _log.warning("%s: skipped %d %s of %s", table.place, count, _row_or_rows(count), what)
