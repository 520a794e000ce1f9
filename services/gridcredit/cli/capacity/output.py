"""Turn a function that returns a result into a command that prints it with its working."""

import json
from collections.abc import Callable, Sequence
from datetime import date, datetime
from decimal import Decimal
from fractions import Fraction
from functools import wraps
from typing import Any

import click

from gridcredit.capacity.amounts import ONE, nearest
from gridcredit.cli.capacity.rows import working
from gridcredit.cli.options import json_option
from gridcredit.tariff.calendar import local_text, month_of
from gridcredit.tariff.money import format_cents
from gridcredit.tariff.working import Step, Working, show

Result = dict[str, Any]
"""Figures, and lists of rows, by name. A name ending in `_cents` is shown as dollars."""


def plain(number: Fraction, places: int = 6, *, grouped: bool = False) -> str:
    """Write a number to at most so many places, halves up."""
    text = show(Decimal(f"{nearest(number * 10**places, ONE)}e-{places}"))
    return text if grouped else text.replace(",", "")


def shown(name: str) -> Callable[[Callable[..., Result]], click.Command]:
    """Make a command of a function that takes a `Working` and then its options."""

    def decorate(calculate: Callable[..., Result]) -> click.Command:
        @wraps(calculate)
        def run(as_json: bool, **options: Any) -> None:
            work = working()
            result = calculate(work, **options)
            if as_json:
                click.echo(json.dumps(_written(result, False) | _explained(work), indent=1))
            else:
                click.echo("\n\n".join(filter(None, _paragraphs(_written(result, True), work))))
            for gap in work.gaps:
                click.echo(f"warning: {gap.detail}", err=True)

        return json_option(click.command(name)(run))

    return decorate


def _written(record: Any, grouped: bool) -> Result:
    items = (record if isinstance(record, dict) else record._asdict()).items()
    return {key.removesuffix("_cents"): _value(key, value, grouped) for key, value in items}


def _value(key: str, value: Any, grouped: bool) -> Any:
    if isinstance(value, list):
        return [_written(row, grouped) for row in value]
    if key.endswith("_cents"):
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


def _paragraphs(result: Result, work: Working) -> list[str]:
    tables = [
        _aligned([list(rows[0]), *(list(row.values()) for row in rows)]) if rows else f"no {key}"
        for key, rows in result.items()
        if isinstance(rows, list)
    ]
    figures = [[key, value] for key, value in result.items() if not isinstance(value, list)]
    return [_aligned([_line(step) for step in work.steps]), *tables, _aligned(figures)]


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
