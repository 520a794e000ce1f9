"""What an option or a cell may hold, for each kind of value that the rules take."""

import re
from collections.abc import Callable
from datetime import date
from decimal import Decimal
from fractions import Fraction
from typing import Any
from unicodedata import normalize

import click

from gridcredit.events.limits import FIRST_YEAR, LAST_YEAR, NAME_CHARACTERS
from gridcredit.files.spelling import key_of
from gridcredit.files.tables.numbers import is_percentage, to_decimal, to_percent
from gridcredit.locations import ZONES, canonical_location
from gridcredit.tariff.calendar import month_start
from gridcredit.tariff.working import show

RATIOS = {"portion": (0, 1), "level": (0, 2), "change": (-1, 1)}
_MOST = 10**9
_LOCATIONS = {
    key_of(spelling): name
    for name, others in {
        "NYC": ("New York City", "J", "Zone J"),
        "LI": ("Long Island", "LONGIL", "K", "Zone K"),
        "G-J": ("GHIJ", "G-J Locality", "LHV"),
        "NYCA": ("ROS", "Rest of State", "External"),
    }.items()
    for spelling in (name, *others)
}


def bounded(kind: str, number: Decimal) -> Fraction:
    """Return a number, if it is within its kind's bounds."""
    value = Fraction(number)
    low, high = RATIOS.get(kind, (0 if kind == "quantity" else -_MOST, _MOST))
    if not low <= value <= high:
        hint = "; write 8% as 0.08, or with its sign" if kind in RATIOS and value > high else ""
        raise ValueError(f"is not from {low} to {show(high)}{hint}")
    return value


def name(text: str) -> str:
    """Return a name that is safe to print, with single spaces."""
    tidy = " ".join(normalize("NFC", text).split())
    if not tidy or not tidy.isprintable() or len(tidy) > NAME_CHARACTERS // 2:
        raise ValueError(f"is not a name of at most {NAME_CHARACTERS // 2} printable characters")
    return tidy


def zone(text: str) -> str:
    """Return a zone's letter."""
    if (letter := canonical_location(text).removeprefix("ZONE ")) not in ZONES:
        raise ValueError("is not a load zone, A to K")
    return letter


def location(text: str) -> str:
    """Return the usual name of a Locality. Any other is left for the rules to judge."""
    return _LOCATIONS.get(key_of(text)) or name(text)


def in_years(day: date) -> date:
    """Return a day, unless its year can only be a slip."""
    if not FIRST_YEAR <= day.year <= LAST_YEAR:
        raise ValueError(f"is not in the years {FIRST_YEAR} to {LAST_YEAR}")
    return day


class _Read(click.ParamType):
    def __init__(self, metavar: str, read: Callable[[str], object]) -> None:
        self.name, self._read = metavar, read

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        try:
            return self._read(value.strip()) if isinstance(value, str) else value
        except ValueError as error:
            self.fail(f"{value!r} {error}", param, ctx)


def _number(metavar: str, kind: str) -> _Read:
    def read(text: str) -> Fraction:
        percent = kind in RATIOS and is_percentage(text)
        return bounded(kind, to_percent(text) / 100 if percent else to_decimal(text, ".", None))

    return _Read(metavar, read)


def _dated(metavar: str, parse: Callable[[str], date]) -> _Read:
    def read(text: str) -> date:
        if not re.fullmatch(re.sub("[YMD]", "[0-9]", metavar), text):
            raise ValueError(f"is not written as {metavar}")
        try:
            day = parse(text)
        except ValueError:
            raise ValueError("is not in the calendar") from None
        return in_years(day)

    return _Read(metavar, read)


MW, PRICE = _number("mw", "quantity"), _number("price", "quantity")
PORTION, LEVEL = _number("ratio", "portion"), _number("ratio", "level")
MONTH, DAY = _dated("YYYY-MM", month_start), _dated("YYYY-MM-DD", date.fromisoformat)
NAME, LOCATION = _Read("name", name), _Read("location", location)
YEAR = click.IntRange(FIRST_YEAR, LAST_YEAR)
