"""Turn a function that returns a result into a command that prints it, and then its working."""

import json
from collections.abc import Callable, Iterable, Sequence
from datetime import date, datetime
from decimal import Decimal
from fractions import Fraction
from functools import wraps
from typing import Any

import click

from gridcredit.capacity.amounts import ONE, nearest
from gridcredit.cli.capacity import units
from gridcredit.cli.capacity.old_texts import notes_on
from gridcredit.cli.capacity.result_columns import RESULTS, SUMMARY
from gridcredit.cli.capacity.rows import TableOption, tables_heard, working
from gridcredit.cli.options import json_option
from gridcredit.files.safe_csv import Field, csv_bytes
from gridcredit.tariff.calendar import local_text, month_of
from gridcredit.tariff.money import format_cents
from gridcredit.tariff.working import Step, Working, show

Result = dict[str, Any]
"""Figures, and lists of rows, by name. A name ending in `_cents` is shown as dollars."""


def plain(number: Fraction, places: int = 6, *, grouped: bool = False) -> str:
    """Write a number to at most so many places, halves up."""
    text = show(Decimal(f"{nearest(number * 10**places, ONE)}e-{places}"))
    return text if grouped else text.replace(",", "")


class _Command(click.Command):
    """Its help ends with what each column means, in the tables read and in the answer."""

    def format_epilog(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        sections = {
            f"Columns of {each.opts[0]}": each.columns
            for each in self.params
            if isinstance(each, TableOption)
        }
        for table, columns in RESULTS.get(str(self.name), {}).items():
            sections[f"The answer's {table}"] = columns
        for title, columns in sections.items():
            with formatter.section(title):
                formatter.write_dl(list(columns.items()))


def shown(name: str) -> Callable[[Callable[..., Result]], click.Command]:
    """Make a command of a function that takes a `Working` and then its options."""
    tables = RESULTS.get(name, {SUMMARY: {}})
    main, *others = tables
    csv_option = click.option(
        "--csv",
        "csv_table",
        type=click.Choice(list(tables)),
        is_flag=False,
        flag_value=main,
        metavar="[TABLE]" if others else "",
        help=f"Print the answer's {main} as CSV." + "".join(f" Or name {it}." for it in others),
    )

    def decorate(calculate: Callable[..., Result]) -> click.Command:
        @wraps(calculate)
        def run(as_json: bool, csv_table: str | None, **options: Any) -> None:
            if as_json and csv_table:
                raise click.UsageError("give --json or --csv, not both")
            work = working()
            _warn_of_units(name, options, work)
            with tables_heard():
                result = calculate(work, **options)
            notes = notes_on(work.steps, options.values())
            noted = "\n".join(f"note: {note}" for note in notes)
            if as_json:
                answer = _written(result, False) | {"notes": notes} | _explained(work)
                click.echo(json.dumps(answer, indent=1))
            elif csv_table:
                click.echo(_as_csv(result, csv_table, list(tables[csv_table])), nl=False)
                click.echo(noted, err=True, nl=bool(notes))
            else:
                paragraphs = [*_paragraphs(_written(result, True)), noted, _working(work)]
                click.echo("\n\n".join(filter(None, paragraphs)))
            for gap in work.gaps:
                click.echo(f"warning: {gap.detail}", err=True)

        return csv_option(json_option(click.command(name, cls=_Command)(run)))

    return decorate


def _warn_of_units(command: str, options: dict[str, Any], work: Working) -> None:
    for name, value in options.items():
        if isinstance(value, Fraction) and (cause := units.doubt(command, name, value)):
            work.gap("conflict", f"--{name.replace('_', '-')}: {cause}")


def _as_csv(result: Result, table: str, columns: list[str]) -> bytes:
    figures = {key: value for key, value in result.items() if not isinstance(value, list)}
    records = [figures] if table == SUMMARY else result[table]
    rows = [
        {key.removesuffix("_cents"): _field(key, value) for key, value in _items(record)}
        for record in records
    ]
    header = list(rows[0]) if rows else columns
    return csv_bytes([header, *(row.values() for row in rows)])


def _field(key: str, value: Any) -> Field:
    """Keep a number a number, so that a spreadsheet does not take a negative one for text."""
    written = _value(key, value, False)
    if isinstance(value, bool):
        return "yes" if value else "no"
    return Decimal(written) if isinstance(value, int | Fraction) else written


def _items(record: Any) -> Iterable[tuple[str, Any]]:
    return (record if isinstance(record, dict) else record._asdict()).items()


def _written(record: Any, grouped: bool) -> Result:
    return {
        key.removesuffix("_cents"): _value(key, value, grouped) for key, value in _items(record)
    }


def _value(key: str, value: Any, grouped: bool) -> Any:
    if isinstance(value, list):
        return [_written(row, grouped) for row in value]
    if key.endswith("_cents") and value is not None:
        return format_cents(value, grouped=grouped)
    if isinstance(value, Fraction):
        return plain(value, grouped=grouped)
    if isinstance(value, datetime):
        return local_text(value)
    if isinstance(value, date):
        return month_of(value) if key.endswith("month") else value.isoformat()
    return value


def _explained(work: Working) -> Result:
    steps = [
        step._asdict() | {"amount": None if step.amount is None else plain(Fraction(step.amount))}
        for step in work.steps
    ]
    return {"working": steps, "warnings": [gap.detail for gap in work.gaps]}


def _paragraphs(result: Result) -> list[str]:
    tables = [
        _aligned([list(rows[0]), *(list(row.values()) for row in rows)]) if rows else f"no {key}"
        for key, rows in result.items()
        if isinstance(rows, list)
    ]
    figures = [[key, value] for key, value in result.items() if not isinstance(value, list)]
    return [*tables, _aligned(figures)]


def _working(work: Working) -> str:
    return f"Working:\n{_aligned([_line(step) for step in work.steps])}" if work.steps else ""


def _line(step: Step) -> list[str]:
    amount = "" if step.amount is None else f" = {show(step.amount)}"
    return [step.section, f"{step.title}: {step.formula}{amount}"]


def _aligned(rows: Sequence[Sequence[object]]) -> str:
    words = {True: "yes", False: "no", None: "-"}
    cells = [
        [words[it] if it is None or isinstance(it, bool) else str(it) for it in row] for row in rows
    ]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in cells)
