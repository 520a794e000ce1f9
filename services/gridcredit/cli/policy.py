"""The options that say when alerts and calls go out."""

import functools
from collections.abc import Callable
from datetime import timedelta
from typing import Any

import click

from gridcredit.watch.policy import Policy

_DEFAULT = Policy()
_SECONDS = click.IntRange(0, 7 * 86400)


def _percents(_context: click.Context, _option: click.Parameter, text: str) -> tuple[int, ...]:
    percent = click.IntRange(1, 1000)
    return tuple(sorted({percent(part) for part in text.split(",")}))


def policy_options(function: Callable[..., None]) -> Callable[..., None]:
    """Add the options to a command, and hand them to it as one argument, `policy`."""

    @click.option(
        "--thresholds",
        default=",".join(map(str, _DEFAULT.thresholds)),
        callback=_percents,
        help="Percents of credit support in use at which to alert.",
    )
    @click.option(
        "--hysteresis",
        type=click.IntRange(0, 100),
        default=_DEFAULT.hysteresis,
        help="Percentage points by which a figure must fall below a threshold to clear it.",
    )
    @click.option(
        "--grace-seconds",
        type=_SECONDS,
        default=_DEFAULT.grace.seconds,
        help="Seconds that a shortfall must last before it is called, or a call amended.",
    )
    @click.option(
        "--incomplete-seconds",
        type=_SECONDS,
        default=_DEFAULT.incomplete_after.seconds,
        help="Seconds that a customer may have incomplete transactions before an alert.",
    )
    @functools.wraps(function)
    def command(
        *,
        thresholds: tuple[int, ...],
        hysteresis: int,
        grace_seconds: int,
        incomplete_seconds: int,
        **arguments: Any,
    ) -> None:
        waits = timedelta(seconds=grace_seconds), timedelta(seconds=incomplete_seconds)
        function(policy=Policy(thresholds, hysteresis, *waits), **arguments)

    return command
