"""When the market posts each fact, and what a customer lacks by that timetable."""

from collections.abc import Iterator
from datetime import UTC, date, datetime, time, timedelta
from typing import NamedTuple, Self

from gridcredit.ledger.book import Book
from gridcredit.ledger.due import Awaited, Due
from gridcredit.ledger.trades import AwaitingBid
from gridcredit.tariff.calendar import NEW_YORK, local_day

_DAM_POSTING = time(11)
_HOUR, _DAY = timedelta(hours=1), timedelta(days=1)


def posting_time(hour: datetime, *, day_ahead: bool) -> datetime:
    """Return when an hour's results are due: 11:00 on the day before, or the hour's own end."""
    if not day_ahead:
        return hour + _HOUR
    day = local_day(hour) - _DAY
    return datetime.combine(day, _DAM_POSTING, NEW_YORK).astimezone(UTC)


class PostingCutoff(NamedTuple):
    """The last day whose DAM results are due, and the last hour whose real-time ones are."""

    day: date
    hour: datetime

    @classmethod
    def at(cls, moment: datetime) -> Self:
        local = moment.astimezone(NEW_YORK)
        day = local.date()
        if local.time() >= _DAM_POSTING:
            day += _DAY
        return cls(day, moment.replace(minute=0, second=0, microsecond=0) - _HOUR)


def late_facts(book: Book, horizon: PostingCutoff) -> Iterator[Awaited]:
    """Yield what a book lacks, leaving out the days on which the ledger counts it all overdue."""
    for day, its in book.days.items():
        if day > horizon.day or its.terms.due >= Due.REAL_TIME:
            continue
        for position in its.positions():
            if position.scope not in its.terms.settled and not isinstance(position, AwaitingBid):
                has_flowed = position.cell.hour <= horizon.hour
                yield from position.awaited(Due.REAL_TIME if has_flowed else Due.DAY_AHEAD)
