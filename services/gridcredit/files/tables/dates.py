"""Read a date or a time as people and spreadsheets write it. Each function raises `ValueError`."""

import re
from collections.abc import Iterable
from datetime import UTC, date, datetime, timedelta, timezone, tzinfo
from fractions import Fraction
from functools import lru_cache

from gridcredit.tariff.calendar import NEW_YORK

_MONTH_NAMES = (
    "JANUARY FEBRUARY MARCH APRIL MAY JUNE JULY AUGUST SEPTEMBER OCTOBER NOVEMBER DECEMBER"
)
_MONTHS = {
    name[:length]: number
    for number, name in enumerate(_MONTH_NAMES.split(), 1)
    for length in (3, 4, None)
}
_ZONES = {"Z": 0, "UTC": 0, "GMT": 0, "EST": -5, "EDT": -4}
_YEAR = r"(?P<year>\d{4}|\d\d)"
_TIME = (
    r"(?:(?:T|,? )(?P<hour>\d\d?)(?=:| ?[AP]M)(?::(?P<minute>\d\d)"
    r"(?::(?P<second>\d\d)(?:[.,](?P<part>\d+))?)?)? ?(?P<half>[AP]M)? ?(?P<zone>[-+A-Z].*)?)?"
)
_EITHER_ORDER = re.compile(rf"(?P<first>\d\d?)([-/])(?P<next>\d\d?)\2{_YEAR}{_TIME}", re.ASCII)
_FORMS = [
    re.compile(form + _TIME, re.ASCII)
    for form in (
        r"(?P<year>\d{4})([-/.])(?P<month>\d\d?)\2(?P<day>\d\d?)",
        r"(?P<year>\d{4})(?P<month>\d\d)(?P<day>\d\d)",
        rf"(?P<day>\d\d?)\.(?P<month>\d\d?)\.{_YEAR}",
        rf"(?:[A-Z]+, )?(?P<day>\d\d?)[- ]?(?P<month>[A-Z]+)\.?[- ]?{_YEAR}",
        rf"(?:[A-Z]+, )?(?P<month>[A-Z]+)\.? (?P<day>\d\d?),? {_YEAR}",
    )
]
_MONTH_FORMS = [
    re.compile(form, re.ASCII)
    for form in (
        r"(?P<year>\d{4})[-/](?P<month>\d\d?)",
        r"(?P<month>\d\d?)[-/.](?P<year>\d{4})",
        rf"(?P<month>[A-Z]+)\.?[- ]{_YEAR}",
    )
]
_SERIAL = re.compile(r"[3-7]\d{4}([.,]\d{1,20})?", re.ASCII)
_EXCEL_EPOCH = datetime(1899, 12, 30)  # noqa: DTZ001
_OFFSET = re.compile(r"(?:UTC|GMT)?([-+])([01]\d)(?::?([0-5]\d))?", re.ASCII)
_NO_DATE = "is not a date such as 2025-01-21, or a time such as 2025-01-21 17:00"


def day_first_shown(cells: Iterable[str]) -> set[bool]:
    """Return the orders that some cells can only be read in: True for 21/01, False for 01/21."""
    found = filter(None, (_EITHER_ORDER.fullmatch(_tidy(cell)) for cell in set(cells)))
    pairs = ((int(each["first"]) > 12, int(each["next"]) > 12) for each in found)
    return {first for first, second in pairs if first != second}


