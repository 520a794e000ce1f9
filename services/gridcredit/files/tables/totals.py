"""Tell a table's totals rows from its data, by their labels, their empty cells and their sums.

To count a total doubles a figure, and to drop a real row loses one. So a row is dropped only if two
signs agree, or its label can be no name. Each row dropped, and each doubtful one kept, is reported.
"""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

from gridcredit.files.spelling import key_of
from gridcredit.files.tables import labels, numbers
from gridcredit.files.tables.grids import Line
from gridcredit.files.tables.sums import Group, RowsAbove, cell_at

_ROWS_SAMPLED = 200
_DIGITS_PAST_CHANCE = 4
"""A sum of three rows or more that matches to so many digits is taken to be no accident."""
_PLACE_TITLES = ("location", "locality")
"""Under these the NYCA is one place among others, and not their total."""

_Verdict = tuple[bool, str] | None
"""Whether a row is left out, and what to say of it. Plain data gets None."""


class Finding(NamedTuple):
    """A row that is left out as a total, or is kept although it may be one."""

    number: int
    left_out: bool
    message: str


class _Suspect(NamedTuple):
    """A row that may be a total."""

    cells: list[str]
    column: int
    label: str
    own: dict[int, str]
    """Its other names, by column, but for those that stand for all."""
    empty: int
    """How many of its names are empty."""


def find_totals(header: Sequence[str], lines: Sequence[Line]) -> Iterator[Finding]:
    """Yield the totals rows among the lines below a header, and those that only look like one."""
    if len(lines) < 2:
        return
    judge = _Judge(header, lines)
    for number, cells in lines:
        verdict = judge.verdict(cells)
        if verdict:
            yield Finding(number, *verdict)
        if verdict and verdict[0]:
            judge.above.subtotalled = len(judge.above.rows)
        else:
            judge.above.rows.append(cells)


