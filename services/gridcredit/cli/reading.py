"""Read event files for a command, naming each line that cannot be used."""

import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

import click

from gridcredit.cli.progress import progress
from gridcredit.eventfiles import read_messages
from gridcredit.events import Event, RejectedEvent, parse_event
from gridcredit.ledger import LateEvent

files_argument = click.argument(
    "files",
    nargs=-1,
    required=True,
    type=click.Path(exists=True, dir_okay=False, allow_dash=True, path_type=Path),
)

_LINES_PER_ADVANCE = 4096


@dataclass
class Skipped:
    """How many lines were not used."""

    rejected: int = 0
    late: int = 0


def read_events(files: Sequence[Path], take: Callable[[Event, bytes], object]) -> Skipped:
    """Pass each valid event, with its bytes, to `take`, which may refuse it as late."""
    skipped = Skipped()
    size = sum(path.stat().st_size for path in files if path.is_file())
    with progress("Reading events", size or None) as advance:
        for path in files:
            read = 0
            for number, message in read_messages(path):
                try:
                    take(parse_event(message), message)
                except RejectedEvent as error:
                    skipped.rejected += 1
                    print(f"{path}:{number}: rejected: {error}", file=sys.stderr)
                except LateEvent as error:
                    skipped.late += 1
                    print(f"{path}:{number}: set aside as late: {error}", file=sys.stderr)
                read += len(message)
                if number % _LINES_PER_ADVANCE == 0:
                    advance(read)
                    read = 0
    return skipped
