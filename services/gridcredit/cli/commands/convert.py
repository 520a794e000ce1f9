"""`gridcredit convert`."""

import sys
from pathlib import Path

import click

from gridcredit.cli.reading import EventFiles, nyiso_options
from gridcredit.errors import InputError
from gridcredit.events.tcc_results import TccRound
from gridcredit.files.events import STANDARD_INPUT
from gridcredit.files.prices.sources import files_under


@click.command()
@click.argument(
    "paths", nargs=-1, required=True, type=click.Path(exists=True, allow_dash=True, path_type=Path)
)
@nyiso_options
def command(paths: tuple[Path, ...]) -> None:
    """Print the events in NYISO's own files, or in tables, as JSON Lines.

    Each PATH is a file, a zip archive or a folder. A row that cannot be used is named on standard
    error, the rest are printed, and the exit status is 1.
    """
    events = EventFiles([file for path in paths for file in _files(path)])
    finals: dict[tuple[str, str], int] = {}
    for event, message in events:
        if isinstance(event, TccRound) and event.final and event.term != "one_month":
            other = finals.setdefault((event.auction_month, event.term), event.round)
            if other != event.round:
                events.say(f"warning: rounds {other} and {event.round} are both marked as final")
        sys.stdout.buffer.write(message + b"\n")
    if events.rejected:
        raise SystemExit(1)


def _files(path: Path) -> list[Path]:
    files = [path] if path == STANDARD_INPUT else files_under(path)
    if not files:
        raise InputError(f"{path}: the folder holds no files")
    return files