@lru_cache(maxsize=1 << 14)
def to_written(text: str, day_first: bool | None) -> datetime:
    """Return the time as written: with its offset if it has one, and midnight for a bare date."""
    text = _tidy(text)
    if _SERIAL.fullmatch(text):
        return _EXCEL_EPOCH + timedelta(seconds=round(Fraction(text.replace(",", ".")) * 86400))
    if found := _EITHER_ORDER.fullmatch(text):
        first, second = int(found["first"]), int(found["next"])
        if day_first is None and first != second and max(first, second) <= 12:
            raise ValueError(
                "may have the day or the month first, and the other dates do not settle it; "
                "write it as YYYY-MM-DD, or set GRIDCREDIT_DATES to month-first or day-first"
            )
        swap = first > 12 if day_first is None else day_first
        month, day = (second, first) if swap else (first, second)
        if month > 12 >= day:
            raise ValueError(f"does not have the {'day' if swap else 'month'} first, as it must")
        return _time(found, month, day)
    for form in _FORMS:
        if found := form.fullmatch(text):
            return _time(found, _month(found["month"]), int(found["day"]))
    raise ValueError(_NO_DATE)


def to_month(text: str, day_first: bool | None) -> date:
    """Return the first day of a month. Excel turns a typed month into that day."""
    for form in _MONTH_FORMS:
        if (found := form.fullmatch(_tidy(text))) and 1 <= _month(found["month"]) <= 12:
            return date(_year(found["year"]), _month(found["month"]), 1)
    for order in (False, True) if day_first is None else (day_first,):
        try:
            written = to_written(text, order)
        except ValueError:
            continue
        if written.day == 1:
            return written.date()
    raise ValueError("is not a month such as 2025-01")


def to_second(written: datetime) -> datetime:
    """Round a time. Excel keeps times as fractions of a day, which drift by milliseconds."""
    return (written + timedelta(milliseconds=500)).replace(microsecond=0)


def has_time(text: str) -> bool:
    """Tell a time from a bare date. An Excel serial number is a time."""
    return bool(re.search(r":|\d ?[AP]M", _tidy(text)) or _SERIAL.fullmatch(text))


def to_zone(text: str) -> tzinfo | None:
    """Return the offset that a name stands for, or None for New York's wall clock."""
    text = _tidy(text)
    if text in ("", "ET", "EPT", "EASTERN", "AMERICA/NEW_YORK", "US/EASTERN"):
        return None
    if text in _ZONES:
        return timezone(timedelta(hours=_ZONES[text]))
    if found := _OFFSET.fullmatch(text):
        offset = timedelta(hours=int(found[2]), minutes=int(found[3] or 0))
        return timezone(-offset if found[1] == "-" else offset)
    raise ValueError("has an unknown time zone; use EST, EDT, UTC or an offset such as -05:00")


def to_instant(written: datetime) -> datetime:
    """Return a time in UTC. One with no offset is on New York's clocks."""
    if written.tzinfo is None:
        early, late = (written.replace(tzinfo=NEW_YORK, fold=n).astimezone(UTC) for n in (0, 1))
        if early > late:
            raise ValueError("is in the hour that New York's clocks skipped that spring")
        if early < late:
            raise ValueError(
                "came twice on New York's clocks that autumn; "
                "add EDT for the first or EST for the second"
            )
        return early
    return written.astimezone(UTC)


def _tidy(text: str) -> str:
    return " ".join(text.upper().split())


def _month(text: str) -> int:
    return int(text) if text.isdigit() else _MONTHS.get(text, 0)


def _year(text: str) -> int:
    year = int(text) if len(text) > 2 else int(text) + (1900 if int(text) >= 70 else 2000)
    if not 1900 <= year <= 2199:
        raise ValueError("is not in the years 1900 to 2199")
    return year


def _time(found: re.Match[str], month: int, day: int) -> datetime:
    hour, minute, second = (int(found[name] or 0) for name in ("hour", "minute", "second"))
    if found["half"] and hour <= 12:
        hour = hour % 12 + (12 if found["half"] == "PM" else 0)
    micro = int((found["part"] or "").ljust(6, "0")[:6])
    year, zone = _year(found["year"]), to_zone(found["zone"] or "")
    try:
        return datetime(year, month, day, hour, minute, second, micro, zone)
    except ValueError:
        raise ValueError("is not a date and time that exists") from None
