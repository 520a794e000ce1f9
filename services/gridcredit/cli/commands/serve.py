"""`gridcredit serve`."""

import asyncio
from collections.abc import Mapping
from contextlib import ExitStack
from dataclasses import replace
from datetime import timedelta
from pathlib import Path
from typing import TYPE_CHECKING

import click

from gridcredit.cli.calendar_options import clock_option, close_after_option
from gridcredit.cli.data import FOLDER, in_folder, named_servers
from gridcredit.cli.desk_options import desk_options
from gridcredit.cli.feed_options import feed_folder, feed_options
from gridcredit.cli.gate_options import pool_option
from gridcredit.cli.history_days import history_days_option
from gridcredit.cli.logs import start_logging
from gridcredit.cli.mail_options import how_to_pay_option, mailroom_of
from gridcredit.cli.options import EXISTING_FILE, rules_option
from gridcredit.cli.policy import policy_options
from gridcredit.cli.reading import nyiso_options, stated_options
from gridcredit.cli.receivers import attempt_option, optional_receiver_options
from gridcredit.cli.servers import server_options
from gridcredit.feed.options import FeedOptions
from gridcredit.files.rulebook import load_rules
from gridcredit.monitor.options import MonitorOptions
from gridcredit.monitor.process._calendar import CLOSE_AFTER
from gridcredit.notifier.options import NotifierOptions, Route
from gridcredit.runtime.folder import Folder
from gridcredit.runtime.folder_state import own_state
from gridcredit.settings import Settings
from gridcredit.watch.policy import Policy

if TYPE_CHECKING:
    from gridcredit.desk.server import Address
    from gridcredit.desk.tokens import Tokens

_USUAL_FOLDER = Path("gridcredit-data")


@click.command(context_settings={"auto_envvar_prefix": "GRIDCREDIT", "show_default": True})
@click.argument("files", nargs=-1, type=EXISTING_FILE)
@click.option(
    "--data",
    type=FOLDER,
    help=f"The folder for the book and its inbox; ./{_USUAL_FOLDER} if no servers are named.",
)
@desk_options
@nyiso_options
@rules_option
@policy_options
@history_days_option
@pool_option
@close_after_option(CLOSE_AFTER)
@clock_option
@click.option("--feed", is_flag=True, help="Keep prices and rates current from NYISO's sites.")
@feed_options
@how_to_pay_option
@optional_receiver_options
@attempt_option
@server_options(data=False)
def command(
    files: tuple[Path, ...],
    data: Path | None,
    address: "Address",
    tokens: "Tokens | None",
    rule_files: tuple[Path, ...],
    policy: Policy,
    history_days: int,
    pool_seconds: float,
    close_after: timedelta | None,
    clock: bool,
    feed: bool,
    feed_options: FeedOptions,
    routes: Mapping[str, Route],
    attempt_seconds: float,
    settings: Settings,
    how_to_pay: Path | None,
) -> None:
    """Run the monitor, the desk and the notifier in one process, on your own book.

    The book is kept in a folder, and needs no server. With --kafka and --redis it is kept there,
    and the folder is only an inbox. FILES are taken at the start, unless they were before.
    """
    from gridcredit.serve.run import Service, run_service

    start_logging()
    options = MonitorOptions(load_rules(rule_files), policy, history_days, sends_clock=clock)
    options = replace(options, pool_seconds=pool_seconds)
    on_servers = _is_on_servers(data)
    folder = Folder(data or _USUAL_FOLDER) if data or not on_servers else None
    with ExitStack() as stack:
        valkey, where = None, f"on Kafka at {settings.kafka.servers}"
        if folder:
            stack.enter_context(folder.owned())
        if folder and not on_servers:
            settings = in_folder(settings, folder.path, begin=True)
            folder.refuse_if_moved()
            valkey, where = stack.enter_context(own_state(folder)), f"in {folder.path}"
            settings = replace(settings, redis=valkey.settings)
        if folder:
            with folder.using():
                folder.inbox.mkdir(exist_ok=True)

        def announce(url: str) -> None:
            click.echo(f"The book is {where}.", err=True)
            if folder:
                click.echo(f"Files put in {folder.inbox} are taken.", err=True)
            if not routes:
                click.echo("No receiver is set, so alerts and calls reach only the desk.", err=True)
            click.echo(f"The desk is at {url}")

        service = Service(
            settings=settings,
            monitor=options,
            close_after=close_after,
            address=address,
            tokens=tokens,
            mailroom=mailroom_of(dict(click.get_current_context().params)),
            notifier=NotifierOptions(routes, attempt_seconds=attempt_seconds),
            valkey=valkey,
            inbox=folder.inbox if folder else None,
            files=files,
            reading=stated_options(),
            feed=(feed_folder(folder.path if folder else None), feed_options) if feed else None,
        )
        asyncio.run(run_service(service, announce))


def _is_on_servers(data: Path | None) -> bool:
    servers = named_servers()
    if len(servers) == 1:
        [name] = servers
        raise click.UsageError(
            f"Only --{name} (GRIDCREDIT_{name.upper()}) is set. Name both Kafka and Redis to use "
            "them, or neither to keep the book in the folder."
        )
    if servers and data and (book := Folder(data).manifest()) and not book.moved_to:
        raise click.UsageError(
            f"{data} holds a book of its own, and Kafka and Redis are named too. Unset them to "
            "serve that book, or take it to them with `gridcredit move`."
        )
    return bool(servers)
