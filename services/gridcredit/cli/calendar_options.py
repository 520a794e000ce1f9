"""The options that say whether a monitor gives the date, and when it closes days."""

from collections.abc import Callable
from datetime import timedelta
from typing import Any

import click

from gridcredit.monitor.options import MonitorOptions

clock_option = click.option(
    "--clock/--no-clock",
    default=MonitorOptions.sends_clock,
    help="Put today's date on the market topic. Turn off to play a past period.",
)


def close_after_option(default: timedelta) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    """Hand a command `close_after`, which is `None` if days are not to close by themselves."""
    return click.option(
        "--close-after-days",
        "close_after",
        type=click.FloatRange(0, 36500),
        default=default.days,
        envvar="GRIDCREDIT_CLOSE_AFTER_DAYS",
        callback=lambda _context, _option, days: timedelta(days=days) if days > 0 else None,
        help="Close a day once every customer has settled it and it has been quiet for this long. "
        "With 0, only a closed_through event closes days.",
    )
