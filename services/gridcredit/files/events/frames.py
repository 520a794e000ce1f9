"""Dataframes of polars or pandas, read as tables of events. Neither library is imported here."""

import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import date, time
from decimal import Decimal
from typing import Any

from gridcredit.events.catalog import EVENT_TYPES
from gridcredit.files.events.lines import Entry
from gridcredit.files.events.sheets import headed_entries
from gridcredit.files.events.stamps import Stamps
from gridcredit.files.events.values import event_of, is_nested, scalar
from gridcredit.files.tables.grids import Grid, Line
from gridcredit.files.tables.headers import Header

_FIELDS = frozenset(name for model in EVENT_TYPES.values() for name in model.model_fields)
_LONGEST_NUMBER = 100


def is_frame(source: object) -> bool:
    """Tell a dataframe. Its library is loaded already, if it is one."""
    polars, pandas = sys.modules.get("polars"), sys.modules.get("pandas")
    return bool(
        (polars and isinstance(source, polars.DataFrame | polars.LazyFrame))
        or (pandas and isinstance(source, pandas.DataFrame))
    )


def frame_entries(frame: Any, place: str, stamps: Stamps, bidder: str | None) -> Iterator[Entry]:
    """Yield a frame's events in order. A row with a nested field is read as a dict is."""
    names, rows = _of_pandas(frame) if hasattr(frame, "iloc") else _of_polars(frame)
    entries: list[Entry] = []
    lines: list[Line] = []
    for number, row in enumerate(rows, 1):
        cells = list(zip(names, map(_filled, row), strict=True))
        if any(is_nested(cell) and name in _FIELDS for name, cell in cells):
            fields = {name: cell for name, cell in cells if cell is not None}
            if "time" in names:  # As in a table, an empty cell does not stand for now.
                fields.setdefault("time", None)
            entries.append((place, number, *event_of(fields, f"{place}:{number}", stamps, bidder)))
        elif any(texts := [_text(cell) for _, cell in cells]):
            lines.append((number, texts))
    if lines:
        header = Header(Grid(place, ",", lines.__iter__), 0, names)
        entries += headed_entries([header], place, stamps, bidder)
    yield from sorted(entries, key=lambda entry: entry[1])


def _of_pandas(frame: Any) -> tuple[list[str], Iterable[Sequence[object]]]:
    if named := [it for it in frame.index.names if it is not None and it not in frame.columns]:
        frame = frame.reset_index(named)
    columns = [frame.iloc[:, n].array for n in range(frame.shape[1])]  # These keep a float32.
    return [str(name).strip() for name in frame.columns], zip(*columns, strict=True)


def _of_polars(frame: Any) -> tuple[list[str], Iterable[Sequence[object]]]:
    polars = sys.modules["polars"]

    def widened(kind: Any, to: Any) -> Any:
        if isinstance(kind, polars.Struct):
            return polars.Struct({it.name: widened(it.dtype, to) for it in kind.fields})
        if isinstance(kind, polars.List):
            return polars.List(widened(kind.inner, to))
        if isinstance(kind, polars.Array):
            return polars.Array(widened(kind.inner, to), kind.size)
        return to if kind.is_float() and kind != polars.Float64 else kind

    # By way of text, a narrow float's 0.1 stays 0.1.
    frame = frame.lazy().collect()
    narrow = {name: it for name, it in frame.schema.items() if widened(it, polars.String) != it}
    for to in (polars.String, polars.Float64):
        frame = frame.cast({name: widened(kind, to) for name, kind in narrow.items()})
    return [name.strip() for name in frame.columns], frame.iter_rows()


def _filled(cell: object) -> object:
    """Return None for a null or a NaN, and leave out the nulls that pad a struct."""
    if isinstance(cell, Mapping):
        return {key: _unpadded(part) for key, part in cell.items() if part is not None}
    if isinstance(cell, list):
        return list(map(_unpadded, cell))
    value = scalar(cell)
    return None if isinstance(value, Decimal) and value.is_nan() else value


def _unpadded(part: object) -> object:
    return _filled(part) if is_nested(part) else part


def _text(cell: object) -> str:
    if isinstance(cell, Decimal) and cell.is_finite() and abs(cell.adjusted()) < _LONGEST_NUMBER:
        whole, _, part = format(cell, "f").partition(".")
        part = part.rstrip("0")
        if len(part) == 3:  # They could pass for thousands, beside text that has decimal commas.
            part += "0"
        return f"{whole}.{part}" if part else whole
    if isinstance(cell, date | time):
        return cell.isoformat()
    return "" if cell is None else str(cell).strip()
