"""Warn of a column that is not read, but whose name is close to one that would be."""

import logging
import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from difflib import SequenceMatcher
from string import digits

from gridcredit.errors import InputError
from gridcredit.files.events.curves import NUMBERED
from gridcredit.files.events.forms import ALIASES, columns_of
from gridcredit.files.spelling import key_of
from gridcredit.files.tables import Row, Table
from gridcredit.files.tables.headers import Header

_OF_EVERY_TYPE = ("type", "id", "time")
_BESIDE_AN_HOUR = ("day", "time_zone", "market")
_CLOSE = 0.75
_SHARED_START = 5
_LONGEST_NAME = 100

_log = logging.getLogger(__name__)


def warn_of_near_misses(table: Table, name: str, rows: Sequence[Row]) -> None:
    """Name each such column that the rows of one type fill."""
    known = [*(column.name for column in columns_of(name)), *_OF_EVERY_TYPE]
    known += _BESIDE_AN_HOUR if "hour" in known else ()
    read: set[int | None] = set()
    for column in known:
        with suppress(InputError):  # Columns that differ are refused only if a row needs them.
            read.add(table.position(column))
    for position, title in enumerate(table.header.cells):
        if name == "bid" and NUMBERED.fullmatch(key_of(title)):
            continue
        if position in read:
            continue
        meant = _closest(title[:_LONGEST_NAME], known)
        if meant and not _repeats(table, meant, position) and any(_cells(rows, position)):
            _log.warning(
                "%s:%d: column %r is ignored in rows of %s; if it is %r, name it so",
                *(table.place, table.header.number, title, name, meant),
            )


def near_miss(header: Header, columns: Sequence[str]) -> str:
    """Return a clause that names a title which is close to one of the columns that it lacks."""
    found = {column: header.positions(column, *ALIASES.get(column, ())) for column in columns}
    read = {position for positions in found.values() for position in positions}
    lacking = [column for column in columns if not found[column]]
    if not read:  # The row may be no header at all.
        return ""
    for position, title in enumerate(cell[:_LONGEST_NAME] for cell in header.cells):
        if position not in read and (meant := _closest(title, lacking)):
            return f"; if column {title!r} is {meant!r}, name it so"
    return ""


def _repeats(table: Table, column: str, position: int) -> bool:
    with suppress(InputError):
        return table.is_read_at(column, position)
    return False


def _cells(rows: Iterable[Row], position: int) -> Iterable[str]:
    return (row.cell(position) for row in rows)


def _closest(title: str, known: Iterable[str]) -> str | None:
    scores = [
        (_likeness(title, spelling), column)
        for column in known
        for spelling in (column, *ALIASES.get(column, ()))
    ]
    score, column = max(scores)
    return column if score >= _CLOSE else None


def _likeness(title: str, name: str) -> float:
    one, other = key_of(title).rstrip(digits), key_of(name).rstrip(digits)
    words, others = _words(title), _words(name)
    related = (
        (bool(words) and (words <= others or others <= words))
        or sorted(one) == sorted(other)
        or (len(other) > 2 and one.startswith(other[:_SHARED_START]))
    )
    ratio = SequenceMatcher(None, one, other).ratio()
    return _CLOSE + ratio / 4 if related or ratio >= _CLOSE else ratio


def _words(title: str) -> set[str]:
    return set(re.findall(r"[a-z]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", title).lower()))
