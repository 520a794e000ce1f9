"""Read event files for a command, naming each line that cannot be used."""

import sys
from collections.abc import Iterator, Sequence
from itertools import chain
from pathlib import Path

import click

from gridcredit.cli.progress import progress
from gridcredit.events import Event
from gridcredit.files.events import read_entries
from gridcredit.library.reading import EventReader

EVENT_FILE = click.Path(exists=True, dir_okay=False, allow_dash=True, path_type=Path)

files_argument = click.argument("files", nargs=-1, required=True, type=EVENT_FILE)


class EventFiles(EventReader):
    """Reads files behind a progress bar, and says each notice on standard error."""

    def __init__(self, files: Sequence[Path]) -> None:
        super().__init__((), _tell)
        self._files = files

    def __iter__(self) -> Iterator[tuple[Event, bytes]]:
        self.entries = chain.from_iterable(map(read_entries, self._files))
        size = sum(path.stat().st_size for path in self._files if path.is_file())
        with progress("Reading events", size or None) as advance:
            yield from self.read(advance)

    def say(self, text: str) -> None:
        """Say something of the current line on standard error."""
        _tell(f"{self.place}: {text}")


def _tell(notice: object) -> None:
    print(notice, file=sys.stderr)
