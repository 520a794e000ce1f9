"""The parts of a day-ahead LBMP: what congestion adds to it, and the Reference Bus's price.

NYISO's files give LBMP = reference + losses − congestion. gridstatus turns the sign round.
"""

import polars as pl

from gridcredit.files.prices.amounts import cents_or_null
from gridcredit.files.prices.layout import Layout
from gridcredit.files.prices.origins import Origins
from gridcredit.files.prices.sheets import Sheet
from gridcredit.files.spelling import key_of

COMPONENTS = ("congestion", "reference")
ROUNDING_CENTS = 3
"""How far rows may differ on the reference price, each being a sum of three rounded numbers."""

_TURNED = "files whose congestion has the opposite sign to their layout's, as their LBMP shows"
_NO_SIGN = (
    "files whose congestion is left out, as neither their header nor their LBMP shows its sign"
)


def with_components(rows: pl.DataFrame, sheet: Sheet, origins: Origins) -> pl.DataFrame:
    """Put `COMPONENTS`, in cents, for the text of `congestion` and `losses`. Either may be null."""
    rows = rows.with_columns(
        cents_or_null(rows, part, sheet).alias(part) for part in ("congestion", "losses")
    )
    congestion, rest = pl.col("congestion"), pl.col("cents") - pl.col("losses")

    def is_level(prices: pl.Expr) -> pl.Expr:
        return (prices.max() - prices.min() <= ROUNDING_CENTS).cast(pl.Int64)

    # Only the right sign gives every place of an hour the same reference price.
    hours = rows.group_by("source", "at").agg(
        pl.min("line"),
        vote=is_level(rest - congestion) - is_level(rest + congestion),
        congested=(congestion != 0).any(),
    )
    files = hours.group_by("source").agg(
        pl.min("line"), pl.col("congested").any(), shown=pl.sum("vote").sign()
    )
    files, shown, usual = files.sort("source"), pl.col("shown"), _usual_sign(sheet.layout)
    if usual:
        origins.note(_TURNED, files.filter(shown == -usual))
    else:
        origins.note(_NO_SIGN, files.filter("congested", shown == 0))
    sign = pl.when(shown != 0).then(shown).when("congested").then(usual).otherwise(1)
    signs = files.select("source", sign=sign)
    rows = rows.join(signs, on="source", how="left", maintain_order="left")
    added = congestion * pl.col("sign")
    return rows.with_columns(congestion=added, reference=rest - added)


def _usual_sign(layout: Layout) -> int | None:
    """Return 1 if the layout's column is what congestion adds, and −1 if it is NYISO's own."""
    if "congestion" not in dict(layout.parts):
        return None
    if key_of(layout.title("congestion")).startswith(("marginalcost", "dam")):
        return -1
    return 1 if {"lmp", "energy", "loss"} <= {*map(key_of, layout.titles)} else None
