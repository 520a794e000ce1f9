"""Whether the `clock` keeps up with the calendar. Expiries and overdue facts go by it."""

from collections.abc import Iterator
from datetime import date, datetime, timedelta
from typing import cast

from gridcredit.events.market import Clock
from gridcredit.events.outputs import Alert
from gridcredit.ledger.market import Market
from gridcredit.tariff.calendar import local_day
from gridcredit.watch.alerts._emitter import AlertEmitter

_DAY = timedelta(days=1)


def is_live(clock: date | None, now: datetime) -> bool:
    """Tell whether a `clock`'s day is about today, as it is not when a past period is replayed."""
    return clock is not None and abs(local_day(now) - clock) <= _DAY


def is_set_back(market: Market, now: datetime) -> bool:
    """Tell whether a `clock` for an earlier day has superseded today's or yesterday's."""
    today = local_day(now)
    if market.today is None or market.today >= today:
        return False
    superseded = (cast(Clock, it).day for it in market.facts.subject(Clock, None).beaten.values())
    return any(market.today < day and today - _DAY <= day <= today for day in superseded)


def clock_alerts(emitter: AlertEmitter, market: Market) -> Iterator[Alert]:
    """Fire or clear the alert on a `clock` that was live, and has been set back or has stopped."""
    standing, now = emitter.standing, emitter.now
    if live := is_live(market.today, now):
        standing.since.setdefault("clock_live", now)
    behind = is_set_back(market, now) or ("clock_live" in standing.since and not live)
    yield from emitter.set_level("wrong_date", int(behind), lambda: _words(market, behind))


def _words(market: Market, behind: bool) -> str:
    if not behind:
        return "The date is right again."
    clock = market.facts.one(Clock)
    state = f"is {clock.day}, by the clock {clock.id}" if clock else "is unknown"
    return (
        f"The date {state}. Expired collateral may count, and silent feeds go unheard. "
        "Retract a wrong `clock`, or send today's."
    )
