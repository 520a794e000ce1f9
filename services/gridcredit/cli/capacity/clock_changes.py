"""A year of hours with no time zone has a doubled hour, and may have one that never was."""

from collections import Counter
from datetime import UTC, datetime

from gridcredit.files.tables import Row, Table, TableError
from gridcredit.tariff.calendar import NEW_YORK, local_text
from gridcredit.tariff.working import Working


def settle_clock_changes(table: Table, work: Working) -> None:
    """Give autumn's doubled hour its offsets in the rows' order. Drop spring's skipped hour."""
    seen: Counter[tuple[str, datetime]] = Counter()
    position, rows = table.position("hour"), []
    for row in table:
        written = _wall_time(row)
        if written and position is not None:
            first, second = (
                written.replace(tzinfo=NEW_YORK, fold=n).astimezone(UTC) for n in (0, 1)
            )
            if first > second:
                work.gap("conflict", f"{row.place}: left out, as the clocks skipped its hour")
                continue
            if first < second:
                key = row.cell(table.position("resource")), written
                seen[key] += 1
                row.cells[position] = hour = local_text(first if seen[key] == 1 else second)
                work.step("table", row.place, f"its hour came twice, and is taken for {hour}")
        rows.append(row)
    table.rows = rows


def _wall_time(row: Row) -> datetime | None:
    """Return a row's hour if it has no zone. A bad cell is refused later, with the other errors."""
    try:
        written = row.written("hour")
    except TableError:
        return None
    return None if written.tzinfo or row.zone("hour", None) else written
