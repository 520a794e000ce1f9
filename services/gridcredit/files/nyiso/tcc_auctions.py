"""The nodal prices and the awards of a TCC auction. An award names no holder: it gives a price."""

import logging
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from gridcredit.events import RejectedEvent
from gridcredit.files.events.lines import Entry
from gridcredit.files.nyiso.given import GivenFile, entry_of
from gridcredit.files.nyiso.tcc_titles import Titles, titles_above
from gridcredit.files.spelling import key_of
from gridcredit.files.tables import Row, Table, TableError
from gridcredit.files.tables.headers import Header
from gridcredit.locations import ZONE_NAMES, ZONES_AND_MAIN_BUSES, canonical_location
from gridcredit.tariff.calendar import day_start, local_text, month_of
from gridcredit.tariff.periods import period_start, shift
from gridcredit.tariff.tcc_terms import MONTHS, Term, term_end

_NODAL = (("PTID", "PTID name", "zone"),)
_AWARDED = (("POI", "POI name", "POI zone"), ("POW", "POW name", "POW zone"))
_TERMS = {months: term for term, months in MONTHS.items()}
_ZONES = {
    key_of(name): zone
    for zone in ZONES_AND_MAIN_BUSES
    for name in (zone, ZONE_NAMES.get(zone, zone))
}
_FOOTER = "reportcreated"

_log = logging.getLogger(__name__)

_Path = tuple[str, ...]
"""One point for a nodal price, and two for an award."""


@dataclass
class _Results:
    """What the rows of one file have said so far."""

    prices: dict[tuple[str, Term], dict[_Path, tuple[Row, str]]] = field(default_factory=dict)
    """By the month and the term that were sold."""
    ptids: dict[str, int] = field(default_factory=dict)
    zones: dict[str, str] = field(default_factory=dict)
    disputed: set[tuple[object, _Path]] = field(default_factory=set)


def recognises(file: GivenFile) -> bool:
    """Tell the results by their header."""
    return any(map(_is_header, file.top_rows()))


def entries(file: GivenFile) -> Iterator[Entry]:
    """Yield each round, its prices, and the PTIDs of its points."""
    read = set()
    for header in filter(_is_header, file.top_rows()):
        if header.grid.place not in read:
            read.add(header.grid.place)
            yield from _sheet_entries(header, file.options.final)
    for place in dict.fromkeys(grids[0].place for grids in file.sheets):
        if place not in read:
            _log.warning("%s: skipped, having no header of a TCC auction's results", place)


def _is_header(header: Header) -> bool:
    has = header.positions
    return bool(has("start date") and (has("nodal price") or (has("MCP") and has("POI"))))


def _sheet_entries(header: Header, final: bool) -> Iterator[Entry]:
    titles, table = titles_above(header), Table(header, {}, day_first=False)
    rows = [row for row in table if not key_of(row.cell(0)).startswith(_FOOTER)]
    if not rows:
        _log.warning("%s: has a header but no rows", table.place)
        return
    if len(rows) == len(table.rows):
        _log.warning("%s: has no `Report Created` line, so it may be cut short", table.place)
    results = _Results()
    for row in rows:
        try:
            _take(row, titles, results)
        except TableError as error:
            yield table.place, error.number, RejectedEvent(error.cause), b""
    # Of one day's files, the higher version wins, then the approved, then the one called final.
    prefix = f"tcc-v{titles.version:03}-{titles.approved:d}"
    posted = {"time": local_text(day_start(titles.posted))}
    for line, fields in _events(results, titles, final, table.has("nodal price")):
        rank = f"{prefix}{fields.get('final', False):d}"
        yield entry_of(table.place, line, posted | fields, rank)


def _take(row: Row, titles: Titles, results: _Results) -> None:
    is_nodal = row.table.has("nodal price")
    sold, column = _sold(row, titles), "nodal price" if is_nodal else "MCP"
    price = row.decimal(column)
    path = tuple(_point(row, *columns, results) for columns in (_NODAL if is_nodal else _AWARDED))
    text = format(price.normalize(), "f")
    earlier, stated = results.prices.setdefault(sold, {}).setdefault(path, (row, text))
    if stated != text:
        results.disputed.add((sold, path))
        raise row.error(column, f"is {text}, but {stated} in row {earlier.number}; neither is used")


def _sold(row: Row, titles: Titles) -> tuple[str, Term]:
    start, months = row.day("start date"), row.whole("period duration")
    month, term = month_of(start), _TERMS.get(months)
    if term is None or (term == "one_month") != (titles.round is None):
        raise row.error("period duration", f"this auction's TCCs of {months} months are not priced")
    if start.day != 1 or row.day("end date") != term_end(month, term):
        raise row.error("end date", f"does not end {months} whole months from {start}")
    due = titles.auction_month or period_start(month)
    if titles.round is not None and month != due:
        raise row.error("start date", f"is not in {due}, from which this auction sells")
    return month, term


def _point(row: Row, ptid_column: str, name: str, zone_column: str, results: _Results) -> str:
    ptid = row.whole(ptid_column)
    point = canonical_location(row.text(name)) if row.has(name) else str(ptid)
    if results.ptids.setdefault(point, ptid) != ptid:  # Two points share the name.
        point = str(ptid)
    stated = row.text(zone_column) if row.has(zone_column) else ""
    if (zone := _ZONES.get(key_of(stated))) is None:
        _log.warning("%s: %r is no known zone, so %s gets none", row.place, stated[:60], point)
    elif results.zones.setdefault(point, zone) != zone:
        raise row.error(zone_column, f"an earlier row puts {point} in {results.zones[point]}")
    return point


def _events(
    results: _Results, titles: Titles, final: bool, is_nodal: bool
) -> Iterator[tuple[int, dict[str, Any]]]:
    for sold, stated in results.prices.items():
        of = {"auction_month": sold[0], "term": sold[1], "round": _round(results, titles)}
        version, line = {"version": titles.version}, next(iter(stated.values()))[0].number
        ended = {"day": titles.posted.isoformat(), "final": final or titles.round is None}
        yield line, {"type": "tcc_round", **of, **version, **ended}
        agreed = {path: it for path, it in stated.items() if (sold, path) not in results.disputed}
        if is_nodal:
            prices = {point: price for (point,), (_, price) in agreed.items()}
            points = {"prices": prices, "zones": results.zones}
            yield line, {"type": "tcc_nodal_prices", **of, **version, **points}
        else:
            for (poi, pow), (row, price) in agreed.items():
                yield (
                    row.number,
                    {"type": "tcc_price", **of, "poi": poi, "pow": pow, "price": price},
                )
    if results.prices:
        zones = {} if is_nodal else {"zones": results.zones}
        yield 0, {"type": "places", "ptids": results.ptids, **zones}


def _round(results: _Results, titles: Titles) -> int:
    """Number the Balance-of-Period auctions from 1 to 6, since each sells some months again."""
    if not titles.balance_of_period:
        return 1 if titles.round is None else titles.round
    first = min(month for month, _ in results.prices)
    return next(n + 1 for n in range(6) if shift(period_start(first), n) == first)
