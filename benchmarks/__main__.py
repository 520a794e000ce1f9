"""Start Apache Kafka and a Redis with AOF on loopback, and take the measures that are asked for."""

import logging
import os
import platform
from importlib import import_module

import click

from benchmarks.bench import Bench
from gridcredit.runtime.embedded import embedded_redis
from tests.support.kafka import KafkaBroker
from tests.support.kafka_jars import kafka_version

MEASURES = (
    "throughput",
    "replay",
    "live",
    "growth",
    "recovery",
    "latency",
    "size",
    "market",
    "takeover",
    "check",
    "gate",
    "outlook",
    "rates",
    "load",
)


@click.command(context_settings={"show_default": True})
@click.argument("measures", nargs=-1, type=click.Choice(MEASURES))
@click.option("--rounds", type=click.IntRange(1, 20), default=3)
@click.option("--scale", type=click.FloatRange(0.02, 4), default=1.0, help="Of each workload.")
def main(measures: tuple[str, ...], rounds: int, scale: float) -> None:
    """Run it with nothing else at work on the machine. Figures are medians of the rounds."""
    logging.getLogger("aiokafka").setLevel(logging.CRITICAL)
    machine = f"{os.cpu_count()} cores, {platform.system()} {platform.machine()}"
    versions = f"Python {platform.python_version()}, Apache Kafka {kafka_version()}"
    click.echo(f"{machine}, {versions}, {rounds} rounds, scale {scale}")
    with (
        KafkaBroker(heap="1g") as broker,
        embedded_redis(aof=True, config=["--appendfsync", "everysec"]) as url,
    ):
        for name in measures or MEASURES:
            click.echo(name)
            import_module(f"benchmarks.{name}").measure(Bench(broker.bootstrap, url, rounds, scale))


if __name__ == "__main__":
    main()
