"""A book's rule sets, from Redis as far as it has read, and from the market topic after that."""

import json
from collections.abc import AsyncIterator, Sequence
from contextlib import suppress
from datetime import datetime

from gridcredit.admission._admission import Admission
from gridcredit.admission._classify import Arrival, Verdict
from gridcredit.bus import MARKET, Bus, Incoming
from gridcredit.bus.cursor import parts_of
from gridcredit.errors import StateError
from gridcredit.events import RejectedEvent, parse_event
from gridcredit.events._rule_set import RuleSet
from gridcredit.events.catalog import MARKET_TOPIC
from gridcredit.events.corrections import MarketRetraction
from gridcredit.files.rulebook import rules_from_texts
from gridcredit.ledger import Ledger
from gridcredit.store.connecting._connection import Database
from gridcredit.store.layout._keys import layout_key
from gridcredit.store.layout._records import LIVE, instant, rule_texts_of
from gridcredit.store.logs._index import read_market_index


class RuleHistory:
    """A ledger that has only the rule sets and the market's retractions."""

    def __init__(self, stored: tuple[str, ...] | None) -> None:
        self.stored = stored
        """The rule files that the state was begun with, or `None` if there is no state."""
        self.ledger = Ledger(rules_from_texts(stored or ()))
        self.sets: list[RuleSet] = []
        """All that were published, even those that are retracted."""
        self.offset = 0
        """How far it has read the market topic."""

    async def catch_up(self, bus: Bus) -> None:
        """Take what the market topic has gained."""
        first, end = (await bus.bounds([MARKET]))[MARKET]
        async for message in messages_on_rules(bus, max(first, self.offset), end):
            self.take(message.value or b"", instant(message.timestamp))
        self.offset = end

    def take(self, message: bytes, appended: datetime | None = None) -> None:
        """Admit a message of the market topic as a monitor does."""
        with suppress(RejectedEvent):
            event = parse_event(message)
            if not isinstance(event, RuleSet | MarketRetraction):
                return
            found = Admission(self.ledger).receive(event, message, Arrival(None, appended))
            is_counted = found.verdict in (Verdict.ACCEPT, Verdict.IGNORE)
            if isinstance(event, RuleSet) and is_counted and event not in self.sets:
                self.sets.append(event)


async def read_rule_history(database: Database, bus: Bus, *, whole: bool = False) -> RuleHistory:
    """With `whole`, or if the state is damaged, the market topic is read from its start."""
    history = RuleHistory(await read_stored_rules(database))
    if not whole:
        with suppress(StateError, ValueError):
            history.offset = await _take_stored(database, history)
    await history.catch_up(bus)
    return history


async def read_logged_rules(bus: Bus, files: Sequence[str]) -> RuleHistory:
    """For a process that has no Redis. The rule `files` hold if the topic has no set."""
    history = RuleHistory(tuple(files))
    await history.catch_up(bus)
    return history


async def messages_on_rules(bus: Bus, first: int, end: int) -> AsyncIterator[Incoming]:
    """Yield those of a range of the market's messages that could change the rules."""
    async for messages in parts_of(bus, MARKET, first, end):
        for message in messages:
            if _may_bear_on_rules(message.value or b""):
                yield message


async def read_stored_rules(database: Database) -> tuple[str, ...] | None:
    """Return the rule files that the monitors were given, or `None` if nothing is stored.

    Formats 1 and 2 kept them nowhere else.
    """
    partitions = await database.partitions()
    with database.asking():
        if kept := await database.redis.hget(layout_key(database.prefix), "rules"):
            return tuple(json.loads(kept))
        for number in range(partitions):
            if b"rules" in (meta := await database.redis.hgetall(database.keys(number).meta)):
                return rule_texts_of(meta)
    return None


async def _take_stored(database: Database, history: RuleHistory) -> int:
    """Return the offset of the market topic at which the stored events end."""
    index = await read_market_index(database)
    async for _, chunks in index.reader.chunks(it for it in index.logs(LIVE) if it.day is None):
        for message in (message for chunk in chunks for message in chunk.messages):
            if _may_bear_on_rules(message):
                history.take(message)
    return index.progress.offsets.get(MARKET_TOPIC, 0)


def _may_bear_on_rules(message: bytes) -> bool:
    return b"rule_set" in message or b"market_retraction" in message
