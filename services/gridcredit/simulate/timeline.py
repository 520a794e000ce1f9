"""Events with their place in time."""

from collections.abc import Iterable, Iterator
from datetime import UTC, date, datetime, time, timedelta
from enum import IntEnum
from functools import lru_cache
from heapq import merge
from operator import itemgetter
from typing import Any, NamedTuple

from pydantic_core import to_json

from gridcredit.tariff.calendar import NEW_YORK, local_text

MINUTE = 60
HOUR = 3600

Fields = dict[str, Any]
"""An event, ready for JSON."""


class Phase(IntEnum):
    """The parts of a market day's life, in the order in which they begin."""

    OPENING = 0
    """Rates, dates, credit support and earlier settlements."""
    BIDDING = 1
    """DAM bids, revisions and withdrawals."""
    POSTING = 2
    """DAM prices and schedules."""
    HOUR_AHEAD = 3
    """HAM and CTS bids, and each hour's close."""
    REAL_TIME = 4
    """Real-time schedules, prices and corrections."""
    SETTLEMENT = 5
    PAYMENT = 6
    CLOSING = 7


class Timed(NamedTuple):
    """An event, with its `time` in seconds since 1970."""

    second: int
    phase: Phase
    event: Fields


def encode(event: Fields) -> bytes:
    """Return an event as a Kafka message, or a line of a file."""
    return to_json(event)


def clock_time(day: date, hour: int, days_later: int = 0) -> int:
    """Return the second at which New York's clocks show an hour."""
    return int(datetime.combine(day + timedelta(days_later), time(hour), NEW_YORK).timestamp())


@lru_cache(maxsize=1024)
def text_of(second: int) -> str:
    """Write a second as events do."""
    return local_text(datetime.fromtimestamp(second, UTC))


def timed(second: int, phase: Phase, type_: str, name: str, **fields: Any) -> Timed:
    """Make an event. Its `name` must be unique among those of its type."""
    event = {"type": type_, "id": f"{type_}-{name}", "time": text_of(second), **fields}
    return Timed(second, phase, event)


def in_time_order(*streams: Iterable[Timed]) -> Iterator[Timed]:
    """Merge streams that are each in order. On a tie, the stream named first goes first."""
    return merge(*streams, key=itemgetter(0))
