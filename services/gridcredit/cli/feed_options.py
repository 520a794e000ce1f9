"""The options of the feed, which `feed` and `serve` share."""

import functools
from collections.abc import Callable
from datetime import datetime
from pathlib import Path
from typing import Any

import click

from gridcredit.cli.options import DAY
from gridcredit.cli.price_files import cache_folder
from gridcredit.feed.options import FeedOptions

# Option, field of the options, help, and what else click needs.
_OPTIONS: tuple[tuple[str, str, str, dict[str, Any]], ...] = (
    ("postings", "postings", "The feed's preferred site. Empty turns it off.", {"metavar": "URL"}),
    (
        "archive",
        "archive",
        "The site that it falls back on. Empty turns it off.",
        {"metavar": "URL"},
    ),
    (
        "prices-from",
        "prices_from",
        "The first day to send prices for. Without it the feed resumes, or begins a week ago.",
        {"type": DAY, "metavar": "YYYY-MM-DD"},
    ),
    (
        "history-from",
        "history_from",
        "The first day that rates look back on, if later than the rules say.",
        {"type": DAY, "metavar": "YYYY-MM-DD"},
    ),
    (
        "generators",
        "generators",
        "Also fetch the generator files, for the other buses and each TCC point's congestion.",
        {"is_flag": True},
    ),
    (
        "poll-seconds",
        "poll_seconds",
        "Seconds between polls.",
        {"type": click.FloatRange(0.1, 3600)},
    ),
)


def feed_folder(data: Path | None) -> Path:
    """Return where the feed keeps its files: with the book's folder, if there is one."""
    return data / "feed" if data else cache_folder("feed")


def feed_options(function: Callable[..., None]) -> Callable[..., None]:
    """Add the options to a command, and hand them to it as one argument, `feed_options`."""

    @functools.wraps(function)
    def command(**arguments: Any) -> None:
        given = {field: arguments.pop(field) for _, field, *_ in _OPTIONS}
        days: dict[str, Any] = {
            field: it.date() for field, it in given.items() if isinstance(it, datetime)
        }
        if any(day.year < 1999 for day in days.values()):
            raise click.UsageError("--prices-from and --history-from must be in 1999 or later")
        function(feed_options=FeedOptions(**given | days), **arguments)

    for name, field, text, more in reversed(_OPTIONS):
        variable = "GRIDCREDIT_" + field.upper()
        default = getattr(FeedOptions, field)
        click.option(
            f"--{name}", default=default, envvar=variable, show_envvar=True, help=text, **more
        )(command)
    return command
