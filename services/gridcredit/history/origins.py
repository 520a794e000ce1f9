"""Name the file and line of a row, in an error or a warning."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import polars as pl

from gridcredit.errors import InputError

Row = dict[str, Any]


@dataclass
class Origins:
    """The files read so far. A row's `source` is an index into `places`."""

    places: list[str] = field(default_factory=list)

    def of(self, row: Row) -> str:
        """Return a row's `file:line`."""
        return f"{self.places[row['source']]}:{row['line']}"

    def refuse(self, rows: pl.DataFrame, bad: pl.Expr, cause: Callable[[Row], str]) -> None:
        """Raise an error for the first of the rows that is bad, if any is."""
        for row in rows.filter(bad).head(1).iter_rows(named=True):
            raise InputError(f"{self.of(row)}: {cause(row)}")
