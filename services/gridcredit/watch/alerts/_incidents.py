"""Alerts about single events: held, timed in the future, or with a surprising effect."""

from collections.abc import Container, Iterator, Mapping, Sequence
from datetime import datetime, timedelta
from typing import NamedTuple

from gridcredit.events.outputs import Alert
from gridcredit.watch._state import AlertAndCallState, PendingAlert
from gridcredit.watch.alerts._emitter import AlertEmitter
from gridcredit.watch.policy import CLOCK_TOLERANCE

NOTICE_KINDS = (
    "large_release",
    "odd_settlement",
    "odd_wire",
    "similar_name",
    "reused_id",
    "unmatched_retraction",
    "rules_changed",
)
_ABOUT_RETRACTIONS = ("reused_id", "unmatched_retraction")
"""A retraction causes these two, so it does not clear them."""
_UNMATCHED = "unmatched:"
_MATCH_WITHIN = timedelta(minutes=1)
_ONE_OFF_LASTS = timedelta(days=1)
_HELD_ONE_BY_ONE = 20
_PAUSE_IN_A_FLOOD = timedelta(minutes=1)


class HeldEvent(NamedTuple):
    """An event that waits for an analyst."""

    type: str
    event: str
    cause: str


def held_event_alerts(emitter: AlertEmitter, held: Sequence[HeldEvent]) -> Iterator[Alert]:
    """Yield an alert for each event that is newly held. A flood gets one a minute."""
    standing, whose, kind = emitter.standing, emitter.name or "The market", "held_event"
    last, reported = standing.alerts.get(kind), standing.level(kind)
    if last and held and len(held) == reported and last.event not in (None, held[-1].event):
        reported -= 1  # One was dealt with, and another came.
    if len(held) < reported:
        text = f"still has held events: {len(held)}" if held else "no longer has held events"
        yield emitter.alert(kind, len(held), f"{whose} {text}.", held[-1].event if held else None)
    levels = [n for n in range(reported + 1, len(held) + 1) if n <= _HELD_ONE_BY_ONE]
    is_flood = len(held) > max(reported, _HELD_ONE_BY_ONE)
    standing.held_since("flood", is_flood, emitter.now)
    if is_flood and (levels or not last or emitter.now - last.time >= _PAUSE_IN_A_FLOOD):
        levels.append(len(held))
    for level in levels:
        type, event, cause = held[level - 1]
        text = (
            f"{whose} has an event held and not counted, {type} {event}: {cause}. Held so far: "
            f"{level}. Release it or retract it; `gridcredit held` shows how."
        )
        yield emitter.alert(kind, level, text, event)


def expect_match(standing: AlertAndCallState, event: str, now: datetime) -> None:
    """Start the wait for an event whose retraction has come first, or names the wrong id."""
    standing.since.setdefault(_UNMATCHED + event, now)


def check_unmatched_retractions(
    emitter: AlertEmitter, unmatched: Container[tuple[str, str]]
) -> None:
    """End the waits of `expect_match`, and queue an alert for each event that has not come."""
    standing, name = emitter.standing, emitter.name
    for timer in [timer for timer in standing.since if timer.startswith(_UNMATCHED)]:
        event = timer.removeprefix(_UNMATCHED)
        if standing.has_lasted(timer, (name, event) in unmatched, _MATCH_WITHIN, emitter.now):
            del standing.since[timer]
            summary = (
                f"The retraction of {event} has taken nothing back: {name or 'the market'} has no "
                "such event, unless on a day that is closed and settled. Check the id and the "
                "customer with `gridcredit retract`."
            )
            standing.notify(PendingAlert(kind="unmatched_retraction", summary=summary, event=event))


def one_off_alerts(
    emitter: AlertEmitter, retractions: Mapping[str, Container[str]], is_gone: bool
) -> Iterator[Alert]:
    """Fire the queued one-off alerts, and clear those that are old or have lost their cause."""
    standing, now = emitter.standing, emitter.now

    def is_retracted(kind: str, event: str | None, of_market: bool) -> bool:
        retracted = retractions.get("" if of_market else emitter.name, ())
        return kind not in _ABOUT_RETRACTIONS and event in retracted

    while standing.notices:
        pending = standing.notices.pop(0)
        standing.edits += 1
        if not is_retracted(pending.kind, pending.event, pending.of_market):
            standing.of_market[pending.kind] = pending.of_market
            yield emitter.alert(pending.kind, 1, pending.summary, pending.event)
    for kind in [kind for kind in NOTICE_KINDS if kind in standing.alerts]:
        alert = standing.alerts[kind]
        if is_gone and kind not in _ABOUT_RETRACTIONS:
            cause = f"all that named {emitter.name} has been retracted"
        elif is_retracted(kind, alert.event, standing.of_market.get(kind, False)):
            cause = f"{alert.event} has been retracted"
        elif now - alert.time >= _ONE_OFF_LASTS:
            cause = "a day has passed"
        else:
            continue
        yield emitter.alert(kind, 0, f"The alert {alert.id} is over: {cause}.", alert.event)


def future_event_alerts(emitter: AlertEmitter, retracted: Container[str]) -> Iterator[Alert]:
    """Fire or clear the alert on an event that is timed ahead of the clock."""
    standing, whose = emitter.standing, emitter.name or "The market topic"
    if standing.future:
        time, event = standing.future
        event_id = event.partition(" ")[2]
        if time <= emitter.now + CLOCK_TOLERANCE or event_id in retracted:
            standing.future = None
            standing.edits += 1
        elif "future_event" not in standing.alerts:
            text = (
                f"{whose} has an event timed in the future: {event}, at {time.isoformat()}. "
                "It beats every correction that is timed earlier."
            )
            yield emitter.alert("future_event", 1, text, event_id)
    if not standing.future and "future_event" in standing.alerts:
        text = f"{whose} no longer has an event timed in the future."
        yield emitter.alert("future_event", 0, text)
