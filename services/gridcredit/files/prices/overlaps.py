"""Count a price once, however many files give it."""

from collections.abc import Sequence

import polars as pl

from gridcredit.errors import InputError
from gridcredit.files.prices.origins import Origins
from gridcredit.tariff.calendar import local_text
from gridcredit.tariff.money import format_cents

_PAIRS_SHOWN = 10
_MOST_HOURS_CORRECTED = 5
"""A file that overlaps another by no more may be a list of corrections to it."""


def price_key(time: str) -> pl.Expr:
    """Return one number that orders rows by a column of times and then by `location`."""
    return pl.col(time).to_physical() + pl.col("location").to_physical()  # Microseconds are 0.


def without_overlaps(
    rows: pl.DataFrame, market: str, names: Sequence[str], origins: Origins
) -> tuple[pl.DataFrame, list[str]]:
    """Return one row of a market for each time and location, in that order, and any warnings.

    A `published` price wins over one that we weighted, which may be a cent off it. Otherwise the
    file read last wins. A file that disagrees with itself, or with most of another, is refused.
    """
    key = pl.col("key")
    rows = rows.with_columns(key=price_key("at"))
    if rows.select((key.diff() > 0).all()).item():
        return rows, []
    rows = rows.sort("key", "published", "source", "line")
    rows = rows.with_columns(repeated=(key == key.shift(-1)).fill_null(False))
    origins.refuse(
        rows.with_columns(pl.col("source", "line", "cents").shift(-1).name.prefix("next_")),
        pl.col("repeated")
        & (pl.col("source") == pl.col("next_source"))
        & (pl.col("cents") != pl.col("next_cents")),
        lambda row: f"line {row['next_line']} gives another price for the same time and location",
    )
    kept = rows.filter(~pl.col("repeated"))
    lost = rows.filter("repeated").join(kept, on="key", suffix="_won", maintain_order="left")
    rounding = (pl.col("published") != pl.col("published_won")).cast(pl.Int64)
    lost = lost.with_columns(differs=(pl.col("cents") - pl.col("cents_won")).abs() > rounding)
    _refuse_strangers(lost, market, origins)
    disputed = lost.filter("differs")
    pairs = disputed.group_by("source", "source_won", maintain_order=True)
    firsts = pairs.agg(pl.all().first(), count=pl.len())
    warnings = []
    for row in firsts.head(_PAIRS_SHOWN).iter_rows(named=True):
        why = "is hourly" if row["published"] != row["published_won"] else "was read later"
        won = origins.of({"source": row["source_won"], "line": row["line_won"]})
        warnings.append(
            f"{market} prices on which two files disagree: {row['count']:,}; the one that {why} "
            f"wins. The first is at {names[row['location']]}, {local_text(row['at'])}: "
            f"{format_cents(row['cents_won'])} ({won}) "
            f"over {format_cents(row['cents'])} ({origins.of(row)})"
        )
    if rest := firsts["count"][_PAIRS_SHOWN:].to_list():
        warnings.append(f"{len(rest):,} more pairs of files disagree, on {sum(rest):,} prices")
    return kept, warnings


def _refuse_strangers(lost: pl.DataFrame, market: str, origins: Origins) -> None:
    pairs = lost.group_by("source", "source_won", maintain_order=True).agg(
        pl.sum("differs"), shared=pl.len(), hours=pl.col("at").dt.truncate("1h").n_unique()
    )
    unlike = (pl.col("differs") * 2 > pl.col("shared")) & (pl.col("hours") > _MOST_HOURS_CORRECTED)
    for first, second, differs, shared, _ in pairs.filter(unlike).head(1).iter_rows():
        raise InputError(
            f"{origins.places[first]} and {origins.places[second]} disagree on {differs:,} of the "
            f"{shared:,} {market} prices that both give, so one of them holds another market, "
            "other hours or no LBMP; leave it out"
        )
