"""The facts that a day's transactions wait for, and from which day on each is overdue."""

from collections.abc import Sequence
from datetime import date
from enum import IntEnum
from typing import Literal, NamedTuple

from gridcredit.ledger._quote import HourLocationQuote
from gridcredit.ledger.transaction import TransactionFacts
from gridcredit.tariff.calendar import local_text

Feed = Literal[
    "DAM schedule", "DAM price", "RTC price", "real-time schedule", "real-time price", "settlement"
]


class Due(IntEnum):
    """What should have come for a market day. Each takes in those before it."""

    NOTHING = 0
    DAY_AHEAD = 1
    REAL_TIME = 2
    SETTLEMENT = 3


_DAYS_AFTER = {Due.SETTLEMENT: 7, Due.REAL_TIME: 2, Due.DAY_AHEAD: 0}
_REAL_TIME, _SETTLEMENT = Due.REAL_TIME, Due.SETTLEMENT  # An enum's members are slow to look up.


class Awaited(NamedTuple):
    """A fact that has not come."""

    feed: Feed
    of: str

    def __str__(self) -> str:
        return f"no {self.feed} has come for {self.of}"


def due_on(today: date | None, day: date) -> Due:
    """Return what is overdue for a market day, if it has not come by `today`."""
    age = -1 if today is None else (today - day).days
    return next((due for due, days in _DAYS_AFTER.items() if age >= days), Due.NOTHING)


def awaited(
    records: Sequence[TransactionFacts],
    cells: Sequence[HourLocationQuote],
    scope: str,
    day: date,
    due: Due,
) -> list[Awaited]:
    """Return what a position that is not settled lacks, of all that is `due`.

    A virtual reads no price. Nothing flows on a schedule of 0, unless it is bid again in the HAM.
    """
    lacking = []
    is_real_time_due = due >= _REAL_TIME
    reads_dam = reads_rt = traded = False
    for record in records:
        unscheduled = record.dam_curve is not None and record.scheduled_mwh is None
        if unscheduled:
            lacking.append(Awaited("DAM schedule", _named(record, cells)))
        day_ahead = unscheduled or bool(record.scheduled_mwh)
        traded |= unscheduled or record.scheduled_mwh is not None or record.ham_curve is not None
        if scope == "external":
            buys = record.kind != "import"
            flows = day_ahead or (buys and record.ham_curve is not None)
            reads_dam |= day_ahead
            reads_rt |= flows or (buys and bool(record.actual_mwh))
            if is_real_time_due and flows and record.actual_mwh is None:
                lacking.append(Awaited("real-time schedule", _named(record, cells)))
    for cell in cells:
        if reads_dam and cell.dam is None:
            lacking.append(Awaited("DAM price", cell.label))
        if reads_rt and is_real_time_due and cell.rt is None:
            lacking.append(Awaited("real-time price", cell.label))
    if (traded or reads_rt) and due >= _SETTLEMENT:
        lacking.append(Awaited("settlement", f"the {scope} transactions of {day}"))
    return lacking


def _named(record: TransactionFacts, cells: Sequence[HourLocationQuote]) -> str:
    return f"{record.bid} in {local_text(cells[0].hour)}"
