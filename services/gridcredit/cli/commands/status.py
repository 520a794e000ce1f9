"""`gridcredit status`."""

import asyncio
import time
from collections.abc import Sequence
from pathlib import Path

import click

from gridcredit.bus import TopicPartition
from gridcredit.bus.opening import open_bus
from gridcredit.cli._trial import print_trial
from gridcredit.cli._what_if import announce_what_if
from gridcredit.cli.options import EXISTING_FILE, json_option
from gridcredit.cli.report import print_report
from gridcredit.cli.servers import server_options
from gridcredit.files.terminal import columns
from gridcredit.library._rule_trial import RuleTrial, try_rules
from gridcredit.monitor.offsets import input_places
from gridcredit.runtime.folder import Folder
from gridcredit.settings import Settings
from gridcredit.store.connecting._connection import open_database
from gridcredit.store.queries._status import Status, read_status
from gridcredit.tariff.calendar import local_text
from gridcredit.tariff.rules import RuleBook
from gridcredit.watch._health import FEEDS, PartitionHealth


@click.command()
@server_options(kafka=False)
@json_option
@click.option("--check", is_flag=True, help="Exit with 1 if there is any warning.")
@click.option(
    "--rules",
    "rule_files",
    multiple=True,
    type=EXISTING_FILE,
    help="Show who would be short under this rule set. It changes nothing. May be repeated.",
)
def command(
    settings: Settings, as_json: bool, check: bool, rule_files: Sequence[Path] = ()
) -> None:
    """Print the report from Redis and, without --json, the newest hour that each feed covers.

    Standard error warns of figures that are missing, out of date, or priced by mixed rules, and
    of messages that are held, late or rejected and that nobody has dealt with.
    """
    status, unread = asyncio.run(_read(settings))
    if rule_files:
        trial = asyncio.run(_try(settings, announce_what_if(rule_files)))
        print_trial(trial, status, as_json)
    else:
        print_report(status.report, as_json, status.faults())
        if not as_json and status.partitions:
            click.echo("\n".join(_feeds(status.signals())))
    warnings = status.faults() + status.delays(time.time()) + status.uncounted()
    if unread:
        messages = "1 message in the log is" if unread == 1 else f"{unread} messages in the log are"
        warnings.append(f"`gridcredit serve` is not running, and {messages} not counted yet")
    for warning in warnings:
        click.echo(f"warning: {warning}", err=True)
    if check and warnings:
        raise SystemExit(1)


def _feeds(signals: PartitionHealth) -> list[str]:
    hours, behind = signals.feeds, signals.feeds_behind()
    rows = [("Feed", "Newest hour", "")]
    for feed, fact in FEEDS.items():
        newest = local_text(hours[feed]) if feed in hours else "none"
        rows.append((fact, newest, "behind" if feed in behind else ""))
    return [line.rstrip() for line in columns(rows)]


async def _try(settings: Settings, rules: RuleBook) -> RuleTrial:
    async with open_database(settings) as database:
        return await try_rules(database, rules)


async def _read(settings: Settings) -> tuple[Status, int]:
    """Also count what a folder's log has gained since `serve` stopped."""
    async with open_database(settings) as database:
        status = await read_status(database)
    if settings.data is None or Folder(settings.data).is_owned():
        return status, 0
    unread: dict[TopicPartition, int] = {}
    async with open_bus(settings) as bus:
        for number, progress in enumerate(status.partitions or [None] * bus.partitions):
            for place, (_, end) in (await bus.bounds(input_places(number))).items():
                read = progress.offsets.get(place[0], 0) if progress else 0
                unread[place] = max(end - read, unread.get(place, 0))
    return status, sum(unread.values())