class _Judge:
    """Goes down a table, and holds each row against those that it has kept."""

    def __init__(self, header: Sequence[str], lines: Sequence[Line]) -> None:
        self.above = RowsAbove()
        self._lines, self._first, self._last = lines, lines[0][1], lines[-1][1]
        self._titles = {word for title in header for word in labels.words_of(title)}
        self._places = {n for n, title in enumerate(header) if key_of(title) in _PLACE_TITLES}
        self._types = {n for n, title in enumerate(header) if key_of(title) == "type"}
        self._names: set[tuple[int, str]] = set()
        sample = [cells for _, cells in lines[: min(len(lines) - 1, _ROWS_SAMPLED)]]
        sample = [it for it in sample if not any(map(labels.says_total, it))] or [
            cells for _, cells in lines[:_ROWS_SAMPLED]
        ]
        self._naming = [
            column
            for column in range(len(header))
            if 2 * sum(_is_text(cell_at(cells, column)) for cells in sample) >= len(sample)
        ]
        """The columns that say what a row is about."""

    def verdict(self, cells: list[str]) -> _Verdict:
        """Judge the next row."""
        if not self._may_be_total(cells):
            return None
        row = self._suspect(cells)
        if (row.column, row.label) in self._names or labels.is_company(row.label):
            return None
        if row.own:
            verdict = self._with_own_names(row)
        elif labels.MENTIONS_TOTAL.search(row.label):
            verdict = self._by_its_word(row)
        else:
            verdict = self._by_its_sums(row)
        if not (verdict and verdict[0]) and not row.empty and labels.may_label_total(row.label):
            self._names.add((row.column, row.label))
        return verdict

    def _may_be_total(self, cells: list[str]) -> bool:
        if cells is self._first or cells is self._last:
            return True
        if self._naming:
            name = cell_at(cells, self._naming[0])
            if not name or (len(self._naming) == 1 and not name[0].isdigit()):
                return True
        return any(map(labels.may_label_total, cells))

    def _suspect(self, cells: list[str]) -> _Suspect:
        texts = {column: cell for column, cell in enumerate(cells) if _is_text(cell)}
        names = {column: texts[column] for column in self._naming if column in texts}
        wholes = [column for column, name in names.items() if self._stands_for_all(name)]
        worded = [column for column, text in texts.items() if labels.MENTIONS_TOTAL.search(text)]
        placeless = [column for column in wholes if not self._is_place(column, names[column])]
        column = next(iter([*worded, *placeless, *texts]), 0)
        label = texts.get(column, "")
        own = {n: name for n, name in names.items() if name != label and n not in wholes}
        empty = sum(labels.says_nothing(cell_at(cells, n)) for n in self._naming)
        return _Suspect(cells, column, label, own, empty)

    def _with_own_names(self, row: _Suspect) -> _Verdict:
        """Judge a row that has more text than its label, as `ACME, Total, , 500` has."""
        says_total = self._says_total(row.label)
        says_all = self._stands_for_all(row.label) and not self._is_place(row.column, row.label)
        if not (says_total or says_all):
            return None
        # Events of many types leave different cells empty.
        empty = 0 if self._types & row.own.keys() else row.empty
        if says_total and empty >= len(row.own):
            return _left_out(row.label, adds_up=bool(self._summed(row, 1)))
        if row.cells is not self._first:
            least = 1 if empty or (says_total and self.above.subtotalled) else 2
            alike = self.above.having(row.own)
            if alike.size >= least and alike.sums_in(row.cells):
                return _left_out(row.label, adds_up=True)
            last = self.above.rows[-1] if self.above.rows else []
            filled_down = all(cell_at(last, n) == name for n, name in row.own.items())
            if filled_down and self._summed(row, 2):
                return _left_out(row.label, adds_up=True)
        if says_total and row.column in self._naming:
            return _counted(row.label)
        return None

    def _by_its_word(self, row: _Suspect) -> _Verdict:
        """Judge a row whose only name has a word for a total."""
        summed = self._summed(row, 1 if row.empty or self.above.subtotalled else 2)
        if summed or row.empty > 1 or self._says_total(row.label):
            return _left_out(row.label, adds_up=bool(self._summed(row, 1)))
        return _counted(row.label)

    def _by_its_sums(self, row: _Suspect) -> _Verdict:
        """Judge a row whose label, if it has one, has no word for a total."""
        cells, label = row.cells, row.label
        if label[:1].isdigit() or not self._naming or self._is_place(row.column, label):
            return None
        if not label or self._stands_for_all(label):
            if labels.is_no_name(label) or self._summed(row, 2, nearly=True):
                return _left_out(label, adds_up=bool(self._summed(row, 1)))
            return _counted(label) if label else None
        group = self._summed(row, 2)
        if not group or not group.is_summed_up_by(cells):
            return None
        digits = max(len(it.normalize().as_tuple().digits) for it in group.sums_in(cells))
        past_chance = group.size > 2 and digits >= _DIGITS_PAST_CHANCE
        if row.empty > 1 or (past_chance and (cells is self._first or cells is self._last)):
            return _left_out(label, adds_up=True)
        if not (past_chance or row.empty or cells is self._last):
            return None
        doubt = f"{label[:60]!r} is the sum of other rows, but is counted as data"
        return False, f"{doubt}; if it is a totals row, delete it or label it Total"

    def _is_place(self, column: int, text: str) -> bool:
        return column in self._places and bool(text) and not labels.is_no_name(text)

    def _stands_for_all(self, text: str) -> bool:
        return labels.may_label_total(text) and (
            labels.says_all(text, self._titles) or labels.says_total(text, self._titles)
        )

    def _says_total(self, label: str) -> bool:
        """Tell `Total`, and `ACME Total` in a table that has an ACME."""
        if not labels.MENTIONS_TOTAL.search(label):
            return False
        rest = key_of(labels.MENTIONS_TOTAL.sub("", label))
        return labels.says_total(label, self._titles) or rest in self._cell_keys

    @cached_property
    def _cell_keys(self) -> set[str]:
        return set(map(key_of, {cell_at(row, n) for _, row in self._lines for n in self._naming}))

    @cached_property
    def _below_first(self) -> Group:
        return Group(it for _, it in self._lines[1:] if not any(map(self._is_bare_total, it)))

    def _is_bare_total(self, text: str) -> bool:
        return labels.may_label_total(text) and labels.says_total(text)

    def _summed(self, row: _Suspect, least: int, *, nearly: bool = False) -> Group | None:
        """Return the rows, if there are enough, that one of a row's numbers is the sum of."""
        groups = [self._below_first if row.cells is self._first else self.above.since_last_total()]
        if self.above.subtotalled:
            groups.append(self.above.having({}))
        summed = (it for it in groups if it.size >= least and it.sums_in(row.cells, nearly=nearly))
        return next(summed, None)


def _left_out(label: str, *, adds_up: bool) -> _Verdict:
    said = f"left out as a totals row ({repr(label[:60]) if label else 'no label'})"
    return True, said if adds_up else f"{said}, but it is not the sum of the other rows; check them"


def _counted(label: str) -> _Verdict:
    return False, f"{label[:60]!r} is counted as data; if it is a totals row, delete it"


def _is_text(cell: str) -> bool:
    return not labels.says_nothing(cell) and not numbers.readings(cell.replace("%", ""))
