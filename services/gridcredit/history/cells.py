"""Split many small CSV files into cells at once, keeping each row's file and line."""

import csv
import io
import re
from collections.abc import Sequence
from dataclasses import dataclass

import polars as pl

from gridcredit.errors import InputError
from gridcredit.history.layout import Layout, layout_of
from gridcredit.text import decode

_LONE_RETURN = re.compile(rb"\r(?!\n)")


@dataclass(frozen=True)
class Sheet:
    """A file's lines below its header, in UTF-8, each with its line feed."""

    number: int
    """Its position among all the files read."""
    place: str
    layout: Layout
    body: bytes


def sheet_of(data: bytes, number: int, place: str) -> Sheet:
    """Decode a file and read its header."""
    if not data.isascii():
        data = decode(data, place).encode()
    if b"\0" in data:
        raise InputError(f"{place}: not UTF-8 text; save it as CSV in UTF-8")
    if not data or data.isspace():
        raise InputError(f"{place}: the file is empty")
    header, _, body = _LONE_RETURN.sub(b"\n", data).partition(b"\n")
    if body and not body.endswith(b"\n"):
        body += b"\n"
    return Sheet(number, place, layout_of(header, place), body)


def cells_of(sheets: Sequence[Sheet]) -> pl.DataFrame:
    """Return `source`, `line`, and the text of `stamp`, `name` and `price`, less empty rows.

    The sheets share one layout. They are parsed as one text, since a call to polars for each
    day's file would cost more than the parsing.
    """
    layout = sheets[0].layout
    lines = [sheet.body.count(b"\n") for sheet in sheets]
    table = _quickly(b"".join(sheet.body for sheet in sheets), layout)
    if table is None or table.height != sum(lines):
        table = pl.concat(_carefully(sheet) for sheet in sheets)
    origins = pl.DataFrame({"source": [sheet.number for sheet in sheets], "lines": lines})
    origins = (
        origins.filter(pl.col("lines") > 0)
        .select(
            pl.col("source").cast(pl.UInt32),
            line=pl.int_ranges(2, pl.col("lines") + 2, dtype=pl.UInt32),
        )
        .explode("line")
    )
    return origins.hstack(table).drop_nulls("stamp")


def _quickly(text: bytes, layout: Layout) -> pl.DataFrame | None:
    """Parse rows that each fill every column, or return None."""
    schema = {str(column): pl.String for column in range(layout.width)}
    try:
        table = pl.read_csv(text, has_header=False, schema=schema)
    except pl.exceptions.PolarsError:
        return None
    if any(table.null_count().row(0)):
        return None
    return table.select(stamp=str(layout.stamp), name=str(layout.name), price=str(layout.price))


def _carefully(sheet: Sheet) -> pl.DataFrame:
    """Parse line by line, to name the one at fault. An empty line gives a row of nulls."""
    layout = sheet.layout
    rows: list[tuple[str | None, ...]] = []
    for line, text in enumerate(io.StringIO(sheet.body.decode()), 2):
        try:
            cells = next(csv.reader([text], strict=True, skipinitialspace=True))
        except csv.Error as error:
            raise InputError(f"{sheet.place}:{line}: not valid CSV: {error}") from None
        if not "".join(cells).strip():
            rows.append((None, None, None))
        elif len(cells) == layout.width:
            rows.append((cells[layout.stamp], cells[layout.name], cells[layout.price]))
        else:
            cause = f"the header has {layout.width} fields and this row has {len(cells)}"
            raise InputError(f"{sheet.place}:{line}: {cause}")
    return pl.DataFrame(rows, dict.fromkeys(("stamp", "name", "price"), pl.String), orient="row")
