"""What an analyst does, as events on the topics. The commands and the desk both come here."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any
from uuid import uuid4

from gridcredit.bus import Bus, Incoming, TopicPartition, addressed
from gridcredit.bus.publisher import Publisher
from gridcredit.errors import InputError
from gridcredit.events import Event, RejectedEvent, parse_event
from gridcredit.events.calls import CureConfirmed
from gridcredit.events.corrections import AnyRetraction, Dismissal
from gridcredit.events.outputs import CollateralCall
from gridcredit.events.release import Release, digest_of, with_release
from gridcredit.ledger import Totals
from gridcredit.store.layout._records import SetAside, instant
from gridcredit.tariff.money import dollars
from gridcredit.whatif.retracting import Target

_DIGESTS_PER_DISMISSAL = 2000
_NEAR = 500
"""Messages that are this near each other are fetched together."""


@dataclass(frozen=True)
class Signature:
    """Who acts, when and why."""

    by: str
    time: datetime
    reason: str | None = None


def retractions(targets: Iterable[Target], signed: Signature) -> list[AnyRetraction]:
    """Return the events that take the targets back."""
    reason = signed.reason or ""
    return [
        it.retraction(f"retraction-{uuid4()}", signed.time, reason, signed.by) for it in targets
    ]


def cure_confirmation(call: CollateralCall, totals: Totals | None, signed: Signature) -> Event:
    """Return the event that cures an open call, or raise `InputError` if it would not."""
    if totals and totals.shortfall:
        raise InputError(
            f"{call.customer} is still short by {dollars(totals.shortfall)}, so {call.id} cannot "
            "be cured; if an event is wrong, retract it"
        )
    return CureConfirmed(
        type="cure_confirmed",
        id=f"cure-{uuid4()}",
        time=signed.time,
        customer=call.customer,
        call=call.id,
        by=signed.by,
        reason=signed.reason,
    )


async def send(bus: Bus, events: Iterable[Event]) -> None:
    """Return once the events are durable."""
    await bus.send([addressed(each, each.model_dump_json().encode()) for each in events])


async def dismiss(
    bus: Bus, digests: Collection[str] | None, through: datetime, signed: Signature
) -> None:
    """Leave messages uncounted, or with `None` all that are late or rejected.

    `through` is when the last of them was appended, so that one that comes again is heard of.
    """
    listed, most = sorted(set(digests or ())), _DIGESTS_PER_DISMISSAL
    groups = [tuple(listed[first : first + most]) for first in range(0, len(listed), most)]
    await send(
        bus,
        (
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
        ),
    )


async def dismiss_entries(bus: Bus, entries: Sequence[SetAside], signed: Signature) -> None:
    """Leave some of the register's messages uncounted."""
    through = instant(max((each.appended for each in entries), default=0))
    await dismiss(bus, [each.digest for each in entries], through, signed)


def can_release(entry: SetAside) -> bool:
    """A rejected message can be let in only if nothing but its address was wrong."""
    is_usable = entry.reason != "rejected" or entry.cause.startswith("wrong ")
    return entry.event is not None and is_usable


def entry_json(entry: SetAside) -> dict[str, Any]:
    """Return an entry of the register as the commands and the API show it."""
    shown = {"digest", "reason", "cause", "count", "type", "event", "preview"}
    return entry.model_dump(include=shown) | {
        "customer": entry.owner or None,
        "arrived": instant(entry.appended).isoformat(),
        "can_release": can_release(entry),
    }


async def release_entries(bus: Bus, entries: Sequence[SetAside], signed: Signature) -> None:
    """Have some of the register's messages counted. One that was misaddressed is judged anew."""
    for entry in entries:
        if not can_release(entry):
            raise InputError(
                f"{entry.digest} is no single valid event, so it cannot be released; "
                "`gridcredit dead-letters list` has the messages"
            )
    found = await messages_at(bus, (((it.topic, it.partition), it.offset) for it in entries))
    messages = []
    for entry in entries:
        message = found.get(((entry.topic, entry.partition), entry.offset))
        if message is None or digest_of(value := message.value or b"") != entry.digest:
            raise InputError(
                f"the topic no longer holds {entry.type} {entry.event}; have its producer send it "
                "again, and release that"
            )
        messages.append(value if entry.reason == "rejected" else released(value, signed))
    await send_again(bus, messages)
    await dismiss_entries(bus, [it for it in entries if it.reason == "rejected"], signed)


def released(message: bytes, signed: Signature) -> bytes:
    """Return a held or late message as it must be sent to count."""
    release = Release(of=digest_of(message), by=signed.by, time=signed.time, reason=signed.reason)
    return with_release(message, release)


async def send_again(bus: Bus, messages: Sequence[bytes]) -> None:
    """Send messages to their own topics and keys. If one is no valid event, send none."""
    try:
        events = [parse_event(message) for message in messages]
    except RejectedEvent as error:
        raise InputError(f"nothing was sent, since a monitor would reject it: {error}") from None
    publisher = Publisher(bus)
    for event, message in zip(events, messages, strict=True):
        await publisher.add(event, message)
    await publisher.flush()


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
