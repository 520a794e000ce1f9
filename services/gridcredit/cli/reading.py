"""Read event files for a command, naming each line that cannot be used."""

import sys
from collections.abc import Iterator, Sequence
from pathlib import Path
from unicodedata import normalize

import click

from gridcredit.cli.progress import progress
from gridcredit.events import Event, RejectedEvent
from gridcredit.files.events import read_entries

EVENT_FILE = click.Path(exists=True, dir_okay=False, allow_dash=True, path_type=Path)

files_argument = click.argument("files", nargs=-1, required=True, type=EVENT_FILE)

_BYTES_PER_ADVANCE = 1 << 20


class EventFiles:
    """Iterates over the valid events of some files, each with its message."""

    def __init__(self, files: Sequence[Path]) -> None:
        self.rejected = 0
        self._files = files
        self._place = ""
        self._line = 0
        self._spellings: dict[str, tuple[str, str]] = {}

    def __iter__(self) -> Iterator[tuple[Event, bytes]]:
        size = sum(path.stat().st_size for path in self._files if path.is_file())
        read = 0
        customers: set[str | None] = {None}
        with progress("Reading events", size or None) as advance:
            for path in self._files:
                for place, line, event, message in read_entries(path):
                    self._place, self._line = place, line
                    if isinstance(event, RejectedEvent):
                        self.rejected += 1
                        self.say(f"rejected: {event}")
                        continue
                    if (customer := event.__dict__.get("customer")) not in customers:
                        customers.add(customer)
                        self._meet(str(customer))
                    yield event, message
                    read += len(message)
                    if read > _BYTES_PER_ADVANCE:
                        advance(read)
                        read = 0

    def say(self, text: str) -> None:
        """Say something of the current line on standard error."""
        print(f"{self._place}:{self._line}: {text}", file=sys.stderr)

    def _meet(self, customer: str) -> None:
        folded = " ".join(normalize("NFKC", customer).casefold().split())
        first, place = self._spellings.setdefault(folded, (customer, f"{self._place}:{self._line}"))
        if first != customer:
            self.say(
                f"warning: customer {customer!r} differs from {first!r} ({place}) only in letter "
                "case, spaces or coding. They are counted as two; if they are one, spell them alike"
            )
