"""A table's market hours, with the MIS's `25:00` for the one that autumn repeats."""

import re
from datetime import UTC, datetime, time

from gridcredit.files.tables import Row, TableError, dates
from gridcredit.tariff.calendar import NEW_YORK

_HOUR_BEGINNING = re.compile(r"(?:HB ?)?([01]?[0-9]|2[0-3]|25(?=:))(?::00){0,2}", re.IGNORECASE)
_ONE_O_CLOCK = re.compile(r"(?<![^ TB])0?1(:00|$)")
_REPEATED = re.compile(r"(?<![^ T])25(?=:[0-9]{2})")


def hour_of(row: Row) -> datetime:
    """Return the instant in `hour`, or that of an hour beginning from 0 to 23 beside a `day`.

    In a table that has 25:00, the autumn day's 01:00 is the first one.
    """
    try:
        return _plain_hour(row)
    except TableError:
        if not _is_in_mis_style(row):
            raise
    text = row.text("hour")
    found = _HOUR_BEGINNING.fullmatch(text)
    try:
        written = f"{row.day('day')} {found[1]}:00" if found else text
        return mis_instant(written, row.table.day_first)
    except ValueError as error:
        raise row.error("hour", f"{text!r} {error}") from None


def _is_in_mis_style(row: Row) -> bool:
    column = row.table.position("hour")
    if _ONE_O_CLOCK.search(row.cell(column)) and not row.has("time_zone"):
        return any(_REPEATED.search(other.cell(column)) for other in row.table)
    return bool(_REPEATED.search(row.cell(column)))


def _plain_hour(row: Row) -> datetime:
    text = row.text("hour")
    if found := _HOUR_BEGINNING.fullmatch(text):
        zone = row.zone("hour", "time_zone")
        try:
            return dates.to_instant(datetime.combine(row.day("day"), time(int(found[1])), zone))
        except ValueError as error:
            raise row.error("hour", f"{text!r} {error}") from None
    hour = row.instant("hour", "time_zone")
    if not row.table.has_times("hour"):
        raise row.error("hour", f"{text!r} has no time of day")
    return hour


def mis_instant(text: str, day_first: bool | None = False) -> datetime:
    """Return a time as the MIS writes it: on the autumn day, 01:00 and then 25:00."""
    plain, repeated = _REPEATED.subn("01", text)
    written = dates.to_second(dates.to_written(plain, day_first))
    first, second = (written.replace(tzinfo=NEW_YORK, fold=n).astimezone(UTC) for n in (0, 1))
    if first < second and written.tzinfo is None:
        return second if repeated else first
    if repeated:
        raise ValueError("has 25:00, which is only for the hour that New York's clocks repeat")
    return dates.to_instant(written)
