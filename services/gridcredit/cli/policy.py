"""The options that say when alerts and calls go out."""

import functools
from collections.abc import Callable
from dataclasses import replace
from datetime import timedelta
from typing import Any

import click

from gridcredit.watch.policy import Policy

_DEFAULT = Policy()
_SECONDS = click.IntRange(0, 7 * 86400)
_DOLLARS, _PERCENT = click.IntRange(0), click.IntRange(0, 1000)

# By option: the policy's field, the values allowed, and the help.
_OPTIONS = {
    "hysteresis": (
        "hysteresis",
        click.IntRange(0, 100),
        "Percentage points by which a figure must fall below a threshold to clear it.",
    ),
    "grace-seconds": (
        "grace",
        _SECONDS,
        "Seconds that a shortfall must last before it is called, or a call amended.",
    ),
    "incomplete-seconds": (
        "incomplete_after",
        _SECONDS,
        "Seconds that a customer may have incomplete transactions before an alert.",
    ),
    "cure-seconds": (
        "cure_after",
        _SECONDS,
        "Seconds that a fall in the requirement must last to cure a call.",
    ),
    "keep-due-days": (
        "keep_due_days",
        click.IntRange(0, 30),
        "Business days after a cure within which a new shortfall keeps the old due date.",
    ),
    "amend-dollars": ("amend_dollars", _DOLLARS, "The least move that a call is amended for."),
    "amend-seconds": ("amend_every", _SECONDS, "The least time between a call's amounts."),
    "amend-rise-percent": ("amend_rise_percent", _PERCENT, "A rise that does not wait for that."),
    "posting-seconds": (
        "posting_wait",
        _SECONDS,
        "The longest that a call waits for the rest of a DAM posting, or of a load of history.",
    ),
    "feed-seconds": (
        "feed_slack",
        _SECONDS,
        "Seconds after the market's timetable that a fact may come before an alert.",
    ),
    "outage-customers": (
        "outage_customers",
        click.IntRange(2),
        "So many customers with one kind of gap get one alert together.",
    ),
    "large-dollars": (
        "large_dollars",
        _DOLLARS,
        "Alert when one event releases most of a requirement of this size.",
    ),
    "odd-settlement-dollars": (
        "odd_settlement_dollars",
        _DOLLARS,
        "Alert when a settlement is off by over this from what its final prices imply...",
    ),
    "odd-settlement-percent": ("odd_settlement_percent", _PERCENT, "...and by over this share."),
    "flap-seconds": (
        "flap_window",
        _SECONDS,
        "An alert that came back twice in this time must be gone for as long to clear.",
    ),
}


def _percents(_context: click.Context, _option: click.Parameter, text: str) -> tuple[int, ...]:
    percent = click.IntRange(1, 1000)
    return tuple(sorted({percent(part) for part in text.split(",")}))


def policy_options(function: Callable[..., None]) -> Callable[..., None]:
    """Add the options to a command, and hand them to it as one argument, `policy`."""

    @functools.wraps(function)
    def command(*, thresholds: tuple[int, ...], **arguments: Any) -> None:
        fields: dict[str, Any] = {}
        for name, (field, kind, _) in _OPTIONS.items():
            value = arguments.pop(name.replace("-", "_"))
            fields[field] = timedelta(seconds=value) if kind is _SECONDS else value
        function(policy=replace(_DEFAULT, thresholds=thresholds, **fields), **arguments)

    for name, (field, kind, text) in reversed(_OPTIONS.items()):
        usual = getattr(_DEFAULT, field)
        default = int(usual.total_seconds()) if kind is _SECONDS else usual
        click.option(f"--{name}", type=kind, default=default, help=text)(command)
    return click.option(
        "--thresholds",
        default=",".join(map(str, _DEFAULT.thresholds)),
        callback=_percents,
        help="Percents of credit support in use at which to alert.",
    )(command)
