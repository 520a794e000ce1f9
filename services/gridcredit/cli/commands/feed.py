"""`gridcredit feed`."""

import asyncio
import signal
from dataclasses import replace
from functools import partial
from pathlib import Path

import click

from gridcredit.admission._rule_sets import read_logged_rules
from gridcredit.bus.opening import open_bus
from gridcredit.cli._what_if import rules_asked
from gridcredit.cli.feed_options import feed_folder, feed_options
from gridcredit.cli.logs import start_logging
from gridcredit.cli.options import rules_option
from gridcredit.cli.servers import server_options
from gridcredit.feed.options import FeedOptions
from gridcredit.settings import Settings
from gridcredit.tariff.rules import RuleBook


@click.command(context_settings={"show_default": True})
@feed_options
@click.option(
    "--folder",
    type=click.Path(file_okay=False, path_type=Path),
    envvar="GRIDCREDIT_FEED_FOLDER",
    show_envvar=True,
    help="Where files and the cursor are kept: feed/ in --data, or else ~/.cache/gridcredit/feed.",
)
@click.option("--once", is_flag=True, help="Catch up and stop. Exit with 1 if anything is wrong.")
@rules_option
@server_options(redis=False, begins=True)
def command(
    feed_options: FeedOptions,
    folder: Path | None,
    once: bool,
    rule_files: tuple[Path, ...],
    settings: Settings,
) -> None:
    """Keep prices, congestion and rates current from NYISO's public files.

    It sends each fact once, and again when NYISO corrects it. What it cannot do, it says in a
    feed_status event. It makes rates by the book's rules, unless --rules names others.
    """
    start_logging()
    folder = folder or feed_folder(settings.data)
    run = _catch_up if once else _follow
    asyncio.run(run(settings, folder, rules_asked(rule_files), feed_options))


async def _follow(settings: Settings, folder: Path, rules: RuleBook, options: FeedOptions) -> None:
    from gridcredit.feed._by_the_book import run_feed_by_the_books_rules
    from gridcredit.feed.run import run_feed

    stop = asyncio.Event()
    async with open_bus(settings) as bus:
        for number in (signal.SIGTERM, signal.SIGINT):
            asyncio.get_running_loop().add_signal_handler(number, stop.set)
        if rules.is_pinned:
            await run_feed(bus, folder, rules, options, stop)
        else:
            read_history = partial(read_logged_rules, bus, rules.overlays)
            await run_feed_by_the_books_rules(bus, read_history, folder, options, stop)


async def _catch_up(
    settings: Settings, folder: Path, rules: RuleBook, options: FeedOptions
) -> None:
    from gridcredit.feed.run import open_feed

    options = replace(options, patience_seconds=0)
    async with open_bus(settings) as bus:
        if not rules.is_pinned:
            rules = (await read_logged_rules(bus, rules.overlays)).ledger.market.rules
        async with open_feed(bus, folder, rules, options) as feed:
            while await feed.poll():
                pass
    click.echo(f"Sent {feed.sent.count} events.")
    if feed.status.faults:
        raise SystemExit(1)
