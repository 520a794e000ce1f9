"""Quix Streams with our formulas, and its own state store: RocksDB with a changelog topic.

The books stay in memory as ours do, and the store takes only each event's bytes and its customer's
requirement, with no serialising. It commits every five seconds, at least once.
"""

import gc
import secrets
import tempfile
from typing import Any

from quixstreams import Application

from benchmarks.contenders import Job, Stopwatch
from gridcredit.events import parse_event
from gridcredit.files.rulebook import load_rules
from gridcredit.ledger import Ledger


def main(job: Job, folder: str) -> None:
    watch, ledger = Stopwatch(job.events), Ledger(load_rules())
    app = Application(
        job.kafka,
        consumer_group=f"{job.prefix}-quix-{secrets.token_hex(4)}",
        auto_offset_reset="earliest",
        state_dir=folder,
        loglevel="ERROR",
        consumer_poll_timeout=0.1,
        consumer_extra_config={"fetch.queue.backoff.ms": 10, "queued.min.messages": 1_000_000},
        producer_extra_config={"linger.ms": 50, "queue.buffering.max.messages": 1_000_000},
    )

    def price(value: bytes, state: Any = None) -> None:
        watch.start()
        event: Any = parse_event(value)
        ledger.record(event)
        ledger.reprice()
        if state is not None:
            state.set_bytes(event.id, value)
            state.set_bytes("total", b"%d" % sum(ledger.books[event.customer].sums.cents.values()))
        if watch.count(1, len(value)):
            app.stop()  # Which commits what is left.

    for name in job.topics:
        topic = app.topic(name, value_deserializer="bytes", key_deserializer="bytes")
        app.dataframe(topic).update(price, stateful=not name.endswith(".market"))
    gc.disable()
    app.run()
    watch.report({name: its.requirement for name, its in ledger.totals().items()}, leave=False)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory(prefix="gridcredit-quix-") as scratch:
        main(Job.given(), scratch)
