"""Files of events: JSON Lines, or tables in CSV or a workbook.

`lines` reads the first and `spelling` mends its events; `sheets`, `cells` and `curves` read the
second. `values` and `frames` read what a program holds, in the same ways. Each event comes with a
message that a monitor will accept, and `stamps` gives it an id and a time if it has none.
"""

import io
import json
import re
import sys
from collections.abc import Iterator
from datetime import UTC, datetime
from decimal import Decimal
from pathlib import Path

from gridcredit.errors import InputError
from gridcredit.files.events.lines import Entry, line_entries
from gridcredit.files.events.spelling import judged
from gridcredit.files.text import WORKBOOK_MARKS

STANDARD_INPUT = Path("-")
TEMPLATES = Path(__file__).parent / "templates"

_HEAD_BYTES = 1 << 16


def read_entries(path: Path, bidder: str | None = None) -> Iterator[Entry]:
    """Yield each event of a file, or why it is rejected. `-` is standard input.

    With a `bidder`, the file holds proposals, which need no `type`, `customer`, `id` or `time`.
    """
    piped = path == STANDARD_INPUT
    try:
        raw = io.FileIO(sys.stdin.fileno(), closefd=False) if piped else io.FileIO(path)
        with io.BufferedReader(raw, _HEAD_BYTES) as file:
            if not _is_table(path, file.peek()):
                yield from line_entries(file, str(path), bidder)
                return
            data = file.read()
            saved = (
                datetime.now(UTC) if piped else datetime.fromtimestamp(path.stat().st_mtime, UTC)
            )
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    from gridcredit.files.events.sheets import table_entries

    yield from table_entries(data, str(path), saved, bidder)


def text_entries(
    data: bytes, place: str, now: datetime, bidder: str | None = None
) -> Iterator[Entry]:
    """Yield the entries of a file's content, or of one JSON array or indented object."""
    if (listed := _one_document(data.strip())) is not None:
        for number, fields in enumerate(listed, 1):
            yield place, number, *judged(fields, bidder)
    elif _is_table(Path(), data[:_HEAD_BYTES]):
        from gridcredit.files.events.sheets import table_entries

        yield from table_entries(data, place, now, bidder)
    else:
        yield from line_entries(io.BufferedReader(io.BytesIO(data)), place, bidder)


def _one_document(data: bytes) -> list[object] | None:
    if not data.startswith(b"[") and not (data.startswith(b"{") and b"\n" in data):
        return None
    try:
        found = json.loads(data, parse_float=Decimal, parse_constant=Decimal)
    except (ValueError, ArithmeticError, RecursionError):
        return None
    return found if isinstance(found, list) else [found]


def _is_table(path: Path, head: bytes) -> bool:
    if head.startswith(WORKBOOK_MARKS):
        return True
    if path.suffix.lower() in (".jsonl", ".ndjson", ".json"):
        return False
    head = head.replace(b"\0", b"")
    if re.search(rb'(^|[\r\n])[^\w\r\n]*\{\s*"', head):
        return False
    return path.suffix.lower() in (".csv", ".tsv") or bool(re.search(b"(?i)customer|kind", head))
