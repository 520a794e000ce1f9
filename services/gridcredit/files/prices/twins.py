"""Accept two columns for one thing, as long as every row has the same in both."""

from collections.abc import Callable
from contextlib import suppress
from datetime import UTC

import polars as pl

from gridcredit.errors import InputError
from gridcredit.files.prices.layout import Layout
from gridcredit.files.prices.origins import Origins, bare
from gridcredit.files.prices.places import location_named
from gridcredit.files.spelling import key_of
from gridcredit.files.tables import dates, numbers
from gridcredit.locations import SHIPPED_PLACES
from gridcredit.tariff.calendar import NEW_YORK


def without_twins(rows: pl.DataFrame, layout: Layout, origins: Origins) -> pl.DataFrame:
    """Check and drop the twins, which are in columns named by their numbers."""
    for part, column in layout.twins:
        twin, titles = str(column), (layout.title(part), layout.titles[column])
        differing = rows.filter(pl.col(part) != pl.col(twin))
        pairs = differing.unique([part, twin], keep="first", maintain_order=True)
        meanings = _MEANINGS.get(part, _words)
        for row in pairs.iter_rows(named=True):
            first, second = bare(row[part]), bare(row[twin])
            if second and meanings(first, titles[0]).isdisjoint(meanings(second, titles[1])):
                raise InputError(
                    f"{origins.of(row)}: the header has both {titles[0]!r} and {titles[1]!r}, "
                    f"and they differ: {first[:60]!r} and {second[:60]!r}; remove one"
                )
        rows = rows.drop(twin)
    return rows


def is_utc(title: str) -> bool:
    """Tell a column whose times are in UTC unless they say otherwise."""
    return key_of(title).endswith("utc")


def _instants(text: str, title: str) -> set[object]:
    found: set[object] = set()
    for day_first in (False, True):
        with suppress(ValueError):
            written = dates.to_second(dates.to_written(text, day_first))
            zone = written.tzinfo or (UTC if is_utc(title) else NEW_YORK)
            found |= {written.replace(tzinfo=zone, fold=n).timestamp() for n in (0, 1)}
    return found


def _words(text: str, _: str) -> set[object]:
    return {key_of(text)}


def _numbers(text: str, _: str) -> set[object]:
    return {*numbers.readings(text).values()}


def _places(text: str, _: str) -> set[object]:
    return {SHIPPED_PLACES.name(location_named(text))}


_MEANINGS: dict[str, Callable[[str, str], set[object]]] = {
    "stamp": _instants,
    "end": _instants,
    "price": _numbers,
    "version": _numbers,
    "name": _places,
}
