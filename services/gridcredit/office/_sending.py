"""Put what a person has done on the topics."""

import getpass
import os
from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime
from uuid import uuid4

from gridcredit.bus import Bus, Incoming, TopicPartition, addressed
from gridcredit.bus.publisher import Publisher
from gridcredit.errors import InputError
from gridcredit.events import Event, RejectedEvent, parse_event
from gridcredit.events._rule_set import why_only_by_command
from gridcredit.events.corrections import Dismissal
from gridcredit.events.release import Release, digest_of, with_release

_DIGESTS_PER_DISMISSAL = 2000
_NEAR = 500
"""Messages that are this near each other are fetched together."""


@dataclass(frozen=True)
class Signature:
    """Who acts, when and why."""

    by: str
    time: datetime
    reason: str | None = None


def login() -> str:
    """Return the name of whoever runs this process."""
    try:
        return getpass.getuser()
    except (KeyError, OSError):
        return f"user {os.getuid()}"  # A container's account may have no name.


async def send(bus: Bus, events: Iterable[Event]) -> None:
    """Return once the events are durable."""
    await bus.send([addressed(each, each.model_dump_json().encode()) for each in events])


async def send_again(bus: Bus, messages: Sequence[bytes]) -> None:
    """Send messages to their own topics and keys. If one is no valid event, send none."""
    try:
        events = [parse_event(message) for message in messages]
    except RejectedEvent as error:
        raise InputError(f"nothing was sent, since a monitor would reject it: {error}") from None
    for event in events:
        if cause := why_only_by_command(event):
            raise InputError(f"nothing was sent, since {event.id} would change the rules ({cause})")
    publisher = Publisher(bus)
    for event, message in zip(events, messages, strict=True):
        await publisher.add(event, message)
    await publisher.flush()


def dismissals(
    digests: Collection[str] | None, through: datetime, signed: Signature
) -> list[Event]:
    """Return the events that leave messages uncounted, or with `None` all the late and rejected.

    `through` is when the last of them was appended, so that one that comes again is heard of.
    """
    listed, most = sorted(set(digests or ())), _DIGESTS_PER_DISMISSAL
    groups = [tuple(listed[first : first + most]) for first in range(0, len(listed), most)]
    return [
        Dismissal(
            type="dismissal",
            id=f"dismissal-{uuid4()}",
            time=signed.time,
            messages=group,
            through=through,
            reason=signed.reason or "It is to stay uncounted.",
            by=signed.by,
        )
        for group in ([None] if digests is None else groups)
    ]


def released(message: bytes, signed: Signature) -> bytes:
    """Return a held or late message as it must be sent to count."""
    release = Release(of=digest_of(message), by=signed.by, time=signed.time, reason=signed.reason)
    return with_release(message, release)


async def messages_at(
    bus: Bus, spots: Iterable[tuple[TopicPartition, int]]
) -> dict[tuple[TopicPartition, int], Incoming]:
    """Return those of the messages that the topics still hold."""
    wanted: dict[TopicPartition, set[int]] = defaultdict(set)
    for place, offset in spots:
        wanted[place].add(offset)
    found: dict[tuple[TopicPartition, int], Incoming] = {}
    for place, (first, end) in (await bus.bounds(list(wanted)) if wanted else {}).items():
        offsets = sorted(it for it in wanted[place] if first <= it < end)
        while offsets:
            near = [it for it in offsets[:_NEAR] if it < offsets[0] + _NEAR]
            read = await bus.read(place, near[0], near[-1] + 1)
            found |= {(place, it.offset): it for it in read if it.offset in wanted[place]}
            del offsets[: len(near)]
    return found
