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
_OF_RETRACTED_IDS = ("reused_id", "unmatched_retraction")
_UNMATCHED = "unmatched:"
_MATCH_WITHIN = timedelta(minutes=1)
_NOTICE_STANDS = timedelta(days=1)
_HELD_ONE_BY_ONE = 20
_PAUSE_IN_A_FLOOD = timedelta(minutes=1)


class HeldEvent(NamedTuple):
    """An event that waits for an analyst."""

    type: str
    event: str
    cause: str


def of_held(speaker: AlertEmitter, held: Sequence[HeldEvent]) -> Iterator[Alert]:
    """Yield an alert for each event that is newly held. A flood gets one a minute."""
    standing, whose, kind = speaker.standing, speaker.name or "The market", "held_event"
    last, told = standing.alerts.get(kind), standing.level(kind)
    if last and held and len(held) == told and last.event not in (None, held[-1].event):
        told -= 1  # One was dealt with, and another came.
    if len(held) < told:
        text = f"still has held events: {len(held)}" if held else "no longer has held events"
        yield speaker.alert(kind, len(held), f"{whose} {text}.", held[-1].event if held else None)
    levels = [n for n in range(told + 1, len(held) + 1) if n <= _HELD_ONE_BY_ONE]
    is_flood = len(held) > max(told, _HELD_ONE_BY_ONE)
    standing.held_since("flood", is_flood, speaker.now)
    if is_flood and (levels or not last or speaker.now - last.time >= _PAUSE_IN_A_FLOOD):
        levels.append(len(held))
    for level in levels:
        type, event, cause = held[level - 1]
        text = (
            f"{whose} has an event held and not counted, {type} {event}: {cause}. Held so far: "
            f"{level}. Release it or retract it; `gridcredit held` shows how."
        )
        yield speaker.alert(kind, level, text, event)


def expect_match(standing: AlertAndCallState, event: str, now: datetime) -> None:
    """Start the wait for an event whose retraction has come first, or names the wrong id."""
    standing.since.setdefault(_UNMATCHED + event, now)


def note_unmatched(speaker: AlertEmitter, unmatched: Container[tuple[str, str]]) -> None:
    """End the waits of `expect_match`, with a notice if the event has still not come."""
    standing, name = speaker.standing, speaker.name
    for timer in [timer for timer in standing.since if timer.startswith(_UNMATCHED)]:
        event = timer.removeprefix(_UNMATCHED)
        if standing.has_lasted(timer, (name, event) in unmatched, _MATCH_WITHIN, speaker.now):
            del standing.since[timer]
            summary = (
                f"The retraction of {event} has taken nothing back: {name or 'the market'} has no "
                "such event, unless on a day that is closed and settled. Check the id and the "
                "customer with `gridcredit retract`."
            )
            standing.notify(PendingAlert(kind="unmatched_retraction", summary=summary, event=event))


def of_notices(
    speaker: AlertEmitter, retractions: Mapping[str, Container[str]], is_gone: bool
) -> Iterator[Alert]:
    """Yield the notices that wait, and clear those that are old or have lost their cause."""
    standing, now = speaker.standing, speaker.now

    def is_retracted(kind: str, event: str | None, of_market: bool) -> bool:
        retracted = retractions.get("" if of_market else speaker.name, ())
        return kind not in _OF_RETRACTED_IDS and event in retracted

    while standing.notices:
        notice = standing.notices.pop(0)
        standing.edits += 1
        if not is_retracted(notice.kind, notice.event, notice.of_market):
            standing.of_market[notice.kind] = notice.of_market
            yield speaker.alert(notice.kind, 1, notice.summary, notice.event)
    for kind in [kind for kind in NOTICE_KINDS if kind in standing.alerts]:
        alert = standing.alerts[kind]
        if is_gone and kind not in _OF_RETRACTED_IDS:
            cause = f"all that named {speaker.name} has been retracted"
        elif is_retracted(kind, alert.event, standing.of_market.get(kind, False)):
            cause = f"{alert.event} has been retracted"
        elif now - alert.time >= _NOTICE_STANDS:
            cause = "a day has passed"
        else:
            continue
        yield speaker.alert(kind, 0, f"The alert {alert.id} is over: {cause}.", alert.event)


def of_the_future(speaker: AlertEmitter, retracted: Container[str]) -> Iterator[Alert]:
    """Yield the alert on an event that is timed ahead of the clock, or its end."""
    standing, whose = speaker.standing, speaker.name or "The market topic"
    if standing.future:
        time, event = standing.future
        if time <= speaker.now + CLOCK_TOLERANCE or event.partition(" ")[2] in retracted:
            standing.future = None
            standing.edits += 1
        elif "future_event" not in standing.alerts:
            text = (
                f"{whose} has an event timed in the future: {event}, at {time.isoformat()}. "
                "It beats every correction that is timed earlier."
            )
            yield speaker.alert("future_event", 1, text, event.partition(" ")[2])
    if not standing.future and "future_event" in standing.alerts:
        text = f"{whose} no longer has an event timed in the future."
        yield speaker.alert("future_event", 0, text)
