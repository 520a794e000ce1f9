"""Split a file into rows of text cells."""

import csv
import io
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from decimal import Decimal
from functools import partial

from gridcredit.errors import InputError
from gridcredit.files import zips
from gridcredit.files.tables import xlsx
from gridcredit.files.tables.numbers import as_excel_shows
from gridcredit.files.text import WORKBOOK_MARKS, decode

_DELIMITERS = ",;\t|"
_DECLARED = re.compile(r'"?sep=(.)"?[^\w\n]*\n', re.IGNORECASE)
_FLOAT = re.compile(r"-?[1-9][0-9]{0,14}\.[0-9]{1,9}")

Line = tuple[int, list[str]]
"""A row's number in its file, from 1, and its cells without the spaces around them."""


@dataclass(frozen=True)
class Grid:
    """One way to see a sheet as cells."""

    place: str
    delimiter: str | None
    """None for a sheet of a workbook."""
    lines: Callable[[], Iterator[Line]]
    """Yield the rows that are not empty."""


def is_workbook(data: bytes) -> bool:
    """Tell an Excel file by its first bytes."""
    return data.startswith(WORKBOOK_MARKS)


def sheets_of(data: bytes, place: str) -> list[list[Grid]]:
    """Return each visible sheet. A text file is one, with a grid for each possible delimiter."""
    if is_workbook(data):
        return [[grid] for grid in _workbook(data, place)]
    text = decode(data, place)
    if "\0" in text:
        raise InputError(f"{place}: neither text nor an Excel workbook")
    declared = _DECLARED.match(text)
    marks = declared[1] if declared else _DELIMITERS
    return [[Grid(place, mark, partial(split_lines, text, mark, place)) for mark in marks]]


def split_lines(text: str, delimiter: str, place: str) -> Iterator[Line]:
    """Yield the rows of CSV text that are not empty."""
    # Spaces after a closing quote are allowed, so an unclosed quote is found by an end mark.
    reader = csv.reader(
        io.StringIO(text + "\n\0", newline=None), delimiter=delimiter, skipinitialspace=True
    )
    number = 1
    try:
        for cells in reader:
            if cells == ["\0"]:
                return
            if cells and cells[-1].endswith("\0"):
                raise csv.Error("a quotation mark is never closed")
            if any(tidy := [_tidy(cell) for cell in cells]):
                yield number, tidy
            number = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{place}:{number}: not valid CSV: {error}") from None


def _tidy(cell: str) -> str:
    if not cell.isascii():
        cell = re.sub("[\ufeff\u200b]", "", cell).replace("\xa0", " ")
    cell = cell.strip()
    # ="007" is how an export keeps Excel from reading text as a number.
    return cell[2:-1] if cell.startswith('="') and cell.endswith('"') else cell


def _workbook(data: bytes, place: str) -> list[Grid]:
    import fastexcel
    from polars.exceptions import PolarsError

    if not data.startswith(b"PK"):
        raise InputError(f"{place}: an xls file, or one with a password; save it as xlsx or CSV")
    grids = []
    try:
        book = fastexcel.read_excel(xlsx.prepared(data))
        for name in book.sheet_names:
            sheet = book.load_sheet(name, header_row=None, skip_rows=0, dtypes="string")
            if sheet.visible != "visible" or not sheet.width:
                continue
            rows = enumerate(sheet.to_polars().iter_rows(), 1)
            lines = [(n, [_shown(cell or "") for cell in cells]) for n, cells in rows if any(cells)]
            where = f"{place}[{name}]" if len(book.sheet_names) > 1 else place
            grids.append(Grid(where, None, [line for line in lines if any(line[1])].__iter__))
    except BaseException as error:
        # A panic in fastexcel's Rust is of a class that cannot be imported.
        panic = type(error).__name__ == "PanicException"
        if not (panic or isinstance(error, (fastexcel.FastExcelError, PolarsError, *zips.DAMAGE))):
            raise
        cause = str(error).partition("\n")[0]
        raise InputError(f"{place}: cannot be read as an Excel workbook: {cause}") from None
    return grids


def _shown(cell: str) -> str:
    """Undo what fastexcel adds: a binary float's noise, and a date before a bare time of day."""
    if len(cell) > 16 and _FLOAT.fullmatch(cell):
        return as_excel_shows(Decimal(cell))
    return _tidy(cell.removeprefix("1899-12-31 "))
