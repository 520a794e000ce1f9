"""Read a number as people and spreadsheets write it. Each function raises `ValueError`."""

import re
from collections.abc import Iterable
from decimal import Context, Decimal
from functools import lru_cache

_DRESSING = re.compile(r"^(?:US ?\$|USD|\$) ?| ?(?:USD|\$)$")
_SIGNS = str.maketrans("−–\u202f\u2009\u2019", "--  '")
_MOST_CHARACTERS = 100
_EXCEL = Context(prec=15)


def _form(point: str, group: str) -> re.Pattern[str]:
    whole = rf"[0-9]+|[1-9][0-9]{{0,2}}(?:[{group} '][0-9]{{3}})+"
    return re.compile(
        rf"(?:(?:{whole})(?:[{point}][0-9]*)?|[{point}][0-9]+)(?:E[-+]?[0-9]{{1,2}})?"
    )


_FORMS = {".": _form(".", ","), ",": _form(",", ".")}


@lru_cache(maxsize=1 << 16)
def readings(text: str) -> dict[str, Decimal]:
    """Return the number that the text is under each decimal mark that fits it."""
    body = text.translate(_SIGNS).upper().strip()
    if len(body) > _MOST_CHARACTERS:
        return {}
    bare = _DRESSING.sub("", body, count=1)
    if bare == "-" != body:  # The accounting format's zero.
        return dict.fromkeys(_FORMS, Decimal(0))
    negative = True
    if bare.startswith("(") and bare.endswith(")"):
        bare = bare[1:-1]
    elif bare.startswith("-"):
        bare = bare[1:]
    elif bare.endswith("-"):
        bare = bare[:-1]
    else:
        negative, bare = False, bare.removeprefix("+")
    bare = _DRESSING.sub("", bare.strip(), count=1)
    found = {}
    for mark, form in _FORMS.items():
        if form.fullmatch(bare):
            number = Decimal(re.sub(f"[^-+0-9E{mark}]", "", bare).replace(",", "."))
            found[mark] = number.copy_negate() if negative and number else number
    return found


def marks_shown(cells: Iterable[str]) -> list[str]:
    """Return the decimal mark of each cell that can be read with only one."""
    marked = (readings(cell) for cell in cells if "." in cell or "," in cell)
    return [next(iter(found)) for found in marked if len(found) == 1]


def decimal_mark(shown: list[str]) -> str | None:
    """Return the mark that most cells show, if any shows one."""
    return max(".,", key=shown.count) if shown else None


def to_decimal(text: str, mark: str | None, delimiter: str | None) -> Decimal:
    """Read a cell. `mark` is the decimal mark that other cells show, if any does."""
    found = readings(text)
    if not found:
        raise ValueError("is not a number")
    if mark is None and len(set(found.values())) > 1:
        # Semicolons separate cells where the comma is decimal. Tabs and bars do everywhere.
        if delimiter == ";" or (delimiter not in (",", None) and "," in text and "$" not in text):
            raise ValueError(
                f"may be {found['.']} or {found[',']}, and no other number shows the decimal "
                "mark; write it with no thousands separator and two or four decimals"
            )
        mark = "."
    if mark is not None and mark not in found:
        raise ValueError(f"does not have the decimal mark of the other numbers, {mark!r}")
    return found[mark or next(iter(found))]


def as_excel_shows(number: Decimal) -> str:
    """Write a workbook's number to Excel's 15 digits. The rest is a binary float's noise."""
    return format(number.normalize(_EXCEL), "f")


def is_percentage(text: str) -> bool:
    """Tell whether a number has a percent sign."""
    return text.endswith(("%", "%)"))


def to_percent(text: str) -> Decimal:
    """Read `8.5%` as 8.5. A percentage is never in the thousands, so its one mark is decimal."""
    bare = "".join(text.rsplit("%", 1))
    return to_decimal(bare, "," if "," in bare else ".", None)
