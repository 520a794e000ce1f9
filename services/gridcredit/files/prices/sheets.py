"""Open a price file of any format, and find its header."""

import csv
import io
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import takewhile

import polars as pl

from gridcredit.errors import InputError
from gridcredit.files.prices.layout import Layout, layout_of
from gridcredit.files.tables.grids import sheets_of
from gridcredit.files.tables.headers import Header, best_header
from gridcredit.files.text import decode


class NotPricesError(InputError):
    """A file that has no header of a price file."""


@dataclass(frozen=True)
class Sheet:
    """A table of prices, not yet split into cells."""

    place: str
    layout: Layout
    delimiter: str | None
    first_line: int
    body: bytes | pl.DataFrame
    """The lines below the header in UTF-8, or `line` and a column of text for each title."""
    heading: str = ""
    """The lines above the header."""

    @property
    def is_empty(self) -> bool:
        """Whether nothing follows the header."""
        if isinstance(self.body, bytes):
            return not self.body.lstrip(b' \t\r\n\x1a,;|"')
        return self.body.is_empty()


def sheets_in(data: bytes, place: str) -> tuple[list[Sheet], list[str]]:
    """Return a file's tables of prices, and why each other sheet of a workbook is not one."""
    sheets, others = _tables_in(data, place)
    return [replace(it, layout=each) for it in sheets for each in it.layout.by_market()], others


def _tables_in(data: bytes, place: str) -> tuple[list[Sheet], list[str]]:
    if data.startswith(b"PAR1"):
        return [_parquet(data, place)], []
    end = data.find(b"\n", 0, 1000) + 1
    if (layout := _plain_layout(data[:end])) and data.isascii():
        return [Sheet(place, layout, ",", 2, data[end:])], []
    try:
        found = [best_header(grids, _score) for grids in sheets_of(data, place)]
    except InputError as error:
        if place.lower().endswith((".xlsx", ".xlsm")) or b"lbmp" in data[:1000].lower():
            raise
        raise NotPricesError(str(error)) from None
    sheets, others = [], []
    for header in filter(None, found):
        layout = layout_of(tuple(header.cells))
        if layout.fault:
            others.append(f"{header.grid.place}:{header.number}: {layout.fault}")
        else:
            sheets.append(_below(header, layout, data))
    if not sheets:
        raise NotPricesError(others[0] if others else f"{place}: the file is empty")
    return sheets, others


@lru_cache(maxsize=64)
def _plain_layout(line: bytes) -> Layout | None:
    """Return the layout of a first line as NYISO writes it."""
    text = line.decode("latin-1").rstrip("\r\n")
    if not text or not text.isprintable():
        return None
    layout = layout_of(tuple(next(csv.reader([text], skipinitialspace=True))))
    return None if layout.fault else layout


def _score(header: Header) -> int:
    return layout_of(tuple(header.cells)).score


def _below(header: Header, layout: Layout, data: bytes) -> Sheet:
    grid, first = header.grid, header.number + 1
    above = takewhile(lambda line: line[0] < header.number, grid.lines())
    heading = " ".join(cell for _, cells in above for cell in cells)
    if grid.delimiter:
        below = decode(data, grid.place).split("\n", header.number)[header.number :]
        return Sheet(grid.place, layout, grid.delimiter, first, "".join(below).encode(), heading)
    rows = [(n, *row) for n, row in grid.lines() if n > header.number and row != header.cells]
    return Sheet(grid.place, layout, None, first, text_frame(rows, layout), heading)


def text_frame(rows: Sequence[tuple[object, ...]], layout: Layout) -> pl.DataFrame:
    """Return the frame of rows that each have their line's number first."""
    columns = {str(column): pl.String for column in range(len(layout.titles))}
    return pl.DataFrame(rows, pl.Schema({"line": pl.UInt32, **columns}), orient="row")


def _parquet(data: bytes, place: str) -> Sheet:
    try:
        table = pl.read_parquet(io.BytesIO(data))
        layout = layout_of(tuple(table.columns))
        if layout.fault:
            raise NotPricesError(f"{place}: {layout.fault}")
        body = table.select(pl.nth(n).cast(pl.String).alias(str(n)) for n in layout.columns)
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError) as error:
        cause = str(error).partition("\n")[0]
        raise InputError(f"{place}: cannot be read as Parquet: {cause}") from None
    return Sheet(place, layout, None, 1, body.fill_null("").with_row_index("line", 1))
