"""Find a table's header, below any title, and its columns."""

import re
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import islice

from gridcredit.errors import InputError
from gridcredit.files.spelling import key_of
from gridcredit.files.tables.grids import Grid

Aliases = Mapping[str, Sequence[str]]
"""Other headers that a column may have."""

_ROWS_SEARCHED = 50
_REMARK = re.compile(r"\(.*|\[.*", re.DOTALL)
_OTHER_MEANING = re.compile(
    r"¢|\$ ?[kmb]\b|\b(?:000s?|thousands?|millions?|mm|cents?|[kg]wh|[kg]w\)|ending|he"
    r"|[cmp][sdp]?t)(?!\w)",
    re.IGNORECASE,
)
_UTC = re.compile(r"[(\[] ?(?:UTC|GMT|Z) ?[)\]]", re.IGNORECASE)


@dataclass(frozen=True)
class Header:
    """The row that names a grid's columns."""

    grid: Grid
    number: int
    cells: list[str]

    @cached_property
    def keys(self) -> list[str]:
        """The letters and digits of each cell, in lower case."""
        return [key_of(cell) for cell in self.cells]

    def positions(self, *names: str) -> list[int]:
        """Return the columns with any of these names. `Price ($/MWh)` will do for `price`."""
        wanted = {key_of(name) for name in names}
        exact = [n for n, key in enumerate(self.keys) if key in wanted]
        bare = (key_of(_REMARK.sub("", cell)) for cell in self.cells)
        return exact or [n for n, key in enumerate(bare) if key in wanted]


@lru_cache(maxsize=1 << 10)
def other_meaning(title: str) -> str | None:
    """Return the word of a header's remark that makes its cells mean something else, if any."""
    remark = _REMARK.search(title)
    found = _OTHER_MEANING.search(remark[0]) if remark else None
    return found[0].removesuffix(")") if found else None


def is_in_utc(title: str) -> bool:
    """Tell a header such as `Hour (UTC)`."""
    return bool(_UTC.search(title))


def best_header(grids: Sequence[Grid], score: Callable[[Header], int]) -> Header | None:
    """Return the first of the top rows that scores highest. A sheet with no rows has none."""
    headers = []
    for grid in grids:
        with suppress(InputError):  # It is raised again if this grid is the one that is read.
            for number, cells in islice(grid.lines(), _ROWS_SEARCHED):
                headers.append(Header(grid, number, cells))
    if not headers:
        next(grids[0].lines(), None)

    def rank(header: Header) -> tuple[int, int, int]:
        points = score(header)
        return points, -header.number if points else 0, sum(map(bool, header.cells))

    return max(headers, key=rank, default=None)
