"""Numbers that are probably in another unit than their column's."""

import re
from decimal import Decimal
from functools import lru_cache

_MOST_MWH_IN_AN_HOUR = 10_000
"""More than any of New York's ties can carry."""
_HOURLY_ENERGY = re.compile(r"(mwh|cts)(_\d+)?")
_POWER = re.compile(r"(.*_)?mwh?(_\d+)?|cts_\d")
_OTHER_POWER = re.compile(r"[(\[].*\b([kg]w|kilowatt|gigawatt)", re.IGNORECASE)


def doubt(column: str, title: str, number: Decimal, hourly: bool) -> str | None:
    """Return why a number's unit is in doubt, if it is. `title` is the column's own header."""
    if hourly and number > _MOST_MWH_IN_AN_HOUR and _HOURLY_ENERGY.fullmatch(column):
        return f"{number:,f} is read as MWh in one hour; is it in kWh?"
    return _of_title(column, title)


@lru_cache(maxsize=1 << 10)
def _of_title(column: str, title: str) -> str | None:
    found = _OTHER_POWER.search(title) if _POWER.fullmatch(column) else None
    return f"is read in megawatts, although its header says {found[1]}" if found else None
