"""Read prices into whole cents, with no binary float on the way."""

import polars as pl

from gridcredit.files.prices.origins import Origins, bare
from gridcredit.files.prices.sheets import Sheet
from gridcredit.files.tables import numbers

_PLACES = 8
_CENT = 10 ** (_PLACES - 2)
_LIMIT = 10**9
_NOISE = 100  # A millionth of a dollar: what a program that held the price as a float leaves.
_ROUNDED = "prices with fractions of a cent, which NYISO does not publish, rounded to the cent"


def with_cents(rows: pl.DataFrame, sheet: Sheet, origins: Origins) -> pl.DataFrame:
    """Put `cents` for the text in `price`. `sheet` is any of those that the rows are from."""
    plain = rows["price"].cast(pl.Decimal(_PLACES + 9, _PLACES), strict=False)
    if plain.has_nulls() or sheet.delimiter == ";":
        files = rows.partition_by("source", maintain_order=True)
        rows = pl.concat(_dressed(file, sheet, origins) for file in files)
    else:
        rows = rows.with_columns(fine=plain.to_physical().cast(pl.Int64))
    fine = pl.col("fine")
    rows = rows.with_columns(cents=fine // _CENT)
    if (rows["cents"] * _CENT != rows["fine"]).any():
        rows = rows.with_columns(cents=fine.sign() * ((fine.abs() + _CENT // 2) // _CENT))
        origins.note(_ROUNDED, rows.filter((pl.col("cents") * _CENT - fine).abs() > _NOISE))
    return rows.drop("price", "fine")


def _dressed(rows: pl.DataFrame, sheet: Sheet, origins: Origins) -> pl.DataFrame:
    mark = numbers.decimal_mark(numbers.marks_shown(map(bare, rows["price"].unique())))

    def read(text: str) -> int:
        price = numbers.to_decimal(text, mark, sheet.delimiter)
        if abs(price) >= _LIMIT:
            raise ValueError("is too large to be a price")
        return int(price.scaleb(_PLACES))

    title = "" if sheet.layout.locations else sheet.layout.title("price")
    prices = origins.read_each(rows, "price", title, read)
    return rows.with_columns(fine=pl.col("price").replace_strict(prices, return_dtype=pl.Int64))
