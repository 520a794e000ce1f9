"""Tell what a price file holds: its market from its name, and its columns from its header.

NYISO's day-ahead, real-time and dispatch-interval files all have the same header, so only the
name tells them apart.
"""

import csv
import re
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal

from gridcredit.errors import InputError

Market = Literal["DAM", "RT"]

_REPORTS: dict[str, Market] = {"damlbmp": "DAM", "rtlbmp": "RT"}
_COLUMNS = ("Time Stamp", "Name", "LBMP ($/MWHr)")
_DATED = re.compile(r"((?:19|20)[0-9]{2})([01][0-9])[0-3][0-9](?:damlbmp|rtlbmp)", re.IGNORECASE)


class NotHourlyError(InputError):
    """A file whose name is not that of one of NYISO's hourly price files."""


@dataclass(frozen=True)
class Layout:
    """How many columns a file has, and which of them are read, counting from 0."""

    width: int
    stamp: int
    name: int
    price: int


def market_of(name: str, place: str) -> Market:
    """Return the market of an hourly file, which is never guessed."""
    lower = name.lower()
    markets = [market for report, market in _REPORTS.items() if report in lower]
    if not markets and "realtime" in lower:
        cause = "holds dispatch-interval prices; use the hourly rtlbmp files"
    elif not lower.endswith((".csv", ".txt")):
        cause = "is not a .csv file"
    elif len(markets) != 1:
        cause = "needs either damlbmp (day-ahead) or rtlbmp (hourly real-time) in its name"
    else:
        return markets[0]
    raise NotHourlyError(f"{place} {cause}")


def month_named(name: str) -> str | None:
    """Return the month of a file that is named for its day, as NYISO's are."""
    dated = _DATED.search(name)
    return f"{dated[1]}-{dated[2]}" if dated else None


def layout_of(header: bytes, place: str) -> Layout:
    """Return the layout that a file's first line, in UTF-8, declares."""
    try:
        return _layout(header)
    except (ValueError, csv.Error) as error:
        raise InputError(f"{place}:1: not the header of a NYISO price file: {error}") from None


@lru_cache(maxsize=64)
def _layout(header: bytes) -> Layout:
    cells = next(csv.reader([header.decode()], skipinitialspace=True), [])
    titles = [" ".join(cell.split()).lower() for cell in cells]
    for column in _COLUMNS:
        count = titles.count(column.lower())
        if count != 1:
            raise ValueError(f'it needs one comma-separated column "{column}" and has {count}')
    return Layout(len(titles), *(titles.index(column.lower()) for column in _COLUMNS))
