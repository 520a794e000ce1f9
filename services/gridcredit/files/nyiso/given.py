"""A file to be read as events, and what its user says of it."""

import hashlib
import json
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from itertools import islice
from pathlib import Path
from typing import Any

from gridcredit.errors import InputError
from gridcredit.events import RejectedEvent
from gridcredit.files.events.lines import Entry
from gridcredit.files.events.options import ReadingOptions
from gridcredit.files.events.spelling import with_message
from gridcredit.files.tables.grids import Grid, sheets_of
from gridcredit.files.tables.headers import Header

_TOP_ROWS = 50


@dataclass(frozen=True, repr=False)
class GivenFile:
    """A file's bytes, from a disk, an archive or a request."""

    data: bytes
    place: str
    """What a message calls it."""
    saved: datetime
    """When it was last written, or else received. A time that the file states is better."""
    options: ReadingOptions
    bidder: str | None = None
    """The customer whose bids are being checked, if they are."""

    @property
    def name(self) -> str:
        """Its name without any folder."""
        return Path(self.place).name

    @cached_property
    def sheets(self) -> list[list[Grid]]:
        """Each visible sheet, as `sheets_of` gives them."""
        return sheets_of(self.data, self.place)

    def top_rows(self) -> Iterator[Header]:
        """Yield each row that could be a header. A file that is no table has none."""
        with suppress(InputError):
            for grid in (grid for grids in self.sheets for grid in grids):
                with suppress(InputError):
                    for number, cells in islice(grid.lines(), _TOP_ROWS):
                        yield Header(grid, number, cells)


def entry_of(place: str, line: int, fields: dict[str, Any], prefix: str) -> Entry:
    """Return the entry for an event's fields. Its id is `prefix` and a digest of the fields.

    Of two events of one fact and time, the one with the greater prefix wins.
    """
    stated = {name: value for name, value in fields.items() if name != "time"}
    digest = hashlib.sha256(json.dumps(stated, sort_keys=True, default=str).encode()).hexdigest()
    named = {"type": fields["type"], "id": f"{prefix}-{digest[:16]}"} | fields
    try:
        return place, line, *with_message(named)
    except RejectedEvent as error:
        return place, line, error, b""
