"""A book's whole log as lines, from which `replay` comes to the book's figures."""

from collections.abc import AsyncIterator, Collection, Mapping
from datetime import datetime

from pydantic import ValidationError

from gridcredit.admission._addresses import Address
from gridcredit.admission._refusals import read_refusal_letters, refusals_in, why_refused_before
from gridcredit.admission._rule_sets import messages_on_rules
from gridcredit.bus import MARKET, Bounds, Bus, Incoming, TopicPartition, partition_of
from gridcredit.bus._order import own_order
from gridcredit.bus.cursor import in_append_order
from gridcredit.errors import StateError
from gridcredit.events import RejectedEvent
from gridcredit.events._decoder import decode_event
from gridcredit.events._exported import exported_line, rejected_line
from gridcredit.events._rule_set import is_opening
from gridcredit.events.catalog import CUSTOMER_TOPICS
from gridcredit.events.outputs import BidDecision
from gridcredit.store.layout._records import instant


class LogCut(StateError):
    """Retention has removed the start of a topic."""


async def exported_lines(
    bus: Bus,
    customers: Collection[str] = (),
    since: datetime | None = None,
    until: datetime | None = None,
    *,
    with_market: bool = True,
    partitions: Collection[int] | None = None,
    ends: Mapping[TopicPartition, int] | None = None,
) -> AsyncIterator[bytes]:
    """Yield the events and decisions that were appended in a period, in the order of that.

    Naming `customers` or `partitions` leaves out those of all others. A place that is in `ends` is
    read up to that offset. It refuses topics that have lost their start, or do not reach an end.
    """
    keys = {customer.encode() for customer in customers}
    numbers = partitions
    if numbers is None:
        numbers = {partition_of(key, bus.partitions) for key in keys} or range(bus.partitions)
    places = [(topic, n) for topic in (*CUSTOMER_TOPICS, BidDecision.topic) for n in numbers]
    bounds = await bus.bounds([*places, MARKET] if with_market else places)
    bounds = _up_to(ends or {}, bounds, bus.prefix)
    await _refuse_if_cut(bus, {place: its.first for place, its in bounds.items()}, since)
    refusals = refusals_in(await read_refusal_letters(bus, numbers))
    # It holds from the book's start, so it decides which of the earlier prices were held.
    openings = await _opening_sets(bus, *bounds[MARKET]) if with_market and not since else {}
    for message in openings.values():
        yield exported_line(message.value or b"", message.timestamp)
    async for place, message in in_append_order(bus, bounds):
        if place == MARKET and message.offset in openings:
            continue
        appended = instant(message.timestamp)
        if (since and appended < since) or (until and appended > until):
            continue
        if keys and place != MARKET and message.key not in keys:
            continue
        value = message.value or b""
        if place[0] == BidDecision.topic:
            if _is_its_decision(value, place[1], bus.partitions):
                yield exported_line(value, message.timestamp)
        elif cause := _why_rejected(bus, place, message) or why_refused_before(refusals, message):
            origin = f"{bus.prefix}.{place[0]}:{place[1]}:{message.offset}"
            yield rejected_line(value, message.timestamp, origin, cause)
        else:
            yield exported_line(value, message.timestamp, own_order(message))


async def _opening_sets(bus: Bus, first: int, end: int) -> dict[int, Incoming]:
    """Return by its offset the rule set that the book began with, if it has one."""
    return {
        message.offset: message
        async for message in messages_on_rules(bus, first, end)
        if not _why_rejected(bus, MARKET, message)
        and is_opening(decode_event(message.value or b""))
    }


def _up_to(
    ends: Mapping[TopicPartition, int], bounds: Mapping[TopicPartition, Bounds], prefix: str
) -> dict[TopicPartition, Bounds]:
    found = {}
    for place, its in bounds.items():
        if (end := ends.get(place, its.end)) > its.end:
            raise StateError(
                f"the state has read {prefix}.{place[0]} partition {place[1]} up to offset {end}, "
                f"but it ends at {its.end}; it has lost messages, or is another book's"
            )
        found[place] = Bounds(its.first, end)
    return found


async def _refuse_if_cut(
    bus: Bus, firsts: dict[TopicPartition, int], since: datetime | None
) -> None:
    """A period that begins after a topic's oldest message lacks nothing."""
    for (topic, number), first in firsts.items():
        if not first:
            continue
        end = (await bus.bounds([(topic, number)]))[topic, number].end
        oldest, _ = await bus.read_part((topic, number), first, end) if first < end else ((), end)
        if not (since and oldest and instant(oldest[0].timestamp) < since):
            raise LogCut(
                f"retention has removed the first {first:,} messages of {bus.prefix}.{topic} "
                f"partition {number}, so only a later period can be read whole"
            )


def _why_rejected(bus: Bus, place: TopicPartition, message: Incoming) -> str | None:
    """A line has no topic and no key, so what depends on those is judged here."""
    try:
        event = decode_event(message.value or b"")
    except RejectedEvent as error:
        return str(error)
    return Address(*place, bus.partitions, bus.prefix).why_wrong(event, message.key)


def _is_its_decision(value: bytes, partition: int, partitions: int) -> bool:
    try:
        decision = BidDecision.model_validate_json(value)
    except ValidationError:
        return False
    return partition_of(decision.customer.encode(), partitions) == partition
