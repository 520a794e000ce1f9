"""`gridcredit demo`."""

import asyncio
import logging
import sys
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import click

from gridcredit.cli.logs import start_logging
from gridcredit.cli.progress import progress
from gridcredit.cli.report import print_report
from gridcredit.cli.servers import server_options
from gridcredit.demo.hosting import Hosting
from gridcredit.demo.lines import Lines
from gridcredit.demo.run import Interrupted, run_demo
from gridcredit.demo.screen import Screen
from gridcredit.demo.script import write_script
from gridcredit.demo.servers import Servers
from gridcredit.files.rulebook import load_rules
from gridcredit.settings import Settings
from gridcredit.simulate.market import DEFAULT_DAY, Market

if TYPE_CHECKING:
    from gridcredit.simulate.recorded import RecordedPrices

_PATH = click.Path(exists=True, path_type=Path)
_PORTS = (*range(8080, 8112), 0)
_WARNINGS_SHOWN = 3
_say = partial(click.echo, err=True)


@click.command(context_settings={"show_default": True})
@click.option("--seed", type=int, default=Market.seed, help="The same seed gives the same report.")
@click.option(
    "--customers", type=click.IntRange(1, 2000), default=Market.customers, help="How many trade."
)
@click.option("--seconds", type=click.IntRange(0, 86400), default=32, help="How long it plays.")
@click.option(
    "--prices",
    multiple=True,
    type=_PATH,
    metavar="PATH...",
    help="NYISO's hourly price files, archives or folders, to clear the bids against and to take "
    "the rates from. Needs --day.",
)
@click.argument("more_prices", nargs=-1, type=_PATH, metavar="")
@click.option(
    "--day",
    type=click.DateTime(["%Y-%m-%d"]),
    metavar="YYYY-MM-DD",
    help=f"The market day; {DEFAULT_DAY} for synthetic prices.",
)
@click.option(
    "--port",
    type=click.IntRange(0, 65535),
    help=f"For the desk; else the first free from {_PORTS[0]}. 0 takes any.",
)
@click.option(
    "--stay-minutes",
    type=click.FloatRange(0, 10_080),
    default=30,
    help="How long the desk stays up after the day has played.",
)
@click.option(
    "--json", "as_json", is_flag=True, help="Run unpaced, serve nothing, and print only the report."
)
@server_options(data=False)
def command(
    seed: int,
    customers: int,
    seconds: int,
    prices: tuple[Path, ...],
    more_prices: tuple[Path, ...],
    day: datetime | None,
    port: int | None,
    stay_minutes: float,
    as_json: bool,
    settings: Settings,
) -> None:
    """Play a synthetic market day through the monitor, and watch it at the credit desk.

    It needs no server, and uses Kafka or Redis only if --kafka or --redis names one. There it works
    under a new prefix, and removes its topics and keys at the end.
    """
    if more_prices and not prices:
        raise click.UsageError(f"Unexpected argument {more_prices[0]}; paths go after --prices.")
    if prices and day is None:
        raise click.UsageError("--prices needs --day, the market day to play.")
    start_logging(level=logging.WARNING)
    recorded = _read(prices + more_prices) if prices else None
    first_day = day.date() if day else DEFAULT_DAY
    market = Market(seed=seed, customers=customers, first_day=first_day, prices=recorded)
    with progress("Making the market", 1) as advance:
        script = write_script(market, advance)
    _warn(recorded.warnings if recorded else [])

    origin = "NYISO's prices" if recorded else "synthetic prices and rates"
    heading = f"Market day {first_day}: fictional customers, {origin}."
    given = click.get_current_context().params
    kafka = settings.kafka if given["kafka"] else None
    servers = Servers(kafka, settings.redis if given["redis"] else None, settings.prefix)
    hosting = None if as_json else Hosting(_PORTS if port is None else [port], stay_minutes)
    run = partial(run_demo, script, 0 if as_json else seconds, market.rules, servers)
    try:
        if not as_json and Screen.is_possible():
            with Screen(heading) as screen:
                asyncio.run(run(screen, hosting))
        else:
            _say(heading)
            write = (lambda _: None) if as_json else click.echo
            asyncio.run(run(Lines(write, _say, lambda it: print_report(it, as_json)), hosting))
    except Interrupted as interruption:
        _say(f"Stopped by {interruption}.")
        sys.exit(128 + interruption.number)


def _read(paths: tuple[Path, ...]) -> "RecordedPrices":
    from gridcredit.files.prices.frame import read_prices
    from gridcredit.simulate.recorded import RecordedPrices

    with progress("Reading prices", 1) as advance:
        return RecordedPrices(read_prices(paths, advance), load_rules())


def _warn(warnings: list[str]) -> None:
    for warning in warnings[:_WARNINGS_SHOWN]:
        _say(f"warning: {warning}")
    if warnings[_WARNINGS_SHOWN:]:
        _say(f"warning: and {len(warnings) - _WARNINGS_SHOWN} more; `gridcredit rates` prints all")
