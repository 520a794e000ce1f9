"""Read event files for a command, naming each line that cannot be used."""

import sys
from collections.abc import Iterator, Sequence
from pathlib import Path

import click

from gridcredit.cli.progress import progress
from gridcredit.eventfiles import read_messages
from gridcredit.events import Event, RejectedEvent, parse_event

EVENT_FILE = click.Path(exists=True, dir_okay=False, allow_dash=True, path_type=Path)

files_argument = click.argument("files", nargs=-1, required=True, type=EVENT_FILE)

_BYTES_PER_ADVANCE = 1 << 20


class EventFiles:
    """Iterates over the valid events of some files, each with its bytes."""

    def __init__(self, files: Sequence[Path]) -> None:
        self.rejected = 0
        self._files = files
        self._path = Path()
        self._line = 0

    def __iter__(self) -> Iterator[tuple[Event, bytes]]:
        size = sum(path.stat().st_size for path in self._files if path.is_file())
        read = 0
        with progress("Reading events", size or None) as advance:
            for path in self._files:
                self._path = path
                for line, message in read_messages(path):
                    self._line = line
                    try:
                        yield parse_event(message), message
                    except RejectedEvent as error:
                        self.rejected += 1
                        self.say(f"rejected: {error}")
                    read += len(message)
                    if read > _BYTES_PER_ADVANCE:
                        advance(read)
                        read = 0

    def say(self, text: str) -> None:
        """Say something of the current line on standard error."""
        print(f"{self._path}:{self._line}: {text}", file=sys.stderr)
