"""Name the file and line of a row, in an error or a warning."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from datetime import date, datetime
from typing import Any, TypeVar

import polars as pl

from gridcredit.errors import InputError

Row = dict[str, Any]
_Value = TypeVar("_Value")


@dataclass
class Origins:
    """The files read so far, and what was left out of them. A row's `source` is an index."""

    places: list[str] = field(default_factory=list)
    days: list[date | None] = field(default_factory=list)
    """The day that each is named for."""
    saved: list[datetime | None] = field(default_factory=list)
    """When each was last written, on New York's clocks."""
    _notes: dict[str, tuple[int, str]] = field(default_factory=dict)

    def of(self, row: Row) -> str:
        """Return a row's `file:line`."""
        return f"{self.places[row['source']]}:{row['line']}"

    def refuse(self, rows: pl.DataFrame, bad: pl.Expr, cause: Callable[[Row], str]) -> None:
        """Raise an error for the first of the rows that is bad, if any is."""
        for row in rows.filter(bad).head(1).iter_rows(named=True):
            raise InputError(f"{self.of(row)}: {cause(row)}")

    def read_each(
        self, rows: pl.DataFrame, part: str, title: str, read: Callable[[str], _Value]
    ) -> Mapping[str, _Value]:
        """Read each distinct text of a column, naming the first row that raises `ValueError`."""
        values = {}
        for text in rows[part].unique(maintain_order=True):
            try:
                values[text] = read(bare(text))
            except ValueError as error:
                row = rows.filter(pl.col(part) == text).row(0, named=True)
                column, shown = title or row.get("title", row["name"]), bare(text)[:60]
                raise InputError(f"{self.of(row)}: column {column!r}: {shown!r} {error}") from None
        return values

    def note(self, what: str, rows: pl.DataFrame) -> None:
        """Count rows towards one warning, which names the first."""
        if not rows.is_empty():
            count, first = self._notes.get(what) or (0, self.of(rows.row(0, named=True)))
            self._notes[what] = count + rows.height, first

    def warnings(self) -> list[str]:
        """Return one warning for each thing noted."""
        return [f"{what}: {n:,}. The first is {first}" for what, (n, first) in self._notes.items()]


def bare(text: str) -> str:
    """Return a cell without spaces, or the quotes that a space before them has left in it."""
    return text.strip().strip('"').strip()
