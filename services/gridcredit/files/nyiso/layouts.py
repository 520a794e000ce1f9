"""Which reader a file belongs to. To add a layout, add its module to `_LAYOUTS`."""

from collections.abc import Iterator
from typing import Protocol

from gridcredit.files.events.lines import Entry
from gridcredit.files.nyiso import ancillary, icap, mis, prices, tcc_auctions
from gridcredit.files.nyiso.given import GivenFile


class Layout(Protocol):
    """A module that reads one kind of NYISO's files."""

    def recognises(self, file: GivenFile, /) -> bool:
        """Tell a file of this kind by its top rows. Any table of events is offered too."""

    def entries(self, file: GivenFile, /) -> Iterator[Entry]:
        """Yield its events and its bad rows. Raise `InputError` if none of it can be read."""


# `mis` comes first, so that no other reader sees an upload.
_LAYOUTS: tuple[Layout, ...] = (mis, tcc_auctions, ancillary, icap, prices)


def layout_of(file: GivenFile) -> Layout | None:
    """Return the first reader that recognises a file."""
    return next((layout for layout in _LAYOUTS if layout.recognises(file)), None)
