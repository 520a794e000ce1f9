"""Count a price once, however many files give it."""

import polars as pl

from gridcredit.history.origins import Origins
from gridcredit.tariff.calendar import local_text
from gridcredit.tariff.money import format_cents

_KEY = ("market", "hour", "location")


def without_overlaps(rows: pl.DataFrame, origins: Origins) -> tuple[pl.DataFrame, list[str]]:
    """Return one row for each market, hour and location, in that order, and any warning.

    Where files disagree the one read last wins. A file that disagrees with itself is refused.
    """
    rows = rows.sort(*_KEY, "source", "line")
    repeated = pl.all_horizontal(pl.col(name) == pl.col(name).shift(-1) for name in _KEY)
    rows = rows.with_columns(repeated=repeated.fill_null(False))
    disputed = rows.with_columns(
        pl.col("source", "line", "cents").shift(-1).name.prefix("next_")
    ).filter("repeated", pl.col("cents") != pl.col("next_cents"))
    origins.refuse(
        disputed,
        pl.col("source") == pl.col("next_source"),
        lambda row: f"line {row['next_line']} gives another price for the same hour and location",
    )
    kept = rows.filter(~pl.col("repeated")).drop("repeated")
    if disputed.is_empty():
        return kept, []
    lost = disputed.row(0, named=True)
    won = kept.filter(pl.col(name) == lost[name] for name in _KEY).row(0, named=True)
    return kept, [
        f"prices on which files disagree: {disputed.n_unique(_KEY):,}; the file read last wins. "
        f"The first is {lost['market']} at {lost['location']}, {local_text(lost['hour'])}: "
        f"{format_cents(won['cents'])} ({origins.of(won)}) "
        f"over {format_cents(lost['cents'])} ({origins.of(lost)})"
    ]
