"""The parameters `from`, `to` and `at`."""

from datetime import datetime
from typing import Annotated

from fastapi import Query

from gridcredit.errors import InputError
from gridcredit.explain.history import parse_moment

_FORM = "An ISO 8601 date or time: New York's, if it has no offset."
Start = Annotated[str | None, Query(alias="from", description=_FORM)]
End = Annotated[str | None, Query(alias="to", description=f"{_FORM} By default, the latest.")]
At = Annotated[str | None, Query(description=f"{_FORM} By default, now.")]
Recorded = Annotated[
    bool, Query(description="Go by when the monitor recorded events, as /api/history does.")
]


def period(start: str | None, end: str | None) -> tuple[datetime | None, datetime | None]:
    """Return the moments that were given."""
    first, last = (None if text is None else parse_moment(text) for text in (start, end))
    if first and last and last < first:
        raise InputError("the period ends before it starts")
    return first, last
