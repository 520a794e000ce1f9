"""Files of events: JSON Lines, or tables in CSV or a workbook.

`lines` reads the first and `spelling` mends its events; `sheets`, `cells` and `curves` read the
second. Either way, each event comes with a message that a monitor will accept.
"""

import io
import re
import sys
from collections.abc import Iterator
from datetime import UTC, datetime
from pathlib import Path

from gridcredit.errors import InputError
from gridcredit.files.events.lines import Entry, line_entries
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


def _is_table(path: Path, head: bytes) -> bool:
    if head.startswith(WORKBOOK_MARKS):
        return True
    if path.suffix.lower() in (".jsonl", ".ndjson", ".json"):
        return False
    head = head.replace(b"\0", b"")
    if re.search(rb'(^|[\r\n])[^\w\r\n]*\{\s*"', head):
        return False
    return path.suffix.lower() in (".csv", ".tsv") or bool(re.search(b"(?i)customer|kind", head))
