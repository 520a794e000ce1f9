"""Read a statement of the ISO's figures. The layout is ours: we have seen none of NYISO's."""

from datetime import datetime

from gridcredit.errors import InputError
from gridcredit.explain.parts import PARTS
from gridcredit.explain.reconciliation import SUMS, Stated
from gridcredit.files.tables import Row, read_tables
from gridcredit.tariff.calendar import day_end
from gridcredit.tariff.money import to_cents

_COLUMNS = ("customer", "component", "amount")
_ALIASES = {"at": ("as_of", "time"), "day": ("market_day",)}
_BY_DAY = ("external", "virtual")
_NAMES = {
    **{name: name for name in (*PARTS, *SUMS)},
    **{part.title: name for name, part in PARTS.items()},
}
_KEYS = {name.casefold().replace(" ", "_"): key for name, key in _NAMES.items()}


def read_statement(data: bytes, place: str, at: datetime | None = None) -> list[Stated]:
    """Return every row, or raise `InputError`. `at` is for the rows that give no time."""
    rows: dict[tuple[object, ...], Stated] = {}
    for table in read_tables(data, place, _COLUMNS, _ALIASES):
        for row in table:
            stated = _stated(row, at)
            key = stated.customer, stated.component, stated.day, stated.position, stated.at
            if key in rows:
                raise InputError(f"{row.place}: it states the same figure as {rows[key].place}")
            rows[key] = stated
    if not rows:
        raise InputError(f"{place}: holds no figures")
    return list(rows.values())


def _stated(row: Row, at: datetime | None) -> Stated:
    component = _KEYS[row.choice("component", _KEYS)]
    day = row.day("day") if row.has("day") else None
    if row.has("at"):
        is_date = not row.table.has_times("at")
        at = day_end(row.day("at")) if is_date else row.instant("at")
    if day and component not in _BY_DAY:
        if row.has("at"):
            raise row.error("day", f"{component} is not kept by market day")
        at = day_end(day)
        day = None
    position = row.text("position") if row.has("position") else None
    cents = to_cents(row.decimal("amount"))
    return Stated(row.place, row.text("customer"), component, cents, day, position, at)
