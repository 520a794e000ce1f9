"""Alerts about single events: held, timed in the future, or with a surprising effect."""

from collections.abc import Container, Iterator, Sequence
from datetime import timedelta
from typing import NamedTuple

from gridcredit.events.outputs import Alert
from gridcredit.watch.policy import CLOCK_TOLERANCE
from gridcredit.watch.speaker import Speaker

NOTICE_KINDS = (
    "large_release",
    "odd_settlement",
    "odd_wire",
    "similar_name",
    "reused_id",
    "rules_changed",
)
_NOTICE_STANDS = timedelta(days=1)
_HELD_ONE_BY_ONE = 20
_PAUSE_IN_A_FLOOD = timedelta(minutes=1)


class Held(NamedTuple):
    """An event that waits for an analyst."""

    type: str
    event: str
    cause: str


def of_held(speaker: Speaker, held: Sequence[Held]) -> Iterator[Alert]:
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


def of_notices(speaker: Speaker, retracted: Container[str], is_gone: bool) -> Iterator[Alert]:
    """Yield the notices that wait, and clear those that are old or have lost their cause."""
    standing, now = speaker.standing, speaker.now
    while standing.notices:
        notice = standing.notices.pop(0)
        standing.edits += 1
        if notice.event not in retracted or notice.kind == "reused_id":
            yield speaker.alert(notice.kind, 1, notice.summary, notice.event)
    for kind in [kind for kind in NOTICE_KINDS if kind in standing.alerts]:
        alert = standing.alerts[kind]
        if is_gone and kind != "reused_id":
            cause = f"all that named {speaker.name} has been retracted"
        elif alert.event in retracted and kind != "reused_id":
            cause = f"{alert.event} has been retracted"
        elif now - alert.time >= _NOTICE_STANDS:
            cause = "a day has passed"
        else:
            continue
        yield speaker.alert(kind, 0, f"The alert {alert.id} is over: {cause}.", alert.event)


def of_the_future(speaker: Speaker, retracted: Container[str]) -> Iterator[Alert]:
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
