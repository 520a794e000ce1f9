"""Read the messages that are set aside, and that nobody has dealt with."""

from gridcredit.store.connecting._connection import Database
from gridcredit.store.layout._records import SetAside


async def read_set_aside(database: Database) -> list[SetAside]:
    """Return those of every partition, oldest first."""
    together = database.redis.pipeline(transaction=False)
    for keys in map(database.keys, range(await database.partitions())):
        together.hvals(keys.aside)
    with database.asking():
        answers = await together.execute()
    found = (SetAside.model_validate_json(text) for texts in answers for text in texts)
    return sorted((it for it in found if not it.dismissed), key=lambda it: (it.appended, it.offset))
