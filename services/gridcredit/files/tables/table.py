"""A table's rows, whose cells are read by column name and type."""

import logging
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, tzinfo
from decimal import Decimal
from functools import cached_property
from typing import TypeVar
from unicodedata import normalize

from gridcredit.errors import InputError
from gridcredit.files.spelling import key_of, stated_day_first
from gridcredit.files.tables import dates, numbers, units
from gridcredit.files.tables.agreement import same
from gridcredit.files.tables.headers import Aliases, Header, is_in_utc, other_meaning
from gridcredit.files.tables.totals import find_totals
from gridcredit.files.tables.xlsx import UNCALCULATED
from gridcredit.tariff.calendar import market_day, month_of

_Value = TypeVar("_Value")
_Option = TypeVar("_Option", bound=str)
_YES, _NO = ("yes", "y", "true", "1"), ("no", "n", "false", "0")
_TEXT_SHOWN = 60
_SPREADSHEET_ERROR = re.compile(r"#(N/A|NAME\?|DIV/0!|[A-Z]{3,8}!|GETTING_DATA|#{3,50})")

_log = logging.getLogger(__name__)


class TableError(InputError):
    """A row that cannot be used. The rest of its table can still be read."""

    def __init__(self, row: "Row", cause: str) -> None:
        super().__init__(f"{row.place}: {cause}")
        self.place, self.number, self.cause = row.place, row.number, cause


class Table:
    """The rows below a header, less empty ones, totals and repeats of the header."""

    def __init__(self, header: Header, aliases: Aliases, day_first: bool | None = None) -> None:
        self.header = header
        self.place = header.grid.place
        lines = [
            it for it in header.grid.lines() if it[0] > header.number and it[1] != header.cells
        ]
        found = list(find_totals(header.cells, lines))
        for each in found:
            _log.warning("%s:%d: %s", self.place, each.number, each.message)
        totals = {each.number for each in found if each.left_out}
        self.rows = [Row(self, number, cells) for number, cells in lines if number not in totals]
        self.doubted: set[str] = set()
        """The columns that have had their warning."""
        self._aliases = aliases
        self._usual_day_first = day_first
        self._positions: dict[str, int | None] = {}
        self._marks: dict[int | None, str | None] = {}
        self._timed: dict[int | None, bool] = {}

    def __iter__(self) -> Iterator["Row"]:
        return iter(self.rows)

    def has(self, column: str) -> bool:
        """Tell whether the header has a column."""
        return self.position(column) is not None

    def position(self, column: str) -> int | None:
        """Return a column's place in the header, from 0."""
        if column not in self._positions:
            others = self._aliases.get(column, ())
            found = self.header.positions(column) or self.header.positions(column, *others)
            if not all(self._agree(found[0], other) for other in found[1:]):
                both = " and ".join(f"{n + 1} ({self.header.cells[n]!r})" for n in found)
                raise InputError(
                    f"{self.place}:{self.header.number}: {column} is in columns {both}, "
                    "which differ"
                )
            self._positions[column] = found[0] if found else None
        return self._positions[column]

    def is_read_at(self, column: str, position: int) -> bool:
        """Tell whether a column is at a position, or is repeated there."""
        own = self.position(column)
        return own is not None and self._agree(own, position)

    def _agree(self, one: int, other: int) -> bool:
        return one == other or all(same(row.cell(one), row.cell(other)) for row in self.rows)

    def title(self, column: str) -> str:
        """Return a column's name as the file heads it."""
        position = self.position(column)
        return column if position is None else self.header.cells[position]

    def decimal_mark(self, column: str) -> str | None:
        """Return the decimal mark that a column's numbers show, or else those of the table."""
        position = self.position(column)
        if position not in self._marks:
            shown = numbers.marks_shown(row.cell(position) for row in self.rows)
            if not shown and self.header.grid.delimiter:
                shown = numbers.marks_shown(self._cells())
                shown = shown if len(set(shown)) == 1 else []
            self._marks[position] = numbers.decimal_mark(shown)
        return self._marks[position]

    def has_times(self, column: str) -> bool:
        """Tell whether any cell of a column has a time of day, so that a bare date is midnight."""
        position = self.position(column)
        if position not in self._timed:
            self._timed[position] = any(dates.has_time(row.cell(position)) for row in self.rows)
        return self._timed[position]

    @cached_property
    def day_first(self) -> bool | None:
        """Whether 01/02 is in February: by the table's other dates, or else as was stated."""
        shown = dates.day_first_shown(cell for cell in self._cells() if len(cell) > 5)
        if shown:
            return shown.pop() if len(shown) == 1 else None
        stated = stated_day_first()
        return self._usual_day_first if stated is None else stated

    @cached_property
    def width(self) -> int:
        """The most cells that a row may have: the header's, unless every row has more."""
        return max(len(self.header.cells), min(len(row.cells) for row in self.rows))

    def _cells(self) -> Iterator[str]:
        return (cell for row in self.rows for cell in row.cells)


