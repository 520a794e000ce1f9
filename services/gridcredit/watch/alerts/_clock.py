"""Whether the `clock` keeps up with the calendar. Expiries and overdue facts go by it."""

import shlex
from collections.abc import Iterator
from datetime import date, datetime, timedelta
from typing import cast

from gridcredit.events.market import Clock, ClosedThrough
from gridcredit.events.outputs import Alert
from gridcredit.ledger.market import Market
from gridcredit.tariff.calendar import local_day, local_text
from gridcredit.watch.alerts._emitter import AlertEmitter
from gridcredit.watch.policy import _CLOCK_SKEW, CLOCK_TOLERANCE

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


def why_date_is_ahead(market: Market, now: datetime) -> str | None:
    """If a `clock` has set a date that has not come, say so, with the command that mends it."""
    clock = market.facts.one(Clock)
    if clock is None or not _is_early(clock, now):
        return None
    wrong = []
    for model in (Clock, ClosedThrough):
        subject = market.facts.subject(model, None)
        for event in (*subject.beaten.values(), *subject.facts.values()):
            if _is_early(cast(Clock | ClosedThrough, event), now):
                wrong.append(event.id)
    command = shlex.join(["gridcredit", "retract", *dict.fromkeys(wrong), "--market"])
    return (
        f"the date is {clock.day}, by the clock {clock.id}, but today is {local_day(now)}. "
        "Collateral may have expired early, and requirements may have been released. If this "
        f"machine's clock is right, run `{command} --reason 'a wrong clock'`"
    )


def _is_early(event: Clock | ClosedThrough, now: datetime) -> bool:
    """Someone may give tomorrow's date on purpose. The event is then timed today."""
    today, is_timed_ahead = local_day(now), event.time > now + CLOCK_TOLERANCE
    if isinstance(event, ClosedThrough):
        return is_timed_ahead
    return event.day > today + _DAY or (event.day > today and is_timed_ahead)


def clock_alerts(
    emitter: AlertEmitter, market: Market, machine_time: datetime | None = None
) -> Iterator[Alert]:
    """Fire or clear the alert on a `clock` that is ahead, set back or stopped.

    It also tells of a state that is ahead of `machine_time`.
    """
    standing, now = emitter.standing, emitter.now
    if live := is_live(market.today, now):
        standing.since.setdefault("clock_live", now)
    machine_time, faults = machine_time or now, dict[str, str]()
    if ahead := why_date_is_ahead(market, machine_time):
        faults[f"ahead to {market.today}"] = f"The book is ahead of the calendar: {ahead}."
    elif is_set_back(market, now) or ("clock_live" in standing.since and not live):
        faults["behind"] = _behind(market)
    if now - machine_time > _CLOCK_SKEW:
        faults["stopped"] = _stopped(now, machine_time, has_mend=bool(ahead))
    words = " ".join(faults.values()) or "The date is right again."
    yield from emitter.report_gaps("wrong_date", int(bool(faults)), list(faults), lambda _: words)


def _behind(market: Market) -> str:
    clock = market.facts.one(Clock)
    state = f"is {clock.day}, by the clock {clock.id}" if clock else "is unknown"
    return (
        f"The date {state}. Expired collateral may count, and silent feeds go unheard. "
        "Retract a wrong `clock`, or send today's."
    )


def _stopped(recorded: datetime, machine_time: datetime, *, has_mend: bool) -> str:
    written, reading = (local_text(it.replace(microsecond=0)) for it in (recorded, machine_time))
    text = (
        f"The state was written at {written}, and this machine's clock says {reading}, so no timer "
        "runs and no call is issued. If the clock is wrong, set it."
    )
    return text if has_mend else f"{text} If it is right, run `gridcredit rebuild --replace`."
