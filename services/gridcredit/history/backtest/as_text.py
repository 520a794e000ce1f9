"""A backtest for a terminal."""

import textwrap
from collections.abc import Iterable, Iterator, Sequence

from rich import box
from rich.table import Table
from rich.text import Text

from gridcredit.history.backtest import figures
from gridcredit.history.backtest.findings import findings
from gridcredit.history.backtest.result import Result, Tally, side_by_side

_WIDTH = 100


def report_parts(results: Sequence[Result], worst: int, all_groups: bool) -> Iterator[Table | str]:
    """Yield the tables, and then the findings, where a terminal leaves them in sight."""
    marks = ["A: ", "B: "] if len(results) > 1 else [""]
    for table in results[0].tables:
        title = f"{table.upper()}, {figures.TITLES[table].lower()}"
        rows = side_by_side(result.months[table] for result in results)
        rows["All"] = [result.tables[table] for result in results]
        yield _tallies(f"{title}: {figures.UNITS[table]} by month", "Month", rows.items(), marks)
        groups = figures.worst_groups(results, table)
        which = "groups" if all_groups else "worst groups"
        yield _tallies(
            f"{title}: {which}", "Group", groups if all_groups else groups[:worst], marks
        )
        for mark, result in zip(marks, results, strict=True):
            days = _table(f"{mark}{title}: worst days", figures.DAY_COLUMNS)
            for day in result.tables[table].worst_days[:worst]:
                days.add_row(*map(Text, figures.day_cells(day)))
            if days.rows:
                yield days
    yield textwrap.fill(f"{figures.LEGEND} A * marks a share far above what is expected.", _WIDTH)
    for mark, result in zip(marks, results, strict=True):
        yield f"\n{mark}{''.join(filter(str.isprintable, result.name))}"
        for finding in findings(result):
            yield textwrap.fill(
                " ".join(finding), _WIDTH, initial_indent="- ", subsequent_indent="  "
            )


def _table(title: str, columns: Sequence[str]) -> Table:
    table = Table(title=Text(title, "bold"), title_justify="left", box=box.SIMPLE_HEAD)
    table.collapse_padding = True
    for number, column in enumerate(columns):
        table.add_column(column, justify="right" if number else "left", no_wrap=True)
    return table


def _tallies(
    title: str, first: str, rows: Iterable[tuple[object, list[Tally]]], marks: list[str]
) -> Table:
    columns = [
        f"{mark.strip(': ')}\n{column}".lstrip().replace(" $", "\n$")
        for mark in marks
        for column in (*figures.COLUMNS, "History")
    ]
    table = _table(title, [first, *columns])
    for name, tallies in rows:
        row = [Text(str(name))]
        for tally in tallies:
            above, share, *money = figures.cells(tally)
            flagged = Text(f"{share}*", "bold red") if tally.far_over else Text(f"{share} ")
            history = figures.months(tally.history_months)
            row += [Text(above), flagged, *map(Text, (*money, history))]
        table.add_row(*row)
    return table
