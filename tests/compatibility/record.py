"""Write a folder that pins what this release stores: `python -m tests.compatibility.record DIR`.

It takes the events in DIR/events.jsonl, which must leave a day archived and a call open.
"""

import asyncio
import json
import sys
from pathlib import Path

from gridcredit.embedded import embedded_redis  # These paths work in every release.
from gridcredit.rulebook import rules_from_texts

from gridcredit.recovery.backup import back_up
from tests.support.rig import open_rig

RULES = """name = "Ours"
effective = 2000-01-01
[collateral_calls]
section = "our policy"
threshold = 500
"""
OUTPUTS = ("alerts", "collateral-calls", "dead-letters")


async def record(folder, url):
    *lines, last = (folder / "events.jsonl").read_bytes().splitlines()
    options = {"rules": rules_from_texts((RULES,)), "history_days": 1000}
    async with open_rig(url, "credit", now="2026-06-01T10:00:00-04:00", **options) as rig:
        for line in lines:
            await rig.play(line, after=0.3)
        await rig.settle()
        await rig.play(after=61)
        await rig.settle()
        published = [
            [topic, number, json.loads(message.value)]
            for (topic, number), log in sorted(rig.topics.logs.items())
            for message in log * (topic in OUTPUTS)
        ]
        rig.send(last)  # What it has to say stays in the stored outbox.
        await rig.worker.step({0, 1})
        with (folder / "state.jsonl").open("wb") as file:
            await back_up(rig.database, file)
        (folder / "report.json").write_text(json.dumps(await rig.report(), indent=1) + "\n")
    (folder / "published.jsonl").write_text("".join(json.dumps(it) + "\n" for it in published))


if __name__ == "__main__":
    with embedded_redis() as server:
        asyncio.run(record(Path(sys.argv[1]), server))
