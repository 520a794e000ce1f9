"""Keep the monitors of earlier releases away from events that they would misread."""

from importlib.resources import files

from gridcredit.runtime import folder
from gridcredit.store.connecting._connection import Database
from gridcredit.store.layout._keys import FORMAT, layout_key

_SCRIPT = files(__package__).joinpath("fence.lua").read_text("utf-8")


async def fence_older_monitors(database: Database) -> None:
    """Call it before publishing a type of event that an earlier format does not have.

    A running monitor of an earlier release can commit nothing more, and exits when it claims
    again. Those of this release are not disturbed.
    """
    partitions = await database.partitions()
    with database.asking():
        await database.redis.hset(layout_key(database.prefix), mapping={"format": FORMAT})
        for number in range(partitions):
            await database.redis.eval(_SCRIPT, 1, database.keys(number).meta, FORMAT)
    if database.folder is not None:  # Its log outlives its state.
        its = folder.Folder(database.folder)
        if (book := its.book()).format < folder.FORMAT:
            its.save(book.model_copy(update={"format": folder.FORMAT}))
