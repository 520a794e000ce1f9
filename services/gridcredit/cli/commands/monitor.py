"""`gridcredit monitor`."""

from dataclasses import replace
from datetime import timedelta
from pathlib import Path

import click

from gridcredit.cli.calendar_options import clock_option, close_after_option
from gridcredit.cli.gate_options import pool_option
from gridcredit.cli.history_days import history_days_option
from gridcredit.cli.listen import listen_options
from gridcredit.cli.logs import speak_as, start_logging
from gridcredit.cli.options import rules_option
from gridcredit.cli.policy import policy_options
from gridcredit.cli.servers import server_options
from gridcredit.files.rulebook import load_rules
from gridcredit.monitor.options import MonitorOptions
from gridcredit.runtime.event_loop import run_on_fast_loop
from gridcredit.runtime.probes import Listen
from gridcredit.runtime.workers import Parent, run_workers
from gridcredit.settings import Settings
from gridcredit.watch.policy import Policy


@click.command(context_settings={"auto_envvar_prefix": "GRIDCREDIT", "show_default": True})
@server_options(data=False)
@click.option(
    "--workers",
    type=click.IntRange(1, 256),
    default=1,
    help="Processes that share the partitions. Each uses a core.",
)
@rules_option
@policy_options
@history_days_option
@pool_option
@click.option(
    "--session-seconds",
    type=click.FloatRange(1, 300),
    default=MonitorOptions.session_seconds,
    help="Seconds for which a silent monitor keeps its partitions.",
)
@clock_option
@close_after_option(timedelta(0))
@listen_options(default_port=9464)
@click.option(
    "--metric-customers",
    type=click.IntRange(0),
    default=MonitorOptions.metric_customers,
    help="The most customers that get series of their own: those who are shortest of credit.",
)
@click.option("--verbose", is_flag=True, help="Also log what aiokafka and Faust say.")
def command(
    settings: Settings,
    workers: int,
    rule_files: tuple[Path, ...],
    policy: Policy,
    history_days: int,
    pool_seconds: float,
    session_seconds: float,
    clock: bool,
    close_after: timedelta | None,
    listen: Listen,
    metric_customers: int,
    verbose: bool,
) -> None:
    """Read events from Kafka and keep each customer's requirement in Redis.

    Start several to share the partitions. SIGTERM or Ctrl-C finishes the batch and leaves.
    """
    from gridcredit.monitor.process._service import run_monitor

    start_logging(verbose=verbose)
    options = MonitorOptions(
        load_rules(rule_files), policy, history_days, session_seconds, clock, metric_customers
    )
    options = replace(options, pool_seconds=pool_seconds)

    def work(probes: Listen | Parent) -> None:
        if isinstance(probes, Parent):
            speak_as(f"worker {probes.worker}")
        run_on_fast_loop(run_monitor(settings, options, probes, close_after=close_after))

    if workers == 1:
        work(listen)
    else:
        run_workers(workers, listen, work)
