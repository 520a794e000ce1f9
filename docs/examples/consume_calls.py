"""Act once on each revision of each collateral call: python consume_calls.py calls.db"""

import asyncio
import json
import os
import sqlite3
import sys
from decimal import Decimal

from aiokafka import AIOKafkaConsumer

TABLE = "CREATE TABLE IF NOT EXISTS calls (id TEXT PRIMARY KEY, revision INTEGER, message TEXT)"
KEEP_IF_NEWER = """
    INSERT INTO calls VALUES (?, ?, ?) ON CONFLICT (id) DO UPDATE
    SET revision = excluded.revision, message = excluded.message WHERE excluded.revision > revision
"""


def act(call):
    """Your workflow goes here. If it raises, the call comes again at the next start."""
    amount = Decimal(call["amount"])
    print(f"{call['id']} r{call['revision']} {call['action']}: {call['customer']} ${amount:,}")


async def main(path):
    database = sqlite3.connect(path)
    database.execute(TABLE)
    async with AIOKafkaConsumer(
        os.environ.get("GRIDCREDIT_PREFIX", "credit") + ".collateral-calls",
        bootstrap_servers=os.environ.get("GRIDCREDIT_KAFKA", "127.0.0.1:9092").split(","),
        group_id="collateral-workflow",
        auto_offset_reset="earliest",
        enable_auto_commit=False,
    ) as consumer:
        async for message in consumer:
            call = json.loads(message.value)
            with database:
                row = call["id"], call["revision"], message.value.decode()
                if database.execute(KEEP_IF_NEWER, row).rowcount:
                    act(call)
            await consumer.commit()


if __name__ == "__main__":
    sys.stdout.reconfigure(line_buffering=True)
    asyncio.run(main(sys.argv[1]))
