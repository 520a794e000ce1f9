"""The option that a monitor and a rebuild must agree on."""

import click

from gridcredit.monitor.options import MonitorOptions

history_days_option = click.option(
    "--history-days",
    type=click.IntRange(0, 36500),
    default=MonitorOptions.history_days,
    envvar="GRIDCREDIT_HISTORY_DAYS",
    help="Days for which closed, settled days stay in Redis, to explain the past.",
)
