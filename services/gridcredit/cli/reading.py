"""Read event files for a command, naming each line that cannot be used."""

import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import Any, TypeVar

import click

from gridcredit.cli.options import EXISTING_FILE
from gridcredit.cli.progress import progress
from gridcredit.events import Event
from gridcredit.files.events import STANDARD_INPUT, read_entries
from gridcredit.files.events.gathering import with_prices_gathered
from gridcredit.files.events.lines import Entry
from gridcredit.files.events.options import ReadingOptions
from gridcredit.files.prices.markets import Market
from gridcredit.library.reading import EventReader

EVENT_FILE = click.Path(exists=True, dir_okay=False, allow_dash=True, path_type=Path)
_FILE_OR_BOOK = click.Path(exists=True, allow_dash=True, path_type=Path)

files_argument = click.argument("files", nargs=-1, required=True, type=EVENT_FILE)

_Command = TypeVar("_Command", bound=Callable[..., Any])


def nyiso_options(command: _Command) -> _Command:
    """Give a command `--buses` and `--final`, which hold for every event file that it reads."""

    def keep(context: click.Context, option: click.Parameter, value: object) -> None:
        context.meta.setdefault(__name__, {})[option.name] = value

    buses = click.option(
        "--buses",
        type=EXISTING_FILE,
        metavar="TABLE",
        expose_value=False,
        callback=keep,
        help="For MIS files: each bus's ptid, customer, zone and kind. Or set GRIDCREDIT_BUSES.",
    )
    final = click.option(
        "--final",
        is_flag=True,
        expose_value=False,
        callback=keep,
        help="The TCC auction files are of their Sub-Auction's last round.",
    )
    return buses(final(command))


def stated_options() -> ReadingOptions:
    """Return what `nyiso_options` were given to the running command."""
    context = click.get_current_context(silent=True)
    return ReadingOptions(**context.meta.get(__name__, {}) if context else {})


class EventFiles(EventReader):
    """Reads files behind a progress bar, and says each notice on standard error."""

    def __init__(
        self,
        files: Sequence[Path],
        markets: Mapping[Path, Market] | None = None,
        usual: Market | None = None,
    ) -> None:
        """`markets` are those of some price files, and `usual` is that of any that does not say."""
        super().__init__((), _tell)
        self.times: Mapping[Path, datetime] = {}
        """For some files, what stands in for the time at which they were saved."""
        self._files = files
        self._markets = markets or {}
        self._options = replace(stated_options(), usual_market=usual)

    def __iter__(self) -> Iterator[tuple[Event, bytes]]:
        self.entries = with_prices_gathered(self._entries, self._options)
        size = sum(path.stat().st_size for path in self._files if path.is_file())
        with progress("Reading events", size or None) as advance:
            yield from self.read(advance)

    def _entries(self, options: ReadingOptions) -> Iterator[Entry]:
        for path in self._files:
            yield from self._entries_of(path, options)

    def _entries_of(self, path: Path, options: ReadingOptions) -> Iterator[Entry]:
        its = replace(options, market=self._markets.get(path))
        return read_entries(path, options=its, saved=self.times.get(path))

    def say(self, text: str) -> None:
        """Say something of the current line on standard error."""
        _tell(f"{self.place}: {text}")


class _BookFiles(EventFiles):
    """Event files, and folders of books. Naming `customers` spares reading a folder's others."""

    def __init__(self, files: Sequence[Path], customers: Sequence[str] = ()) -> None:
        super().__init__(files)
        self._customers = customers

    def _entries_of(self, path: Path, options: ReadingOptions) -> Iterator[Entry]:
        if path != STANDARD_INPUT and path.is_dir():
            from gridcredit.library._log import folder_entries  # It loads the servers' clients.

            return folder_entries(path, self._customers)
        return super()._entries_of(path, options)


def _tell(notice: object) -> None:
    print(notice, file=sys.stderr)
