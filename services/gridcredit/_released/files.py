"""Released readers of files that the product no longer calls."""

from collections.abc import Iterator
from datetime import datetime

from gridcredit.files.events.lines import Entry
from gridcredit.files.events.sheets import sheet_entries
from gridcredit.files.tables.grids import sheets_of


def table_entries(data: bytes, place: str, saved: datetime, bidder: str | None) -> Iterator[Entry]:
    """Yield the events of every sheet of a file that is not yet split into cells."""
    yield from sheet_entries(sheets_of(data, place), place, saved, bidder)
