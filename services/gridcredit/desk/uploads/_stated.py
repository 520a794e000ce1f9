"""What the topics have said of the facts that a file states.

It reads no Redis, so it serves `publish` too, and knows of a return that no monitor has read.
"""

from collections import defaultdict
from collections.abc import Hashable, Iterable
from contextlib import suppress

from gridcredit.admission._holds import why_absurd
from gridcredit.bus import MARKET, Bus, Incoming, TopicPartition, partition_of
from gridcredit.events import Event, RejectedEvent, parse_event
from gridcredit.events._references import reference_key
from gridcredit.events.corrections import AnyRetraction
from gridcredit.events.release import release_in
from gridcredit.ledger.holdings import _in_order, _moved_by
from gridcredit.ledger.ledger import owner_of
from gridcredit.store.layout._records import instant
from gridcredit.tariff.rules import RuleBook

TOPICS = ("customers", "settlements")
"""Those of customers' money. The others have a fact for each hour, and are too long to read."""


def facts_of(event: Event, *, loosely: bool = False) -> list[Hashable]:
    """Return the keys of what an event states or moves: its own fact first.

    `loosely` gives one key to references that look alike.
    """
    spelt = reference_key if loosely else str
    if holdings := _moved_by(event):
        return [("holding", name and spelt(name)) for name in holdings]
    fields = vars(event)
    if "reference" in fields:
        return [(event.type, fields.get("scope"), spelt(fields["reference"]))]
    return [(event.type, event.fact(), fields.get("scope"), fields.get("day"))]


class StatedFacts:
    """Reads a partition when it is first asked about. It serves one upload or one command."""

    def __init__(self, bus: Bus, rules: RuleBook) -> None:
        self._bus, self._rules = bus, rules
        self._unparsed: dict[TopicPartition, dict[str, list[Incoming]]] = {}
        self._by_fact: dict[Hashable, list[tuple[Event, bytes]]] = defaultdict(list)
        self._retractions: dict[tuple[str, str], AnyRetraction] = {}

    async def about(self, event: Event) -> list[tuple[Event, bytes]]:
        """Return the events about an event's fact or one that looks alike, oldest first.

        Each comes with its message. The retracted are among them, and the held are not.
        """
        owner = owner_of(event)
        await self._read(event.topic, owner)
        found = self._by_fact[owner, facts_of(event, loosely=True)[0]]
        return sorted(found, key=lambda it: _in_order(it[0]))

    async def retraction_of(self, owner: str, event: str) -> AnyRetraction | None:
        """Return the retraction of an id, if there is one."""
        await self._read("customers" if owner else MARKET[0], owner)
        return self._retractions.get((owner, event))

    def add(self, event: Event, message: bytes) -> None:
        """Take in an event that is on the topics, or about to be."""
        if isinstance(event, AnyRetraction):
            self._retractions[owner_of(event), event.event] = event
        elif event.topic in TOPICS:
            for fact in set(facts_of(event, loosely=True)):
                self._by_fact[owner_of(event), fact].append((event, message))

    async def _read(self, topic: str, owner: str) -> None:
        place = (topic, partition_of(owner.encode(), self._bus.partitions)) if owner else MARKET
        if place not in self._unparsed:
            self._unparsed[place] = await self._by_owner(place)
        for message in self._unparsed[place].pop(owner, ()):
            with suppress(RejectedEvent):
                event = parse_event(value := message.value or b"")
                is_held = why_absurd(event, instant(message.timestamp), self._rules)
                is_in_place = (event.topic, owner_of(event)) == (topic, owner)
                if is_in_place and (not is_held or release_in(value)):
                    self.add(event, value)

    async def _by_owner(self, place: TopicPartition) -> dict[str, list[Incoming]]:
        offset, end = (await self._bus.bounds([place]))[place]
        found: dict[str, list[Incoming]] = defaultdict(list)
        messages: Iterable[Incoming]
        while offset < end:
            messages, offset = await self._bus.read_part(place, offset, end)
            for message in messages:
                if place != MARKET:
                    found[(message.key or b"").decode(errors="replace")].append(message)
                elif b"market_retraction" in (message.value or b""):
                    found[""].append(message)
        return found
