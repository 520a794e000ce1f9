"""Tell a table's totals rows from its data, by their labels, their empty cells and their sums.

To count a total doubles a figure, and to drop a real row loses one. So a row is dropped only if two
signs agree, or its label can be no name. Each row dropped, and each doubtful one kept, is reported.
"""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from functools import cached_property
from typing import NamedTuple

from gridcredit.files.spelling import key_of
from gridcredit.files.tables import labels, numbers
from gridcredit.files.tables.grids import Line

_ROWS_SAMPLED = 200
_DIGITS_PAST_CHANCE = 4
"""A sum of three rows or more that matches to so many digits is taken to be no accident."""
_PLACE_TITLES = ("location", "locality")
"""Under these the NYCA is one place among others, and not their total."""


class Finding(NamedTuple):
    """A row that is left out as a total, or is kept although it may be one."""

    number: int
    left_out: bool
    message: str


def find_totals(header: Sequence[str], lines: Sequence[Line]) -> Iterator[Finding]:
    """Yield the totals rows among the lines below a header, and those that only look like one."""
    if len(lines) < 2:
        return
    judge = _Judge(header, lines)
    for index, (number, cells) in enumerate(lines):
        at_an_end = index in (0, len(lines) - 1)
        suspect = (
            at_an_end or judge.is_unnamed(cells) or labels.MENTIONS_TOTAL.search("\t".join(cells))
        )
        verdict = judge.verdict(index) if suspect else None
        if verdict:
            yield Finding(number, *verdict)
        if verdict and verdict[0]:
            judge.group_start = len(judge.data)
        else:
            judge.data.append(cells)


class _Judge:
    """Goes down a table. `data` has the rows kept, and `group_start` the first since a subtotal."""

    def __init__(self, header: Sequence[str], lines: Sequence[Line]) -> None:
        self.data: list[list[str]] = []
        self.group_start = 0
        self._header, self._lines = header, lines
        self._titles = {word for title in header for word in labels.words_of(title)}
        self._names: set[str] = set()
        sample = [cells for _, cells in lines[: min(len(lines) - 1, _ROWS_SAMPLED)]]
        sample = [it for it in sample if not any(map(labels.says_total, it))] or [
            cells for _, cells in lines[:_ROWS_SAMPLED]
        ]
        self._naming = [
            column
            for column in range(len(header))
            if 2 * sum(_is_text(_cell(cells, column)) for cells in sample) >= len(sample)
        ]
        """The columns that say what a row is about."""

    def is_unnamed(self, cells: list[str]) -> bool:
        """Tell a row that leaves the table's first name empty."""
        return bool(self._naming) and not _cell(cells, self._naming[0])

    def verdict(self, index: int) -> tuple[bool, str] | None:
        """Return whether a row is left out, and what to say of it. Plain data gets None."""
        cells = self._lines[index][1]
        texts = {column: cell for column, cell in enumerate(cells) if _is_text(cell)}
        label = next(filter(labels.MENTIONS_TOTAL.search, texts.values()), None)
        label = label or next(iter(texts.values()), "")
        if label in self._names or labels.is_company(label):
            return None
        own = {
            column: texts[column]
            for column in self._naming
            if texts.get(column, label) != label and not self._stands_for_all(texts[column])
        }
        if any(key_of(self._header[column]) == "type" for column in own):
            return None  # An event among others of many types, which leave different cells empty.
        empty = sum(not any(map(str.isalnum, _cell(cells, column))) for column in self._naming)
        if own:
            total = self._is_subtotal(index, label, own, empty)
        elif labels.MENTIONS_TOTAL.search(label):
            total = bool(empty) or self._says_total(label) or bool(self._summed(index, 2))
        else:
            return self._by_sums_alone(index, label, empty)
        if total:
            return _left_out(label, adds_up=bool(self._summed(index, 1)))
        if not empty:
            self._names.add(label)
        if own:
            return None
        return False, f"{label[:60]!r} is counted as data; if it is a totals row, delete it"

    def _is_subtotal(self, index: int, label: str, own: dict[int, str], empty: int) -> bool:
        """Judge a row that has more text than its label, as `ACME, Total, , 500` has."""
        if not self._says_total(label):
            return False
        if empty >= len(own):
            return True
        group = self._summed(index, 1 if empty else 2)
        return bool(group) and all(
            label not in cells and all(_cell(cells, at) == text for at, text in own.items())
            for cells in group
        )

    def _by_sums_alone(self, index: int, label: str, empty: int) -> tuple[bool, str] | None:
        """Judge a row whose label, if it has one, has no word for a total."""
        cells = self._lines[index][1]
        if label[:1].isdigit() or not self._naming:
            return None
        if label and key_of(_cell(self._header, cells.index(label))) in _PLACE_TITLES:
            return None
        stands_for_all = self._stands_for_all(label)
        if not (stands_for_all or index) or not (group := self._summed(index, 2)):
            return None
        if empty or stands_for_all:
            return _left_out(label, adds_up=True)
        if not all(_is_summary(cells, column, group) for column in range(len(cells))):
            return None
        digits = max(len(it.normalize().as_tuple().digits) for it in _sums(cells, group))
        if len(group) > 2 and digits >= _DIGITS_PAST_CHANCE:
            return _left_out(label, adds_up=True)
        doubt = f"{label[:60]!r} is the sum of the rows above it, but is counted as data"
        return False, f"{doubt}; if it is a totals row, delete it or label it Total"

    def _stands_for_all(self, text: str) -> bool:
        return labels.says_all(text, self._titles) or labels.says_total(text, self._titles)

    def _says_total(self, label: str) -> bool:
        """Tell `Total`, and `ACME Total` in a table that has an ACME."""
        if not labels.MENTIONS_TOTAL.search(label):
            return False
        rest = key_of(labels.MENTIONS_TOTAL.sub("", label))
        return labels.says_total(label, self._titles) or rest in self._cell_keys

    @cached_property
    def _cell_keys(self) -> set[str]:
        return set(map(key_of, {_cell(row, n) for _, row in self._lines for n in self._naming}))

    def _summed(self, index: int, least: int) -> list[list[str]]:
        """Return the rows, if there are enough, that one of a row's numbers is the sum of."""
        if index:
            groups = [self.data[self.group_start :], self.data]
        else:
            groups = [[cells for _, cells in self._lines[1:]]]
        cells = self._lines[index][1]
        return next((it for it in groups if len(it) >= least and _sums(cells, it)), [])


