"""`gridcredit prices`: events from price files, or from NYISO's archive."""

import json
import sys
from datetime import UTC, date, datetime, timedelta
from itertools import chain, product
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from gridcredit.cli.options import DAY
from gridcredit.cli.price_files import PriceFiles, cache_folder, price_file_arguments, warn
from gridcredit.cli.progress import progress
from gridcredit.errors import InputError
from gridcredit.feed.options import FeedOptions
from gridcredit.tariff.calendar import day_start

if TYPE_CHECKING:
    from gridcredit.files.prices.archive import Archive


@click.command()
@price_file_arguments
@click.option("--from", "first", type=DAY, metavar="YYYY-MM-DD", help="The first market day.")
@click.option("--to", "last", type=DAY, metavar="YYYY-MM-DD", help="The last market day.")
@click.option("--time", "made", metavar="TIME", help="The events' time, if not now.")
@click.option(
    "--congestion",
    is_flag=True,
    help="Also print congestion_prices, reference_bus_price and places, from day-ahead files.",
)
@click.option(
    "--download",
    is_flag=True,
    help="Fetch the days --from and --to from NYISO: both markets, or that of --dam or --rt.",
)
@click.option("--generators", is_flag=True, help="Also fetch the files that have the other buses.")
@click.option(
    "--archive",
    "url",
    default=FeedOptions.archive,
    envvar="GRIDCREDIT_ARCHIVE",
    show_default=True,
    show_envvar=True,
    metavar="URL",
    help="NYISO's older site, which is asked first. Empty turns it off.",
)
@click.option(
    "--postings",
    envvar="GRIDCREDIT_POSTINGS",
    show_envvar=True,
    metavar="URL",
    help="The site for the days that it lacks: NYISO's, unless --archive names a mirror.",
)
@click.option(
    "--cache",
    type=click.Path(file_okay=False, path_type=Path),
    default=lambda: cache_folder("prices"),
    envvar="GRIDCREDIT_CACHE",
    show_default="~/.cache/gridcredit/prices",
    show_envvar=True,
    help="Where fetched files are kept.",
)
@click.option("--refresh", is_flag=True, help="Fetch again what the cache has.")
@click.option(
    "--timeout",
    type=click.FloatRange(0, 3600, min_open=True),
    default=30,
    show_default=True,
    help="Seconds to wait for a silent server.",
)
@click.option(
    "--retries",
    type=click.IntRange(0, 20),
    default=3,
    show_default=True,
    help="Further tries of a file that fails.",
)
def command(
    files: PriceFiles,
    first: datetime | None,
    last: datetime | None,
    made: str | None,
    download: bool,
    generators: bool,
    congestion: bool = False,
    **fetching: Any,
) -> None:
    """Print the prices of NYISO's files as events, one for each market and hour.

    PATHS are price files, zip archives, or folders of them. Warnings go to standard error.
    """
    from gridcredit.files.prices.archive import Archive
    from gridcredit.files.prices.congestion import day_ahead_events
    from gridcredit.history.events import event_warnings, price_events, stamped, within

    now = datetime.now(UTC)
    time = now if made is None else _instant(made)
    if any(day and not 1999 <= day.year <= 2199 for day in (first, last)):
        raise click.UsageError("--from and --to must be in the years 1999 to 2199")
    if first and last and first > last:
        raise click.UsageError("--from is after --to")
    fetched = []
    if download:
        if not (first and last):
            raise click.UsageError("--download needs --from and --to")
        if fetching.get("postings") is None:  # Whoever has a mirror may not want NYISO asked.
            is_mirror = fetching["url"] not in ("", FeedOptions.archive)
            fetching["postings"] = "" if is_mirror else FeedOptions.postings
        if not (fetching["url"] or fetching["postings"]):
            raise click.UsageError("--archive and --postings are both empty")
        archive = Archive(now=now, **fetching)
        fetched = _download(archive, files, generators, first.date(), last.date())
    start = day_start(first.date()) if first else None
    end = day_start(last.date() + timedelta(days=1)) if last else None
    history = within(files.read(fetched, components=congestion), start, end)
    warn(event_warnings(history, start, end))
    more, warnings = day_ahead_events(history) if congestion else ([], [])
    if congestion and not any(event["type"] == "congestion_prices" for event in more):
        warnings.append("the files have no whole day of day-ahead congestion")
    warn(warnings)
    printed = False
    for event in chain(price_events(history, time), (stamped(it, time) for it in more)):
        printed = True
        sys.stdout.write(json.dumps(event, separators=(",", ":")) + "\n")
    if not printed:
        when = " on those days" if first or last else ""
        raise InputError(f"the files have no final price{when}")


def _instant(text: str) -> datetime:
    from gridcredit.files.tables import dates

    try:
        return dates.to_instant(dates.to_written(text, None))
    except ValueError as error:
        raise click.BadParameter(f"{text!r} {error}", param_hint="--time") from None


def _download(
    archive: "Archive", files: PriceFiles, generators: bool, first: date, last: date
) -> list[Path]:
    kinds = ("zone", "gen") if generators else ("zone",)
    reports = list(product(files.bare_markets or ("DAM", "RT"), kinds))
    months = (last.year - first.year) * 12 + last.month - first.month + 1
    fetched = []
    with progress("Downloading", months * len(reports)) as advance:
        for market, kind in reports:
            for month in archive.files(market, kind, first, last):
                fetched += month
                advance(1)
    warn(archive.warnings)
    if not fetched:
        raise InputError(f"the archive has no prices from {first} to {last}")
    return fetched
