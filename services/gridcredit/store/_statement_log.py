"""The closing statements on their topic, from which they come back if Redis is lost."""

import json
import logging
from collections.abc import Iterable, Iterator
from datetime import date
from typing import Any, Literal

from pydantic import BaseModel, ValidationError

from gridcredit.bus import _STATEMENTS, Bus, Incoming, Outgoing
from gridcredit.bus.cursor import parts_of
from gridcredit.store.connecting._connection import Database
from gridcredit.store.queries._statements import Closed, read_closed_days

log = logging.getLogger(__name__)

_PART_BYTES = 256 << 10
"""Well under the megabyte that a broker takes in one message by default."""


class LoggedStatement(BaseModel, extra="allow"):
    """One partition's statement of a day. A large one is sent in several parts."""

    type: Literal["closing_statement"] = "closing_statement"
    day: date
    partition: int
    partitions: int
    closed: Closed
    customers: dict[str, dict[str, Any]] = {}
    part: int = 1
    parts: int = 1
    withdrawn: bool = False
    """Whether it takes back the statement with this `closed`, which a wrong clock made early."""

    @property
    def identity(self) -> tuple[int, int, date, int]:
        return self.partition, self.partitions, self.day, self.closed.recorded

    def message(self) -> Outgoing:
        key = key_of(self.partition, self.partitions)
        return Outgoing(_STATEMENTS[0], key, self.model_dump_json().encode(), _STATEMENTS[1])


def key_of(partition: int, partitions: int) -> bytes:
    """Return the key of a partition's messages."""
    return b"%d/%d" % (partition, partitions)


class StatementJoiner:
    """Puts parts together. A statement whose sender died midway is left out, and comes again."""

    def __init__(self) -> None:
        self._parts: dict[object, dict[int, LoggedStatement]] = {}

    def whole_ones(self, messages: Iterable[Incoming]) -> Iterator[LoggedStatement]:
        """Yield each statement that the next messages of the topic complete."""
        for message in messages:
            try:
                part = LoggedStatement.model_validate_json(message.value or b"")
            except ValidationError:
                log.warning("offset %d of the statements' topic is not ours", message.offset)
                continue
            name = part.identity, part.parts
            self._parts.setdefault(name, {})[part.part] = part
            if len(self._parts[name]) == part.parts:
                for other in self._parts.pop(name).values():
                    part.customers |= other.customers
                yield part


async def publish_statement(bus: Bus, database: Database, head: LoggedStatement) -> None:
    """Send the stored statement that `head` names."""
    with database.asking():
        entries = await database.redis.hgetall(database.keys(head.partition).statement(head.day))
    shares: list[dict[str, Any]] = [{}]
    size = 0
    for name, entry in sorted(entries.items()):
        if size >= _PART_BYTES:
            shares.append({})
            size = 0
        shares[-1][name.decode()] = json.loads(entry)
        size += len(name) + len(entry)
    await bus.send(
        head.model_copy(update={"customers": share, "part": part, "parts": len(shares)}).message()
        for part, share in enumerate(shares, 1)
    )


async def publish_statements(bus: Bus, database: Database) -> None:
    """Send every stored statement that the topic lacks. No monitor need be running."""
    count = await database.partitions()
    stored = {}
    for number in range(count):
        for day, closed in sorted((await read_closed_days(database, number)).items()):
            head = LoggedStatement(day=day, partition=number, partitions=count, closed=closed)
            stored[head.identity] = head
    if not stored:
        return
    joiner, bounds = StatementJoiner(), (await bus.bounds([_STATEMENTS]))[_STATEMENTS]
    async for messages in parts_of(bus, _STATEMENTS, *bounds):
        for logged in joiner.whole_ones(messages):
            stored.pop(logged.identity, None)
    for head in stored.values():
        await publish_statement(bus, database, head)
