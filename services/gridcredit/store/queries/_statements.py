"""The daily closing statements: each customer's figures as a day ended. They are kept for good."""

import json
from collections.abc import Mapping
from datetime import date

from pydantic import BaseModel

from gridcredit.ledger import Totals
from gridcredit.store.connecting._connection import Database
from gridcredit.store.layout._batch import Batch


class Closed(BaseModel, extra="allow"):
    """How one partition stood at its last commit of a day."""

    recorded: int
    """When that commit was made, in milliseconds."""
    lag: int | None
    """The messages that it had not read; null if it was catching up."""
    rules: str
    lacks_some: bool = False
    """Whether a move has brought it customers whose old partition had no statement of the day."""


def write_statement(batch: Batch, day: date, closed: Closed, entries: Mapping[str, str]) -> None:
    """Add a day's statement to a batch. `entries` are those of the report, as JSON."""
    delete_statement(batch, day)  # A clock that was ahead may have ended the day before.
    add_to_statement(batch, day, closed, entries)


def delete_statement(batch: Batch, day: date) -> None:
    """Have a batch delete any statement of a day."""
    batch.write("UNLINK", batch.lease.keys.statement(day))
    batch.write("HDEL", batch.lease.keys.statements, day.isoformat())


def add_to_statement(batch: Batch, day: date, closed: Closed, entries: Mapping[str, str]) -> None:
    """As `write_statement`, but keep the day's other entries."""
    keys, fields = batch.lease.keys, [part for pair in entries.items() for part in pair]
    batch.write_many("HSET", keys.statement(day), fields)
    batch.write("HSET", keys.statements, day.isoformat(), closed.model_dump_json())


async def read_closed_days(database: Database, partition: int) -> dict[date, Closed]:
    """Return the days for which a partition has a statement."""
    with database.asking():
        index = await database.redis.hgetall(database.keys(partition).statements)
    days = {date.fromisoformat(day.decode()): text for day, text in index.items()}
    return {day: Closed.model_validate_json(text) for day, text in days.items()}


async def read_statement(
    database: Database, partition: int, day: date, customer: str | None
) -> dict[str, Totals]:
    """Return a day's figures of one customer, if it had any, or of all in the partition."""
    key = database.keys(partition).statement(day)
    with database.asking():
        if customer is None:
            found = await database.redis.hgetall(key)
        else:
            found = {customer.encode(): await database.redis.hget(key, customer)}
    return {name.decode(): Totals.from_json(json.loads(it)) for name, it in found.items() if it}
