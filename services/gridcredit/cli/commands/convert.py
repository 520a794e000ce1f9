"""`gridcredit convert`."""

import sys
from pathlib import Path
from typing import get_args

import click

from gridcredit.cli.price_files import PriceFiles, market_options
from gridcredit.cli.reading import EventFiles, nyiso_options
from gridcredit.errors import InputError
from gridcredit.files.events import STANDARD_INPUT
from gridcredit.files.prices.markets import Market
from gridcredit.files.prices.sources import files_under


@click.command()
@click.argument("paths", nargs=-1, type=click.Path(exists=True, allow_dash=True, path_type=Path))
@nyiso_options
@market_options
def command(paths: tuple[Path, ...], dam: tuple[str, ...], rt: tuple[str, ...]) -> None:
    """Print the events in NYISO's own files, or in tables, as JSON Lines.

    Each PATH is a file, a zip archive or a folder. A row that cannot be used is named on standard
    error, the rest are printed, and the exit status is 1.
    """
    given = PriceFiles(paths, dam, rt, ())
    markets: dict[Path, Market] = {}
    for market in get_args(Market):
        for file in (file for path in given.named_as(market) for file in _files(path)):
            if markets.setdefault(file, market) != market:
                raise InputError(f"{file}: is given with both --dam and --rt")
    files = [file for path in paths for file in _files(path) if file not in markets]
    if not files and not markets:
        raise click.UsageError("Missing argument 'PATHS...'.")
    events = EventFiles([*files, *markets], markets, given.usual)
    for _, message in events:
        sys.stdout.buffer.write(message + b"\n")
    if events.rejected:
        raise SystemExit(1)


def _files(path: Path) -> list[Path]:
    files = [path] if path == STANDARD_INPUT else files_under(path)
    if not files:
        raise InputError(f"{path}: the folder holds no files")
    return files
