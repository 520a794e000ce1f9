"""A table's market hours, with the MIS's `25:00` for the one that autumn repeats."""

import re
from datetime import UTC, datetime, time

from gridcredit.files.tables import Row, dates
from gridcredit.tariff.calendar import NEW_YORK

_HOUR_BEGINNING = re.compile(r"(?:HB ?)?([01]?[0-9]|2[0-35])(?::00){0,2}", re.IGNORECASE)
_REPEATED = re.compile(r"(?<=[ T])25(?=:[0-9]{2})")


def hour_of(row: Row) -> datetime:
    """Return the instant in `hour`, or that of an hour beginning from 0 to 23 beside a `day`."""
    text = row.text("hour")
    found = _HOUR_BEGINNING.fullmatch(text)
    try:
        if found and text.endswith(("25:00", "25:00:00")):
            return mis_instant(f"{row.day('day')} 25:00")
        if found and found[1] != "25":
            zone = row.zone("hour", "time_zone")
            return dates.to_instant(datetime.combine(row.day("day"), time(int(found[1])), zone))
        if _REPEATED.search(text):
            return mis_instant(text, row.table.day_first)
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
