"""Write CSV that a spreadsheet shows as it is, and never runs."""

import csv
import io
from collections.abc import Iterable
from decimal import Decimal

Field = str | int | Decimal | None
"""Pass amounts as numbers: a negative one in a string would be marked as text."""

_FORMULA_STARTS = tuple("=+-@\uff1d\uff0b\uff0d\uff20")


def csv_bytes(rows: Iterable[Iterable[Field]]) -> bytes:
    """Return rows as UTF-8 with a byte-order mark, which Excel needs to read it as that."""
    text = io.StringIO()
    # Text is always quoted, for spreadsheets that also split on semicolons.
    writer = csv.writer(text, quoting=csv.QUOTE_NONNUMERIC)
    writer.writerows(map(_inert, row) for row in rows)
    return text.getvalue().encode("utf-8-sig")


def _inert(field: Field) -> Field:
    """Put an apostrophe before text that could be taken for a formula."""
    if isinstance(field, str) and (
        field.startswith(("\t", "\r", "\n")) or field.lstrip().startswith(_FORMULA_STARTS)
    ):
        return "'" + field
    return field
