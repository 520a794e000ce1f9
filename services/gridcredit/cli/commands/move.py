"""`gridcredit move`."""

import asyncio
import logging
import os
from collections.abc import Callable
from contextlib import AsyncExitStack, ExitStack
from dataclasses import replace
from pathlib import Path

import click
from click.core import ParameterSource

from gridcredit.bus.local import begin_book
from gridcredit.bus.opening import open_bus
from gridcredit.cli.data import FOLDER, FOLDER_PARTITIONS, with_state
from gridcredit.cli.history_days import history_days_option
from gridcredit.cli.logs import start_logging
from gridcredit.cli.options import rules_option
from gridcredit.cli.progress import progress
from gridcredit.cli.servers import server_options
from gridcredit.errors import InputError
from gridcredit.files.rulebook import load_rules
from gridcredit.monitor.options import MonitorOptions
from gridcredit.recovery.move import Moved, Site, move
from gridcredit.runtime.collector import collector_paused
from gridcredit.runtime.folder import Folder
from gridcredit.settings import Settings
from gridcredit.store.connecting._connection import open_database
from gridcredit.tariff.money import format_cents


@click.command()
@click.option("--data", type=FOLDER, envvar="GRIDCREDIT_DATA", help="Move this folder's book.")
@click.option("--to-kafka", help="The new bootstrap servers; else those of --kafka.")
@click.option("--to-redis", help="The new Redis URL; else that of --redis.")
@click.option("--to-prefix", help="The new prefix; else that of --prefix, or the book's own.")
@click.option("--to-data", type=FOLDER, help="Move it to a new folder, and not to servers.")
@rules_option
@history_days_option
@server_options(data=False)
def command(
    data: Path | None,
    to_kafka: str | None,
    to_redis: str | None,
    to_prefix: str | None,
    to_data: Path | None,
    rule_files: tuple[Path, ...],
    history_days: int,
    settings: Settings,
) -> None:
    """Move a book, with its calls, from a folder to Kafka and Redis, or to a new prefix.

    Stop `serve`, or the monitors, notifiers and producers, first. --partitions sets the new count.
    The old book is retired only once the new one gives the same figures. If the move is cut
    short, run it again.
    """
    context = click.get_current_context()
    given = context.params
    if to_data and (to_kafka or to_redis):
        raise click.UsageError("Give --to-data, or servers to move to, but not both.")
    if data and not to_data and not ((to_kafka or given["kafka"]) and (to_redis or given["redis"])):
        raise click.UsageError("Name the servers to move to, with --to-kafka and --to-redis.")
    if not (data or to_data or to_kafka or to_prefix):
        raise click.UsageError("Name a folder to move with --data, or give --to-prefix.")
    start_logging(level=logging.WARNING)
    source = replace(settings, data=data, prefix=Folder(data).book().prefix) if data else settings
    kafka = replace(settings.kafka, servers=to_kafka or settings.kafka.servers)
    redis = replace(settings.redis, url=to_redis or settings.redis.url)
    if password := os.environ.get("GRIDCREDIT_TO_REDIS_PASSWORD"):
        redis = replace(redis, password=password, password_file=None)
    names_prefix = context.get_parameter_source("prefix") is not ParameterSource.DEFAULT
    target = Settings(kafka, redis, to_prefix or (settings if names_prefix else source).prefix)
    if to_data:
        if data and data.resolve() == to_data.resolve():
            raise InputError(f"{data} is the folder that the book is in; name a new one")
        book = begin_book(Folder(to_data), target.prefix, kafka.partitions or FOLDER_PARTITIONS)
        target = replace(target, data=to_data, prefix=book.prefix)
    options = MonitorOptions(load_rules(rule_files), history_days=history_days)
    with ExitStack() as stack:
        both = [stack.enter_context(with_state(it, alone=True)) for it in (source, target)]
        with progress("Moving", 1) as advance, collector_paused():
            where, moved = asyncio.run(_move(both[0], both[1], options, advance))
    customers = moved.report.customers
    total = format_cents(sum(its.requirement for its in customers.values()), grouped=True)
    click.echo(f"Moved {moved.messages:,} messages to {where}.")
    proof = "Every figure matches" if moved.compared else "The source had no figures to compare"
    click.echo(f"{proof}: {len(customers):,} customers need ${total} in all.")


async def _move(
    source: Settings, target: Settings, options: MonitorOptions, advance: Callable[[float], None]
) -> tuple[str, Moved]:
    async with AsyncExitStack() as stack:

        async def opened(settings: Settings, *, create: bool) -> Site:
            database = await stack.enter_async_context(open_database(settings))
            await database.partitions()  # Find a wrong address before any topic is made.
            bus = await stack.enter_async_context(open_bus(settings, create=create))
            return Site(settings, bus, database)

        old, new = await opened(source, create=False), await opened(target, create=True)
        if target.kafka.partitions not in (None, new.bus.partitions):
            raise InputError(f"{new.name} has {new.bus.partitions} partitions; give a new prefix")
        return new.name, await move(old, new, options, advance)
