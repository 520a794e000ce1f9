"""What a user can state about how their files are written, where a file does not show it."""

import os
from unicodedata import normalize

from gridcredit.errors import InputError

_DAY_FIRST = {"day-first": True, "month-first": False}


def stated_encoding() -> str | None:
    """Return the code page of files that are not Unicode, if one is set."""
    name = os.environ.get("GRIDCREDIT_ENCODING", "").strip()
    try:
        "".encode(name or "utf-8")
    except (LookupError, UnicodeError):
        raise InputError(f"GRIDCREDIT_ENCODING: {name!r} is no encoding, as cp1250 is") from None
    return name or None


def stated_day_first() -> bool | None:
    """Return whether 01/02/2025 is in February, if that is set."""
    order = os.environ.get("GRIDCREDIT_DATES", "").strip().lower()
    if order and order not in _DAY_FIRST:
        raise InputError(f"GRIDCREDIT_DATES: must be month-first or day-first, not {order!r}")
    return _DAY_FIRST.get(order)


def key_of(name: str) -> str:
    """Return what counts in a header, a key or a keyword: its letters and digits, in lower case."""
    return "".join(filter(str.isalnum, normalize("NFKC", name).casefold()))