@dataclass(frozen=True, eq=False)
class Row:
    """Each getter raises `TableError` for an empty cell: ask `has` first if it is optional."""

    table: Table
    number: int
    cells: list[str]

    @property
    def place(self) -> str:
        """The row's `file:number`."""
        return f"{self.table.place}:{self.number}"

    def error(self, column: str, cause: str) -> TableError:
        """Return an error, to raise, that names this row and a column as the file heads it."""
        return TableError(self, f"column {self.table.title(column)!r}: {cause}")

    def doubt(self, column: str, cause: str) -> None:
        """Warn of a cell that is read as it stands. Only a column's first such cell is named."""
        if column not in self.table.doubted:
            self.table.doubted.add(column)
            _log.warning("%s", self.error(column, cause))

    def cell(self, position: int | None) -> str:
        """Return the text at a position, if the row has any there, with its accents composed."""
        text = self.cells[position] if position is not None and position < len(self.cells) else ""
        return text if text.isascii() else normalize("NFC", text)

    def has(self, column: str) -> bool:
        """Tell whether the column exists and this row fills it."""
        return bool(self.cell(self.table.position(column)))

    def text(self, column: str) -> str:
        """Return a cell without the spaces at either end."""
        headed = len(self.table.header.cells)
        if len(self.cells) > self.table.width or any(self.cells[headed:]):
            raise TableError(
                self,
                f"the header has {headed} fields and this row has {len(self.cells)}; "
                f"put quotes around a value that holds {self.table.header.grid.delimiter!r}",
            )
        text = self.cell(self.table.position(column))
        if not text:
            raise self.error(
                column, "is empty" if self.table.has(column) else "is not in the header"
            )
        if word := other_meaning(self.table.title(column)):
            raise self.error(column, f"{word!r} in the header is not applied; convert the cells")
        if text == UNCALCULATED:
            raise self.error(column, "is a formula with no result; open the workbook and save it")
        if _SPREADSHEET_ERROR.fullmatch(text):
            raise self.error(column, f"holds the error {text}")
        return text

    def choice(self, column: str, options: Iterable[_Option]) -> _Option:
        """Return the option that a cell names, whatever its letter case, spaces and hyphens."""
        by_key = {key_of(option): option for option in options}
        text = self.text(column)
        if key_of(text) not in by_key:
            raise self.error(column, f"{_shown(text)} is not one of {', '.join(by_key.values())}")
        return by_key[key_of(text)]

    def flag(self, column: str) -> bool:
        """Return a yes or a no."""
        return self.choice(column, _YES + _NO) in _YES

    def decimal(self, column: str) -> Decimal:
        """Return an exact number: `1234.5`, `$1,234.50`, `1.234,50` or `(12.00)`."""
        mark, delimiter = self.table.decimal_mark(column), self.table.header.grid.delimiter
        number = self._read(column, lambda text: numbers.to_decimal(text, mark, delimiter))
        if cause := units.doubt(column, self.table.title(column), number, self.table.has("hour")):
            self.doubt(column, cause)
        return number

    def percent(self, column: str) -> Decimal:
        """Return a number of percent: 8 for `8%` or `8`."""
        if numbers.is_percentage(self.text(column)):
            return self._read(column, numbers.to_percent)
        if 0 < (number := self.decimal(column)) < 1:
            self.doubt(column, f"{number} is read as {number}%; if it is a ratio, write it with %")
        return number

    def ratio(self, column: str) -> Decimal:
        """Return a part of a whole: 0.08 for `8%` or `0.08`."""
        if numbers.is_percentage(text := self.text(column)):
            return self.percent(column) / 100
        if "%" in self.table.title(column):
            fix = "write 8%, or 0.08 with no % in the header"
            raise self.error(column, f"{_shown(text)} may be a ratio or a percentage; {fix}")
        return self.decimal(column)

    def whole(self, column: str) -> int:
        """Return a whole number."""
        number = self.decimal(column)
        if number != int(number):
            raise self.error(column, f"{number} is not a whole number")
        return int(number)

    def written(self, column: str) -> datetime:
        """Return a time as it is written, with no zone unless the cell gives one."""
        written = self._read(column, lambda text: dates.to_written(text, self.table.day_first))
        if self.table.header.grid.delimiter is None and written.tzinfo is None:
            return dates.to_second(written)
        return written

    def day(self, column: str) -> date:
        """Return a date."""
        written = self.written(column)
        if written.time() != time():
            raise self.error(column, f"{_shown(self.text(column))} is a time, not a day")
        if written.tzinfo and market_day(written) != written.date():
            raise self.error(column, f"{_shown(self.text(column))} is another day in New York")
        return written.date()

    def month(self, column: str) -> str:
        """Return a month as `2025-01`. `Jan-25` and the month's first day will do."""
        return month_of(self._read(column, lambda text: dates.to_month(text, self.table.day_first)))

    def instant(self, column: str, zone_column: str | None = None) -> datetime:
        """Return a time in UTC. With no zone in its cell or in `zone_column`, it is New York's."""
        written = self.written(column)
        if written.tzinfo is None:
            written = written.replace(tzinfo=self.zone(column, zone_column))
        return self._read(column, lambda _: dates.to_instant(written))

    def zone(self, column: str, zone_column: str | None) -> tzinfo | None:
        """Return the zone that `zone_column`, or else a column's header, gives to its times."""
        if zone_column and self.has(zone_column):
            return self._read(zone_column, dates.to_zone)
        return UTC if is_in_utc(self.table.title(column)) else None

    def _read(self, column: str, read: Callable[[str], _Value]) -> _Value:
        text = self.text(column)
        try:
            return read(text)
        except ValueError as error:
            raise self.error(column, f"{_shown(text)} {error}") from None


def _shown(text: str) -> str:
    return repr(text if len(text) <= _TEXT_SHOWN else text[:_TEXT_SHOWN] + "...")
