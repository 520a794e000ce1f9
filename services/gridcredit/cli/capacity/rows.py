"""Read a table into a dataclass: a column for each field, optional if it has a default."""

from collections.abc import Callable, Collection
from contextlib import AbstractContextManager
from dataclasses import MISSING, fields
from datetime import date, datetime
from pathlib import Path
from types import NoneType
from typing import Annotated, Any, Literal, TypeVar, get_args, get_origin

import click

from gridcredit.cli.capacity import units, values
from gridcredit.cli.capacity.clock_changes import settle_clock_changes
from gridcredit.cli.capacity.table_columns import meaning
from gridcredit.errors import InputError
from gridcredit.events.limits import LAST_YEAR
from gridcredit.files.spelling import key_of
from gridcredit.files.tables import Row, Table, TableError, read_table
from gridcredit.files.tables.dates import has_time
from gridcredit.library.notices import readers_heard
from gridcredit.tariff.calendar import month_start
from gridcredit.tariff.working import Working

_Record = TypeVar("_Record")
_Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]
_NAMES = {"str": values.name, "zone": values.zone, "location": values.location}
_ERRORS_SHOWN = 10
_WORK = "capacity.work"


def working() -> Working:
    """Return the working of the command that is being run."""
    work: Working = click.get_current_context().meta.setdefault(_WORK, Working(shown=True))
    return work


def tables_heard() -> AbstractContextManager[None]:
    """Make what the table reader has to say, as of a totals row, a warning of the command."""
    work = working()
    return readers_heard(lambda it: work.gap("conflict", f"{it.place}: {it.cause}"))


class TableOption(click.Option):
    """An option that names a table. `columns` says what each of them means, for the help."""

    def __init__(self, *args: Any, columns: dict[str, str], **settings: Any) -> None:
        super().__init__(*args, **settings)
        self.columns = columns


def table_option(
    flag: str, record: type[Any], what: str, *, required: bool = True, may_be_empty: bool = False
) -> _Decorator:
    """Return an option that gives its table as a list of records, which is empty if not given."""
    needed = _needed(record)
    optional = [field.name for field in fields(record) if field.name not in needed]
    columns = {
        name if name in needed else f"[{name}]": meaning(record.__name__, name)
        for name in needed + optional
    }

    def read(ctx: click.Context, _: click.Parameter, path: Path | None) -> list[Any]:
        if path is None or ctx.resilient_parsing:
            return []
        with tables_heard():
            table = read_table(path, needed)
            if not table.rows and not may_be_empty:
                raise InputError(f"{table.place}: the table has no rows")
            warn_of_unread(table, needed + optional)
            if "hour" in needed:
                settle_clock_changes(table, working())
            records = each_row(table, lambda row: _record(row, record))
        _warn_of_spellings(table, records)
        return records

    kind = click.Path(exists=True, dir_okay=False, path_type=Path)
    return click.option(
        flag,
        cls=TableOption,
        columns=columns,
        type=kind,
        required=required,
        callback=read,
        help=what,
    )


def warn_of_unread(table: Table, columns: Collection[str]) -> None:
    """Name the columns that are passed over: a misspelt one would otherwise count as empty."""
    read = {table.position(column) for column in columns}
    if unread := [cell for n, cell in enumerate(table.header.cells) if cell and n not in read]:
        working().gap("incomplete", f"{table.place}: not read: {', '.join(map(repr, unread))}")


def _warn_of_spellings(table: Table, records: list[Any]) -> None:
    first: dict[tuple[str, str], str] = {}
    names = (item for it in records for item in vars(it).items() if isinstance(item[1], str))
    for column, name in names:
        if (seen := first.setdefault((column, key_of(name)), name)) != name:
            working().gap("conflict", f"{table.place}: {seen!r} and {name!r} count as two names")


def each_row(table: Table, read: Callable[[Row], _Record]) -> list[_Record]:
    """Read every row, or raise one error that names the bad ones."""
    records, errors = [], []
    for row in table:
        try:
            records.append(read(row))
        except TableError as error:
            errors.append(str(error))
        except InputError as error:
            errors.append(f"{row.place}: {error}")
    if more := errors[_ERRORS_SHOWN:]:
        errors[_ERRORS_SHOWN:] = [f"and {len(more)} more rows"]
    if errors:
        raise InputError("\n".join(errors))
    return records


def cell(row: Row, column: str, annotation: Any) -> Any:
    """Return a cell as a value of the annotated type."""
    if _may_be_none(annotation):
        annotation = get_args(annotation)[0]
    if get_origin(annotation) is Literal:
        return row.choice(column, get_args(annotation))
    kind = get_args(annotation)[1] if get_origin(annotation) is Annotated else annotation.__name__
    text = row.text(column)
    try:
        return _value(row, column, kind, text)
    except ValueError as error:
        raise row.error(column, f"{text[:60]!r} {error}") from None


def _value(row: Row, column: str, kind: str, text: str) -> object:
    if kind in _NAMES:
        return _NAMES[kind](text)
    if kind == "bool":
        return row.flag(column)
    if kind in ("int", "year"):
        whole = row.whole(column)
        if kind == "year":
            values.in_years(date(min(max(whole, 1), LAST_YEAR + 1), 1, 1))
        return whole
    if kind == "month":
        return values.in_years(month_start(row.month(column)))
    if kind == "date":
        return values.in_years(row.day(column))
    if kind in ("hour", "datetime"):
        return _instant(row, column, kind, text)
    number = row.ratio(column) if kind in values.RATIOS else row.decimal(column)
    value, context = values.bounded(kind, number), click.get_current_context(silent=True)
    command = str(context.command.name) if context else ""
    if cause := units.doubt(command, column, value, row.table.title(column)):
        row.doubt(column, cause)
    return value


def _instant(row: Row, column: str, kind: str, text: str) -> datetime:
    instant = row.instant(column)
    values.in_years(instant)
    if not has_time(text):
        raise ValueError("has no time of day")
    if kind == "hour" and (instant.minute or instant.second or instant.microsecond):
        raise ValueError("is not the beginning of an hour")
    return instant


def _needed(record: type[Any]) -> list[str]:
    return [field.name for field in fields(record) if field.default is MISSING]


def _record(row: Row, record: type[Any]) -> Any:
    given = {}
    for field in fields(record):
        if row.has(field.name) or (field.default is MISSING and not _may_be_none(field.type)):
            given[field.name] = cell(row, field.name, field.type)
        elif field.default is MISSING:
            given[field.name] = None
    return record(**given)


def _may_be_none(annotation: Any) -> bool:
    return NoneType in get_args(annotation)
