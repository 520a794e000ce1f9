"""Closing statements: as the monitor kept them, or else rebuilt from events, or else missed."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import date, datetime, timedelta
from typing import Any, Literal, NamedTuple

from gridcredit.audit.book import FIGURE_COLUMNS, figure_cells
from gridcredit.bus import owned_by
from gridcredit.errors import InputError, StateError, Unavailable
from gridcredit.events._answers import answer, as_json
from gridcredit.explain.history import Entry, HistoryDeleted, books_at
from gridcredit.files.safe_csv import Field
from gridcredit.ledger import Totals
from gridcredit.store.connecting._connection import Database
from gridcredit.store.layout._records import instant
from gridcredit.store.queries._board import partitions_for
from gridcredit.store.queries._past import ReadLog, read_partition_past
from gridcredit.store.queries._statements import Closed, read_closed_days, read_statement
from gridcredit.store.queries._status import STALE_AFTER_SECONDS
from gridcredit.tariff.calendar import day_end, local_day, local_text
from gridcredit.tariff.periods import days_through
from gridcredit.tariff.rules import RuleBook

Status = Literal["closed", "partial", "rebuilt", "missed"]

_DAY = timedelta(days=1)
_MOST_DAYS = 366
_REBUILT = "no monitor kept this day's statement; it is worked out now, by the events' own times"
_MISSED = "no monitor kept this day's statement, and its events have been deleted for their age"
_LOG_UNREAD = "no monitor kept this day's statement, and the log cannot be read just now"


@answer("day, customer, status, note, totals as figures")
class Statement(NamedTuple):
    """A customer's figures as a day ended in New York. One that was `missed` has none.

    `note` says why it is not `closed`.
    """

    day: date
    customer: str
    status: Status
    note: str | None
    totals: Totals | None

    def to_json(self) -> dict[str, Any]:
        return as_json(self)


def statement_rows(statements: Iterable[Statement]) -> Iterator[Sequence[Field]]:
    """Yield a header, and a row for each statement."""
    yield "day", "customer", "status", "note", *FIGURE_COLUMNS
    for day, customer, status, note, totals in statements:
        cells = figure_cells(totals) if totals else [None] * len(FIGURE_COLUMNS)
        yield str(day), customer, status, note, *cells


def days_asked(first: date | None, last: date | None, now: datetime) -> list[date]:
    """Return a period's days. It ends yesterday, and has one day, unless told otherwise."""
    yesterday = local_day(now) - _DAY
    last = last or yesterday
    if (latest := max(first or last, last)) > yesterday:
        raise InputError(f"{latest} is not over, so it has no closing statement")
    if not 0 <= (last - (first or last)).days < _MOST_DAYS:
        raise InputError(f"the period must have 1 to {_MOST_DAYS} days, and end after it starts")
    return days_through(first or last, last)


def rebuilt(days: Sequence[date], entries: Iterable[Entry], rules: RuleBook) -> Iterator[Statement]:
    """Yield the statements that some events give for some rising days."""
    for day, book in zip(days, books_at(map(day_end, days), entries, rules), strict=True):
        yield from (Statement(day, name, "rebuilt", _REBUILT, book[name]) for name in sorted(book))


async def read_statements(
    database: Database,
    days: Sequence[date],
    customer: str | None = None,
    *,
    read_log: ReadLog | None = None,
) -> list[Statement]:
    """Return each customer's statement of each day on which it was known, the latest day first."""
    found: list[Statement] = []
    for partition in await partitions_for(database, customer):
        kept = await read_closed_days(database, partition)
        for day in (day for day in days if day in kept):
            note = _doubt(day, kept[day])
            book = await read_statement(database, partition, day, customer)
            status: Status = "partial" if note else "closed"
            found += (Statement(day, name, status, note, its) for name, its in book.items())
        if lacking := [day for day in days if day not in kept or kept[day].lacks_some]:
            have = {(it.day, it.customer) for it in found}
            others = await _not_kept(database, partition, lacking, customer, read_log)
            found += (it for it in others if (it.day, it.customer) not in have)
    return sorted(found, key=lambda it: (-it.day.toordinal(), it.customer))


async def _not_kept(
    database: Database,
    partition: int,
    days: Sequence[date],
    customer: str | None,
    read_log: ReadLog | None,
) -> list[Statement]:
    """A log that cannot be read keeps back no other day's statement."""
    since, until, why_missed = day_end(days[0]), day_end(days[-1]), _MISSED
    try:
        past = await read_partition_past(
            database, partition, since, customer, until=until, read_log=read_log
        )
    except (HistoryDeleted, StateError, Unavailable) as error:
        past = await read_partition_past(database, partition, since, customer)
        if not isinstance(error, HistoryDeleted):
            why_missed = _LOG_UNREAD
    owns = customer.__eq__ if customer else owned_by(partition, await database.partitions())
    lost = [day for day in days if past.whole_from and day_end(day) < past.whole_from]
    return [
        *(
            Statement(day, name, "missed", why_missed, None)
            for day in lost
            for name in past.customers
        ),
        *(it for it in rebuilt(days[len(lost) :], past.entries, past.rules) if owns(it.customer)),
    ]


def _doubt(day: date, closed: Closed) -> str | None:
    written = instant(closed.recorded)
    if (day_end(day) - written).total_seconds() > STALE_AFTER_SECONDS:
        return f"no monitor ran from {local_text(written.replace(microsecond=0))} to the day's end"
    if closed.lag is None:
        return "the monitor was catching up when the day ended"
    return f"messages not yet read when the day ended: {closed.lag:,}" if closed.lag else None
