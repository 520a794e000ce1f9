"""Split many small files into cells at once, keeping each row's file and line."""

from collections.abc import Mapping

import polars as pl

from gridcredit.errors import InputError
from gridcredit.files.prices.sheets import Sheet, text_frame
from gridcredit.files.tables.grids import split_lines


def cells_of(sheets: Mapping[int, Sheet]) -> pl.DataFrame:
    """Return `source`, `line`, and the text of each part of the layout: a row for each price.

    The sheets, each under its source's number, share one layout and delimiter. They are parsed as
    one text, since a call to polars for each day's file would cost more than the parsing.
    """
    layout = next(iter(sheets.values())).layout
    table = _quickly(sheets)
    if table is None:
        table = pl.concat(
            _carefully(sheet).with_columns(source=pl.lit(source, pl.UInt32))
            for source, sheet in sheets.items()
        )
    kept = ["source", "line", *(pl.col(str(n)).alias(part) for part, n in layout.parts)]
    kept += [str(n) for _, n in layout.twins]
    rows = table.select(kept)
    if layout.locations:
        columns = [
            rows.with_columns(name=pl.lit(layout.titles[n]), price=table[str(n)])
            for n in layout.locations
        ]
    elif layout.hours:
        columns = [
            rows.with_columns(ending=ending, title=pl.lit(layout.titles[n]), price=table[str(n)])
            for ending, n in layout.hours
        ]
    elif layout.sides:
        columns = [rows]
    else:
        return rows
    return pl.concat(columns).filter(pl.col("price").str.strip_chars() != "")


def _quickly(sheets: Mapping[int, Sheet]) -> pl.DataFrame | None:
    """Parse rows that each fill every column, or return None."""
    first = next(iter(sheets.values()))
    bodies = [sheet.body for sheet in sheets.values() if isinstance(sheet.body, bytes)]
    if not (first.delimiter and first.delimiter.isascii() and all(bodies)):
        return None
    bodies = [body if body.endswith(b"\n") else body + b"\n" for body in bodies]
    lines = [body.count(b"\n") for body in bodies]
    schema = {str(column): pl.String for column in range(len(first.layout.titles))}
    try:
        table = pl.read_csv(
            b"".join(bodies), has_header=False, schema=schema, separator=first.delimiter
        )
    except pl.exceptions.PolarsError:
        return None
    if table.height != sum(lines) or any(table.null_count().row(0)):
        return None
    if (table[str(dict(first.layout.parts)["stamp"])] == first.layout.title("stamp")).any():
        return None  # Files were joined, headers and all.
    starts = [sheet.first_line for sheet in sheets.values()]
    origins = pl.DataFrame({"source": list(sheets), "start": starts, "lines": lines}).select(
        pl.col("source").cast(pl.UInt32),
        line=pl.int_ranges("start", pl.col("start") + pl.col("lines"), dtype=pl.UInt32),
    )
    return origins.explode("line").hstack(table)


def _carefully(sheet: Sheet) -> pl.DataFrame:
    """Parse line by line, to pass over empty lines and name any at fault."""
    if isinstance(sheet.body, pl.DataFrame):
        return sheet.body
    titles = list(sheet.layout.titles)
    width, named = len(titles), max(n for n, title in enumerate(titles, 1) if title)
    text = "\n" * (sheet.first_line - 1) + sheet.body.decode().removesuffix("\x1a")
    lines = list(split_lines(text, sheet.delimiter or ",", sheet.place))
    most = max(width, min((len(cells) for _, cells in lines), default=0))
    rows: list[tuple[int | str, ...]] = []
    for line, cells in lines:
        if not named <= len(cells) <= most or any(cells[width:]):
            cause = f"the header has {width} fields and this row has {len(cells)}"
            raise InputError(f"{sheet.place}:{line}: {cause}")
        if cells != titles:
            rows.append((line, *(cells + [""] * width)[:width]))
    return text_frame(rows, sheet.layout)
