"""From one row of an MIS load template to its events. A bus and an hour are one transaction."""

import logging
from dataclasses import replace
from datetime import datetime, time, timedelta
from typing import Any, NamedTuple

from gridcredit.files.events.hours import mis_instant
from gridcredit.files.nyiso.buses import Bus, Buses
from gridcredit.files.nyiso.passwords import REMOVED
from gridcredit.files.tables import Row, TableError, dates
from gridcredit.tariff.calendar import NEW_YORK, local_text, market_day

Fields = dict[str, Any]

_PAIRS = [(f"MW {n}", f"price {n}") for n in (1, 2, 3)]
_INTERRUPTIBLE = [f"interruptible {n}" for n in range(1, 8)]
_BID = ("forecast MW", "fixed MW", *(name for pair in _PAIRS for name in pair), *_INTERRUPTIBLE[:5])
_PHYSICAL = ("forecast MW", "fixed MW", *_INTERRUPTIBLE)
_RESULT = ("bid id", "scheduled MW", *_INTERRUPTIBLE[5:], "status", "message")

_FAILED, _ACCEPTED, _REJECTED = "VALIDATION FAILED", "BID ACCEPTED", "BID REJECTED"
_STATUSES = ("VALIDATION PASSED", _FAILED, "EVALUATING", _REJECTED, _ACCEPTED)
"""In the order in which a bid can have them."""

_DAM_CLOSES = time(5)
_BEFORE_ANY_RESPONSE = timedelta(days=30)
_SQUEEZED = 10_000

_log = logging.getLogger(__name__)


class Form(NamedTuple):
    """Which template a file is."""

    deletes: bool
    from_nyiso: bool
    """True for a response or a download, and False for an upload."""
    made: datetime

    @property
    def columns(self) -> tuple[str, ...]:
        """Our names for its columns, as the file has none."""
        if self.from_nyiso:
            return ("bus", "PTID", "time", *_BID, *_RESULT)
        return ("bid id", "bus", "time") if self.deletes else ("bus", "time", *_BID)


def aligned(row: Row, form: Form) -> Row:
    """Return a row without empty cells at its end. A deletion may lack its first, the bid id."""
    if row.cells == [REMOVED]:
        raise TableError(row, "is not a row of the template")
    cells = list(row.cells)
    while not cells[-1]:
        cells.pop()
    lacks_id = form.deletes and not form.from_nyiso and len(cells) == 2
    return replace(row, cells=["", *cells] if lacks_id else cells)


def bus_of(row: Row, buses: Buses) -> Bus:
    """Return a row's bus, by its PTID if the row has one."""
    name = row.text("PTID" if row.has("PTID") else "bus")
    named = buses.find(row.text("bus")) if row.has("bus") else None
    if bus := buses.find(name):
        if named and named != bus:
            raise TableError(
                row,
                f"gives {row.text('bus')[:60]!r} the PTID {bus.ptid}, "
                f"but the table of buses gives it {named.ptid}",
            )
        return bus
    if named and not named.ptid.isdigit():
        return named
    both = f" ({row.text('bus')[:60]!r})" if row.has("PTID") and row.has("bus") else ""
    advice = "" if name.isdigit() else ", which needs a `name` column for buses given by name"
    raise TableError(
        row, f"unknown bus {name[:60]!r}{both}: it is not in the table of buses{advice}"
    )


def hour_of(row: Row) -> datetime:
    """Return when a row's hour begins."""
    text = row.text("time")
    try:
        if not (dates.has_time(text) or row.table.has_times("time")):
            raise ValueError("is not a time such as 01/21/2025 17:00")
        return mis_instant(text, row.table.day_first)
    except ValueError as error:
        raise row.error("time", f"{text[:60]!r} {error}") from None


def events_of(row: Row, form: Form, bus: Bus, hour: datetime) -> tuple[str, list[Fields]]:
    """Return a row's events, and a prefix for their ids that orders those of one minute."""
    made = form.made if form.from_nyiso else _upload_time(form.made, hour)
    of = {"time": local_text(made), "customer": bus.customer, "bid": bus.ptid}
    of["hour"] = local_text(hour)
    withdrawal = {"type": "bid_withdrawn", **of, "market": "DAM"}

    def bid() -> Fields:
        place = {"market": "DAM", "kind": bus.kind, "location": bus.zone}
        return {"type": "bid", **of, **place, "blocks": _blocks(row)}

    if not form.from_nyiso:
        return f"mis-{int(form.deletes)}", [withdrawal if form.deletes else bid()]
    status = row.choice("status", _STATUSES)
    step = len(_STATUSES) if form.deletes else _STATUSES.index(status)
    prefix = f"mis-{row.whole('bid id') if row.has('bid id') else 0:012}-{step}"
    if status == _FAILED:
        _tell_failure(row, form)
        return prefix, [bid() if form.deletes else withdrawal]
    if status in (_ACCEPTED, _REJECTED):
        return prefix, [bid(), {"type": "dam_schedule", **of, "mwh": _scheduled(row, status)}]
    return prefix, [withdrawal if form.deletes and status != "EVALUATING" else bid()]


def dam_close(hour: datetime) -> datetime:
    """Return when the DAM stops taking bids for an hour."""
    return datetime.combine(market_day(hour) - timedelta(days=1), _DAM_CLOSES, NEW_YORK)


def looks_virtual(row: Row) -> bool:
    """Tell whether a row bids MW at a price, and fills no field of physical load."""
    return any(row.has(mw) for mw, _ in _PAIRS) and not any(map(row.has, _PHYSICAL))


def _upload_time(saved: datetime, hour: datetime) -> datetime:
    """Time an upload so that NYISO's response to it, whose stamp has no seconds, is later.

    One saved after the market closed is a copy of unknown age. It is put before any response,
    with such copies in the order in which they were saved.
    """
    closed = dam_close(hour)
    if saved <= closed:
        return saved - timedelta(minutes=1)
    return closed - _BEFORE_ANY_RESPONSE + (saved - closed) / _SQUEEZED


def _tell_failure(row: Row, form: Form) -> None:
    said = f" ({row.text('message')[:200]!r})" if row.has("message") else ""
    if form.deletes and not any(row.has(mw) for mw, _ in _PAIRS):
        raise TableError(row, f"the deletion failed{said}; if its upload was sent, restate the bid")
    what = "deletion failed, so the bid stands" if form.deletes else "bid failed, and is withdrawn"
    _log.warning("%s: %s: the %s%s", row.place, _FAILED, what, said)


def _blocks(row: Row) -> list[Fields]:
    for column in _PHYSICAL:
        if row.has(column) and row.text(column).strip("0.,"):
            raise row.error(column, "is for physical load, but the bus is listed as a virtual one")
    pairs = [pair for pair in _PAIRS if any(map(row.has, pair))]
    if not pairs:
        raise TableError(row, "has no pair of MW and price")
    return [{"mwh": _mw(row, mw), "price": format(row.decimal(price), "f")} for mw, price in pairs]


def _scheduled(row: Row, status: str) -> str:
    if status == _ACCEPTED:
        return _mw(row, "scheduled MW")
    if row.has("scheduled MW") and row.decimal("scheduled MW"):
        raise row.error("scheduled MW", f"is not 0, though the status is {_REJECTED}")
    return "0"


def _mw(row: Row, column: str) -> str:
    if (mw := row.decimal(column)) < 0:
        raise row.error(column, "must not be negative")
    return format(mw, "f")
