"""Make sure that a state may be written over."""

import asyncio

from gridcredit.errors import StateError
from gridcredit.monitor.worker import TICK_SECONDS
from gridcredit.store.connecting._connection import Database


async def vacate(database: Database, *, replace: bool, keep_statements: bool = False) -> None:
    """Return with the prefix empty. Refuse if it has state that is not to go, or is in use."""
    await _refuse_to_vacate(database, replace=replace)
    await database.clear(keep_statements=keep_statements)


async def _refuse_to_vacate(database: Database, *, replace: bool) -> None:
    await database.refuse_if_barred()
    if await database.partitions() and not replace:
        raise StateError(
            f"{database.name} already has state under {database.prefix!r}; --replace deletes it"
        )
    await refuse_if_written(database)


async def refuse_if_written(database: Database) -> None:
    """Refuse a state that a monitor is at work on."""
    if partitions := await database.partitions():
        before = await _commits(database, partitions)
        await asyncio.sleep(3 * TICK_SECONDS)
        if await _commits(database, partitions) != before:
            raise StateError(f"a monitor is writing under {database.prefix!r}; stop all of them")


async def _commits(database: Database, partitions: int) -> list[bytes | None]:
    with database.asking():
        return [
            await database.redis.hget(database.keys(n).meta, "commit") for n in range(partitions)
        ]
