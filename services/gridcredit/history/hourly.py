"""Read the rows of NYISO's hourly files, whose stamps give the hour's beginning."""

from collections.abc import Mapping, Sequence

import polars as pl

from gridcredit.history.cells import Sheet, cells_of
from gridcredit.history.clock import with_hour, with_wall_clock
from gridcredit.history.origins import Origins
from gridcredit.locations import canonical_location

_DOLLARS = r"^[-+]?([0-9]{1,9}(\.([0-9]{1,2}0*)?)?|\.[0-9]{1,2}0*)$"


def hourly_rows(
    sheets: Sequence[Sheet], months: Mapping[int, str | None], origins: Origins
) -> pl.DataFrame:
    """Return `source`, `line`, `hour`, `location` and `cents` for sheets of one layout.

    `months` has the month that each source is named for, if it is named for one.
    """
    rows = with_wall_clock(cells_of(sheets), origins)
    origins.refuse(
        rows,
        (pl.col("wall").dt.minute() != 0) | (pl.col("wall").dt.second() != 0),
        lambda row: (
            f"{row['stamp']} is not on the hour, so this is not an hourly file; "
            "dispatch-interval prices cannot be used"
        ),
    )
    # NYISO writes the month first. A spreadsheet in another locale may have swapped it.
    named = pl.col("source").replace_strict(months, return_dtype=pl.String)
    origins.refuse(
        rows.filter(pl.col("source").is_first_distinct()),
        pl.col("wall").dt.strftime("%Y-%m") != named,
        lambda row: (
            f"the file is named for {months[row['source']]} but begins at {row['stamp']}; "
            "stamps must have the month first"
        ),
    )
    spellings = {name: canonical_location(name) for name in rows["name"].unique()}
    rows = rows.with_columns(
        pl.col("price").str.strip_chars(),
        location=pl.col("name").replace_strict(spellings, return_dtype=pl.String),
    )
    origins.refuse(rows, pl.col("location") == "", lambda row: "Name is empty")
    origins.refuse(
        rows,
        ~pl.col("price").str.contains(_DOLLARS),
        lambda row: f"LBMP {row['price']!r} is not a price in dollars and cents, such as -12.50",
    )
    cents = pl.col("price").cast(pl.Decimal(18, 2)).to_physical().cast(pl.Int64)
    return with_hour(rows).select("source", "line", "hour", "location", cents=cents)
