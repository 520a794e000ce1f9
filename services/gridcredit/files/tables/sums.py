"""The running sums of a table's columns, against which a row that may be a total is held."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal

from gridcredit.files.tables import numbers

_NEARLY = Decimal("0.005")
"""The part by which a total of unrounded numbers may differ from the sum of those written."""


@dataclass
class _Column:
    least: Decimal
    most: Decimal
    total: Decimal = Decimal(0)
    parts: int = 0
    """How many of its numbers are not 0."""


class Group:
    """Some rows. Each column is summed under each decimal mark that its cells can have."""

    def __init__(self, rows: Iterable[Sequence[str]] = ()) -> None:
        self.size = 0
        self._columns: dict[tuple[int, str], _Column] = {}
        for cells in rows:
            self.add(cells)

    def add(self, cells: Sequence[str]) -> None:
        """Count one more row."""
        self.size += 1
        for key, number in _numbers_of(cells):
            column = self._columns.get(key) or self._columns.setdefault(
                key, _Column(number, number)
            )
            column.least, column.most = min(column.least, number), max(column.most, number)
            column.total += number
            if number:
                column.parts += 1

    def sums_in(self, cells: Sequence[str], *, nearly: bool = False) -> list[Decimal]:
        """Return the numbers of a row that are their column's sum, to the last place written."""
        found = []
        for key, stated in _numbers_of(cells):
            column = self._columns.get(key)
            if stated and column and column.parts >= min(self.size, 2):
                slack = Decimal(5).scaleb(min(int(stated.as_tuple().exponent), 0) - 1)
                if nearly:
                    slack = max(slack, abs(stated) * _NEARLY)
                if abs(column.total - stated) < slack:
                    found.append(stated)
        return found

    def is_summed_up_by(self, cells: Sequence[str]) -> bool:
        """Tell whether each number of a row could be its column's sum or average."""
        fits: dict[int, bool] = defaultdict(bool)
        for key, stated in _numbers_of(cells):
            column = self._columns.get(key) or _Column(Decimal(0), Decimal(0))
            fits[key[0]] |= stated == column.total or column.least <= stated <= column.most
        return all(fits.values())


class RowsAbove:
    """The rows kept so far. No row is summed until a sum is asked for, and none is summed again."""

    def __init__(self) -> None:
        self.rows: list[list[str]] = []
        self.subtotalled = 0
        """How many of the rows lie above the last total."""
        self._since = 0, Group()
        self._by_columns: dict[tuple[int, ...], tuple[int, dict[tuple[str, ...], Group]]] = {}

    def since_last_total(self) -> Group:
        """Return the rows that a subtotal would add up."""
        if self._since[0] != self.subtotalled:
            self._since = self.subtotalled, Group()
        group = self._since[1]
        for cells in self.rows[self.subtotalled + group.size :]:
            group.add(cells)
        return group

    def having(self, texts: Mapping[int, str]) -> Group:
        """Return the rows that have some texts in their columns. With no texts, return them all."""
        columns = tuple(texts)
        done, groups = self._by_columns.get(columns) or (0, defaultdict(Group))
        for cells in self.rows[done:]:
            groups[tuple(cell_at(cells, column) for column in columns)].add(cells)
        self._by_columns[columns] = len(self.rows), groups
        return groups[tuple(texts.values())]


def cell_at(cells: Sequence[str], column: int) -> str:
    """Return a cell, or nothing if the row is shorter."""
    return cells[column] if column < len(cells) else ""


def _numbers_of(cells: Sequence[str]) -> Iterator[tuple[tuple[int, str], Decimal]]:
    for column, cell in enumerate(cells):
        for mark, number in numbers.readings(cell).items():
            yield (column, mark), number
