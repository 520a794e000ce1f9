"""`gridcredit monitor`."""

import asyncio
from pathlib import Path

import click

from gridcredit.cli.logs import start_logging
from gridcredit.cli.options import rules_option
from gridcredit.cli.servers import server_options
from gridcredit.monitor.options import MonitorOptions
from gridcredit.rulebook import load_rules
from gridcredit.settings import Settings


@click.command(context_settings={"auto_envvar_prefix": "GRIDCREDIT", "show_default": True})
@server_options()
@rules_option
@click.option(
    "--history-days",
    type=click.IntRange(0, 36500),
    default=MonitorOptions.history_days,
    help="Days for which closed, settled days stay in Redis, to explain the past.",
)
@click.option(
    "--session-seconds",
    type=click.FloatRange(1, 300),
    default=MonitorOptions.session_seconds,
    help="Seconds for which a silent monitor keeps its partitions.",
)
@click.option(
    "--clock/--no-clock",
    default=MonitorOptions.sends_clock,
    help="Put today's date on the market topic. Turn off to play a past period.",
)
@click.option("--verbose", is_flag=True, help="Also log what aiokafka and Faust say.")
def command(
    settings: Settings,
    rule_files: tuple[Path, ...],
    history_days: int,
    session_seconds: float,
    clock: bool,
    verbose: bool,
) -> None:
    """Read events from Kafka and keep each customer's requirement in Redis.

    Start several to share the partitions. SIGTERM or Ctrl-C finishes the batch and leaves.
    """
    from gridcredit.monitor.service import run_monitor

    start_logging(verbose=verbose)
    options = MonitorOptions(load_rules(rule_files), history_days, session_seconds, clock)
    asyncio.run(run_monitor(settings, options))
