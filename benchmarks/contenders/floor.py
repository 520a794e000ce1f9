"""The floor: aiokafka, our pydantic validation, and one Redis write a batch."""

import gc

from aiokafka import AIOKafkaConsumer
from redis.asyncio import Redis

from benchmarks.contenders import Job, Stopwatch
from gridcredit.bus.kafka import BYTES_PER_PARTITION
from gridcredit.events import parse_event
from gridcredit.runtime.event_loop import run_on_fast_loop


async def main(job: Job) -> None:
    watch, redis = Stopwatch(job.events), Redis.from_url(job.redis)
    consumer = AIOKafkaConsumer(
        *job.topics,
        bootstrap_servers=job.kafka,
        auto_offset_reset="earliest",
        fetch_max_wait_ms=100,
        max_partition_fetch_bytes=BYTES_PER_PARTITION,
    )
    await consumer.start()
    gc.disable()
    while True:
        polled = await consumer.getmany(timeout_ms=200)
        if not polled:
            continue
        watch.start()
        values = [message.value for messages in polled.values() for message in messages]
        for value in values:
            parse_event(value)
        batch = b"".join(values)
        await redis.rpush(f"{job.prefix}:floor", batch)
        if watch.count(len(values), len(batch)):
            watch.report()


if __name__ == "__main__":
    run_on_fast_loop(main(Job.given()))
