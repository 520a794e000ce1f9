"""Read prices into whole cents, with no binary float on the way."""

from contextlib import suppress

import polars as pl

from gridcredit.files.prices.origins import Origins, bare
from gridcredit.files.prices.resaving import note_lost_cents
from gridcredit.files.prices.sheets import Sheet
from gridcredit.files.tables import numbers
from gridcredit.tariff.money import to_cents

_PLACES = 8
_CENT = 10 ** (_PLACES - 2)
_LIMIT = 10**9
_NOISE = 100  # A millionth of a dollar: what a program that held the price as a float leaves.
_ROUNDED = "prices with fractions of a cent, which NYISO does not publish, rounded to the cent"
_AVERAGED = f"{_ROUNDED} (a plain mean of dispatch intervals is not NYISO's hourly price)"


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
        rounded = rows.filter((pl.col("cents") * _CENT - fine).abs() > _NOISE)
        origins.note(_AVERAGED if sheet.layout.report == "RT" else _ROUNDED, rounded)
    note_lost_cents(rows, origins)
    return rows.drop("price", "fine")


def cents_or_null(rows: pl.DataFrame, part: str, sheet: Sheet) -> pl.Series:
    """Return a column that a file can do without, in cents. What is no price is null."""
    if part not in rows.columns:
        return pl.repeat(None, rows.height, dtype=pl.Int64, eager=True)
    texts = rows[part].unique()
    mark = numbers.decimal_mark(numbers.marks_shown(map(bare, texts)))
    cents: dict[str, int | None] = dict.fromkeys(texts)
    for text in texts:
        with suppress(ValueError):
            if abs(price := numbers.to_decimal(bare(text), mark, sheet.delimiter)) < _LIMIT:
                cents[text] = to_cents(price)
    return rows[part].replace_strict(cents, return_dtype=pl.Int64)


def _dressed(rows: pl.DataFrame, sheet: Sheet, origins: Origins) -> pl.DataFrame:
    mark = numbers.decimal_mark(numbers.marks_shown(map(bare, rows["price"].unique())))

    def read(text: str) -> int:
        price = numbers.to_decimal(text, mark, sheet.delimiter)
        if abs(price) >= _LIMIT:
            raise ValueError("is too large to be a price")
        return int(price.scaleb(_PLACES))

    title = sheet.layout.title("price") if "price" in dict(sheet.layout.parts) else ""
    prices = origins.read_each(rows, "price", title, read)
    return rows.with_columns(fine=pl.col("price").replace_strict(prices, return_dtype=pl.Int64))