def _left_out(label: str, *, adds_up: bool) -> tuple[bool, str]:
    said = f"left out as a totals row ({repr(label[:60]) if label else 'no label'})"
    return True, said if adds_up else f"{said}, but it is not the sum of the other rows; check them"


def _sums(cells: list[str], group: list[list[str]]) -> list[Decimal]:
    """Return the numbers of a row that are their column's sum, to the last place written."""
    found = []
    for column, cell in enumerate(cells):
        for mark, stated in numbers.readings(cell).items():
            parts = [it for it in _column(group, column, mark) if it]
            slack = Decimal(5).scaleb(min(int(stated.as_tuple().exponent), 0) - 1)
            if stated and len(parts) >= min(len(group), 2) and abs(sum(parts) - stated) < slack:
                found.append(stated)
    return found


def _is_summary(cells: list[str], column: int, group: list[list[str]]) -> bool:
    """Tell whether a cell could be its column's sum or average. Text could."""
    found = numbers.readings(cells[column])
    parts = {mark: _column(group, column, mark) or [Decimal(0)] for mark in found}
    return not found or any(
        stated == sum(parts[mark]) or min(parts[mark]) <= stated <= max(parts[mark])
        for mark, stated in found.items()
    )


def _column(group: list[list[str]], column: int, mark: str) -> list[Decimal]:
    found = (numbers.readings(_cell(cells, column)) for cells in group)
    return [each[mark] for each in found if mark in each]


def _cell(cells: Sequence[str], column: int) -> str:
    return cells[column] if column < len(cells) else ""


def _is_text(cell: str) -> bool:
    is_marked = any(map(str.isalnum, cell)) or labels.MENTIONS_TOTAL.search(cell)
    return bool(is_marked) and not numbers.readings(cell.replace("%", ""))
