"""A Faust agent that does nothing or, with `--price`, prices each event and stores it in Redis."""

import asyncio
import gc
import secrets
import sys
from collections.abc import AsyncIterator
from typing import Any

from redis.asyncio import Redis

from benchmarks.contenders import Job, Stopwatch
from gridcredit.events import parse_event
from gridcredit.files.rulebook import load_rules
from gridcredit.ledger import Ledger
from gridcredit.runtime.faust_app import faust_app, faust_worker
from gridcredit.settings import KafkaSettings, Settings
from gridcredit.store.layout._records import compact_json, position_field


async def main(job: Job, prices: bool) -> None:
    watch, ledger = Stopwatch(job.events), Ledger(load_rules())
    redis: Any = Redis.from_url(job.redis)
    key = f"{job.prefix}:faust"

    async def price(value: bytes) -> None:
        """Up to three calls: the fact, the positions that moved, and their customers' totals."""
        ledger.record(parse_event(value))
        await redis.rpush(f"{key}:facts", value)
        if moved := ledger.reprice():
            amounts = {position_field(each): each.cents for each in moved}
            await redis.hset(f"{key}:positions", mapping=amounts)
            books = {each.sums.customer: ledger.books[each.sums.customer] for each in moved}
            totals = {name: compact_json(book.totals().to_json()) for name, book in books.items()}
            await redis.hset(f"{key}:totals", mapping=totals)

    async def agent(stream: AsyncIterator[bytes]) -> None:
        async for value in stream:
            watch.start()
            if prices:
                await price(value)
            if watch.count(1, len(value)):
                totals = {name: its.requirement for name, its in ledger.totals().items()}
                watch.report(totals if prices else None)

    settings = Settings(KafkaSettings(job.kafka), prefix=job.prefix)
    async with faust_app(settings, f"faust-{secrets.token_hex(4)}") as app:
        app.agent(app.topic(*job.topics))(agent)
        gc.disable()
        await faust_worker(app).start()


if __name__ == "__main__":
    asyncio.run(main(Job.given(), "--price" in sys.argv))
