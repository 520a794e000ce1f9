"""Leave out the totals rows, and columns, that a spreadsheet has added to prices."""

import polars as pl

from gridcredit.files.prices.origins import Origins
from gridcredit.files.tables.labels import TOTAL_WORDS, says_total


def without_totals(rows: pl.DataFrame, origins: Origins) -> pl.DataFrame:
    """Return the rows but those with a word for a total in place of their time or their name."""
    labels = [name for name in rows["name"].unique() if name and says_total(name)]
    total = pl.col("name").is_in(labels) | pl.col("stamp").str.contains(f"(?i){TOTAL_WORDS}")
    found = rows.select(total.fill_null(False)).to_series()
    if not found.any():
        return rows
    origins.note("totals and averages, left out", rows.filter(found))
    return rows.filter(~found)
