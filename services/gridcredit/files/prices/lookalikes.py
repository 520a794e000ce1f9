"""Tell a table that has the shape of a price file, but holds no final LBMP."""

import re
from collections.abc import Sequence

import polars as pl

from gridcredit.files.prices.cells import cells_of
from gridcredit.files.prices.markets import nyiso_report
from gridcredit.files.prices.origins import bare
from gridcredit.files.prices.sheets import Sheet
from gridcredit.files.spelling import key_of
from gridcredit.files.tables import numbers

_ADVISORY = re.compile(r"hamlbmp|\b(ham|bme|advisory|(hour|look) ?ahead)\b")
_OTHER_THINGS = {
    "load": r"\b(isolf|pal|palintegrated|loads?(?! zones?)|demand|mw)\b",
    "one component of the price": r"\b(congestion|loss(es)?|mc[cl]|energy component)\b",
    "ancillary prices": r"\b(damasp|rtasp|ancillary|reserves?|regulation)\b",
    "a forecast": r"\b(forecasts?|predicted|predictions?)\b",
    "differences of prices": r"\b(spreads?|dart)\b",
}
_SAYS_PRICES = re.compile(r"lb?mp|price")
_TOTALS = ("nyiso", "nyca", "total")
_SAMPLE = 2000
_ENOUGH = 20
"""Fewer distinct numbers than this show nothing."""
_LEAST_LOAD, _MOST_COMPONENT = 200, 3


def why_not_prices(sheet: Sheet, names: Sequence[str]) -> str | None:
    """Say what a sheet holds if not final prices. `names` are its own and its containers'."""
    layout = sheet.layout
    if layout.report or "market" in dict(layout.parts):
        return None
    said = [re.sub(r"[\W\d_]+", " ", text.lower()) for text in (sheet.heading, *names)]
    is_nyisos = any(map(nyiso_report, names))
    if not is_nyisos and any(map(_ADVISORY.search, said)):
        return "its name or title says that it holds hour-ahead prices, which are advisory"
    if "price" in dict(layout.parts) and "mp" in key_of(layout.title("price")):
        return None
    for words in said:  # The nearest that says anything decides.
        for thing, pattern in _OTHER_THINGS.items():
            if found := re.search(pattern, words):
                return f"{found[0]!r} in its name or title says that it holds {thing}, not LBMP"
        if _SAYS_PRICES.search(words):
            return None
    if "price" in dict(layout.parts):
        return None
    return _by_numbers(cells_of({0: sheet}).sort("line").head(_SAMPLE))


def _by_numbers(rows: pl.DataFrame) -> str | None:
    """Judge a table whose header names only places or hours."""
    cells = [
        (line, key_of(name) in _TOTALS, min(found.values()))
        for line, name, text in rows.select("line", "name", "price").iter_rows()
        if (found := numbers.readings(bare(text)))
    ]
    first = [(is_total, value) for line, is_total, value in cells if line == cells[0][0]]
    parts = [value for is_total, value in first if not is_total]
    advice = "; if they are LBMP, put that word in its name"
    if len(parts) > 1 and any(it and abs(value - sum(parts)) * 100 < value for it, value in first):
        return f"its columns add up to a total, as load does{advice}"
    values = sorted(value for *_, value in cells)
    if len(set(values)) < _ENOUGH:
        return None
    middle = values[len(values) // 2]
    if middle > _LEAST_LOAD and all(value == int(value) for value in values):
        return f"its numbers are large and whole, as MW of load are{advice}"
    if middle < _MOST_COMPONENT and values[0] < 0:
        return f"most of its numbers are near or below 0, as losses and congestion are{advice}"
    return None
