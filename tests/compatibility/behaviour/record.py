"""Record this code's behaviour: `python -m tests.compatibility.behaviour.record FOLDER [NAME...]`.

A record holds the steps too, so the test does not depend on how the histories are built.
"""

import asyncio
import os
import sys
import tempfile
from pathlib import Path

os.environ["GRIDCREDIT_SHIPPED_RULES_UNTIL"] = "2005-04-01"  # As in every test.

from tests.compatibility.behaviour.comparing import write_record
from tests.compatibility.behaviour.histories import HISTORIES
from tests.compatibility.behaviour.player import open_player
from tests.compatibility.behaviour.script import Script


async def record(name, path):
    with tempfile.TemporaryDirectory() as folder:
        async with open_player(Path(folder), in_folder=name == "commands") as player:
            script = Script(player)
            await HISTORIES[name](script)
    write_record(path, script.entries)


if __name__ == "__main__":
    target = Path(sys.argv[1])
    target.mkdir(exist_ok=True)
    for history in sys.argv[2:] or HISTORIES:
        asyncio.run(record(history, target / f"{history}.jsonl.xz"))
