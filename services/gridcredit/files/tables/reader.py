"""From a path to its tables."""

from collections.abc import Sequence
from pathlib import Path

from gridcredit.errors import InputError
from gridcredit.files.tables.grids import sheets_of
from gridcredit.files.tables.headers import Aliases, Header, best_header
from gridcredit.files.tables.table import Table
from gridcredit.files.text import read_bytes


def read_table(
    path: Path,
    required: Sequence[str],
    *,
    aliases: Aliases | None = None,
    day_first: bool | None = None,
) -> Table:
    """Return the one table of a CSV file or a workbook that has the required columns.

    `day_first` is for files whose publisher has a fixed order, as NYISO has: it holds where
    neither the table's own dates nor the user say otherwise.
    """
    tables = read_tables(read_bytes(path), str(path), required, aliases, day_first)
    if len(tables) > 1:
        places = " and ".join(table.place for table in tables)
        raise InputError(f"{places} have the same columns; keep one, or hide the others")
    return tables[0]


def read_tables(
    data: bytes,
    place: str,
    required: Sequence[str],
    aliases: Aliases | None = None,
    day_first: bool | None = None,
) -> list[Table]:
    """Return every sheet of a file's bytes that has the required columns. One at least must."""
    others = aliases or {}

    def missing(header: Header) -> list[str]:
        return [name for name in required if not header.positions(name, *others.get(name, ()))]

    def score(header: Header) -> int:
        return len(required) - len(missing(header))

    headers = [found for grids in sheets_of(data, place) if (found := best_header(grids, score))]
    if not headers:
        raise InputError(f"{place}: the file is empty")
    nearest = max(headers, key=score)
    if lacking := missing(nearest):
        raise InputError(
            f"{nearest.grid.place}:{nearest.number}: the header lacks {', '.join(lacking)}; "
            f"the columns needed are {', '.join(required)}"
        )
    return [Table(header, others, day_first) for header in headers if not missing(header)]
