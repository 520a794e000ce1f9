"""The one order between a customer's batches and the actions that lower its credit support.

They travel on different topics, so each side first shows itself and then looks for the other:

- The office sets this mark, reads the bids topic to its end, sends its event, and takes the mark
  away. A batch that has no decision yet makes it refuse.
- The gate, once it has a batch, looks for the mark and waits while it is there. It then reads the
  customers' topic to its end, and judges.

A batch that the office did not see was appended after the mark was set, so the gate finds the mark
or the event. One mark is enough, since the office holds the lock that all changes share.
"""

from contextlib import suppress

from gridcredit.errors import Unavailable
from gridcredit.store.connecting._connection import Database
from gridcredit.store.layout._keys import _lowering_key

_LASTS_MS = 60_000
"""A mark whose office has died ends after this long. No send takes as long."""


async def note_lowering(database: Database, customer: str) -> None:
    """Have a customer's batches wait."""
    with database.asking():
        await database.redis.set(_lowering_key(database.prefix), customer, px=_LASTS_MS)


async def end_lowering(database: Database) -> None:
    """Let them go on. If Redis is away, the mark ends by itself."""
    with suppress(Unavailable), database.asking():
        await database.redis.delete(_lowering_key(database.prefix))


async def customer_being_lowered(database: Database) -> str | None:
    """Return the customer whose batches must wait, if there is one."""
    with database.asking():
        name: bytes | None = await database.redis.get(_lowering_key(database.prefix))
    return name.decode() if name else None
