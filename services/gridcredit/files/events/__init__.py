"""Files of events: JSON Lines, tables in CSV or a workbook, or one of `files.nyiso`'s layouts.

`lines` reads the first and `spelling` mends its events; `sheets`, `cells` and `curves` read the
second. `values` and `frames` read what a program holds, in the same ways. Each event comes with a
message that a monitor will accept, and `stamps` gives it an id and a time if it has none.
"""

import io
import json
import logging
import re
import sys
from collections.abc import Iterator
from datetime import UTC, datetime
from decimal import Decimal
from pathlib import Path
from typing import Any

from gridcredit.errors import InputError
from gridcredit.events import RejectedEvent
from gridcredit.files import long_lines, zips
from gridcredit.files.events.gathering import with_prices_gathered
from gridcredit.files.events.lines import Entry, line_entries
from gridcredit.files.events.options import NO_OPTIONS, ReadingOptions
from gridcredit.files.events.spelling import judged
from gridcredit.files.prices.sources import SourceFile, archive_sources
from gridcredit.files.text import WORKBOOK_MARKS

STANDARD_INPUT = Path("-")
TEMPLATES = Path(__file__).parent / "templates"

_HEAD_BYTES = 1 << 16
_NOTHING = b" \t\r\n\0\x1a\xef\xbb\xbf\xff\xfe"
"""White space and byte-order marks."""
_TABLE_WORDS = rb"(?i)customer|kind|\btype\W?[,;\t|]|\bgroup\b|\A[^\r\n{]*\w\t"
_TABLES = (".csv", ".tsv")
_WORKBOOKS = (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")
_STARTS_AS_LINES = re.compile(rb'(?:\xef\xbb\xbf)?\s*\{ *"')

_log = logging.getLogger(__name__)


def read_entries(
    path: Path,
    bidder: str | None = None,
    options: ReadingOptions = NO_OPTIONS,
    saved: datetime | None = None,
) -> Iterator[Entry]:
    """Yield each event of a file, or why it is rejected. `-` is standard input.

    With a `bidder`, the file holds proposals, which need no `type`, `customer`, `id` or `time`.
    `saved` stands in for the time at which the file was last changed.
    """
    piped = path == STANDARD_INPUT
    try:
        raw = io.FileIO(sys.stdin.fileno(), closefd=False) if piped else io.FileIO(path)
        with io.BufferedReader(raw, _HEAD_BYTES) as file:
            if _STARTS_AS_LINES.match(file.peek()):
                yield from line_entries(long_lines.marking(file), str(path), bidder)
                return
            data = _read_whole(file, str(path))
            saved = saved or (
                datetime.now(UTC) if piped else datetime.fromtimestamp(path.stat().st_mtime, UTC)
            )
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    yield from text_entries(data, str(path), saved, bidder, options)


def may_state_no_time(path: Path) -> bool:
    """Tell whether a file can be read twice, and may be other than JSON Lines."""
    if path == STANDARD_INPUT or not path.is_file():
        return False
    try:
        with path.open("rb") as file:
            return not _STARTS_AS_LINES.match(file.read(_HEAD_BYTES))
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None


def _read_whole(file: "io.BufferedReader[Any]", place: str) -> bytes:
    """Among lines of JSON a long one is marked. A table without one of its rows is not whole."""
    if not long_lines.can_mark(file.peek(_HEAD_BYTES)):
        return long_lines.read_whole(file, place)
    data = long_lines.marking(file).read()
    if (at := data.find(long_lines.MARK)) >= 0:
        is_alone = b"\n" not in data.strip() and at == 0
        if not (is_alone or _has_json_lines(data[:_HEAD_BYTES])):
            raise long_lines.too_long(place, data[:at])
    return data


def content_of(file: Any, place: str) -> bytes:
    """Read an open file, of bytes or text, for `text_entries`. No long line is ever held."""
    return _read_whole(long_lines.buffered(file), place)


def text_entries(
    data: bytes,
    place: str,
    now: datetime,
    bidder: str | None = None,
    options: ReadingOptions = NO_OPTIONS,
) -> Iterator[Entry]:
    """As `read_entries`, for the content of a file that is named `place` and was saved `now`."""
    if long_lines.may_have_one(data):
        data = _read_whole(io.BufferedReader(io.BytesIO(data), _HEAD_BYTES), place)
    if (listed := _one_document(data)) is not None:
        if not listed:
            _log.warning("%s: is a JSON array with no events", place)
        for number, fields in enumerate(listed, 1):
            yield place, number, *judged(fields, bidder)
    elif fault := _array_fault(data):
        yield place, 0, RejectedEvent(fault), b""
    elif not data.strip(_NOTHING):
        if Path(place).suffix.lower() in _TABLES:
            raise InputError(f"{place}: the file is empty")
        _log.warning("%s: the file is empty", place)
    elif _has_json_lines(data[:_HEAD_BYTES]) or data.startswith(long_lines.MARK):
        yield from _lines(data, place, bidder)
    else:
        yield from _other_entries(data, place, now, bidder, options)


def _other_entries(
    data: bytes, place: str, saved: datetime, bidder: str | None, options: ReadingOptions
) -> Iterator[Entry]:
    from gridcredit.files.events.sheets import sheet_entries
    from gridcredit.files.nyiso.given import GivenFile
    from gridcredit.files.nyiso.layouts import layout_of

    file = GivenFile(data, place, saved, options, bidder)
    if layout := layout_of(file):
        yield from layout.entries(file)
    elif zips.is_archive(data) and not place.lower().endswith(_WORKBOOKS):

        def members(options: ReadingOptions) -> Iterator[Entry]:
            for source, content in _unpacked(data, place):
                yield from text_entries(
                    content, source.place, source.saved or saved, bidder, options
                )

        yield from with_prices_gathered(members, options)
    elif _is_table(Path(place), data[:_HEAD_BYTES]):
        yield from sheet_entries(file.sheets, place, saved, bidder)
    else:
        yield from _lines(data, place, bidder)


def _unpacked(data: bytes, place: str) -> Iterator[tuple[SourceFile, bytes]]:
    source = None
    for source in archive_sources(data, Path(place)):
        if zips.is_archive(content := source.read()):
            raise InputError(f"{source.place}: is an archive within an archive; unpack it first")
        yield source, content
    if source is None:
        raise InputError(f"{place}: the archive holds no files")


def _lines(data: bytes, place: str, bidder: str | None) -> Iterator[Entry]:
    return line_entries(io.BufferedReader(io.BytesIO(data)), place, bidder)


def _one_document(data: bytes) -> list[object] | None:
    bare = data.strip(_NOTHING)
    if not bare.startswith(b"[") and not (bare.startswith(b"{") and b"\n" in bare):
        return None
    try:
        found = json.loads(data, parse_float=Decimal, parse_constant=Decimal)
    except (ValueError, ArithmeticError, RecursionError):
        return None
    return found if isinstance(found, list) else [found]


def _array_fault(data: bytes) -> str | None:
    """Say what is wrong with a JSON array, whose lines would each be blamed otherwise."""
    if not re.match(rb"\[\s*\{", data.lstrip(_NOTHING)[:_HEAD_BYTES].replace(b"\0", b"")):
        return None
    if len(re.findall(rb"(?m)^\{.*\}\r?$", data[:_HEAD_BYTES])) > 1:  # Only its first line is bad.
        return None
    try:
        json.loads(data, parse_float=Decimal)
    except json.JSONDecodeError as error:
        if error.msg == "Extra data":  # It is one bad line among others.
            return None
        return f"is a JSON array, but is malformed at line {error.lineno}: {error.msg}"
    except (ValueError, ArithmeticError, RecursionError):
        pass
    return "is a JSON array that cannot be read; save it as UTF-8, with one event a line"


def _has_json_lines(head: bytes) -> bool:
    if head.startswith(WORKBOOK_MARKS):
        return False
    return bool(re.search(rb'(^|[\r\n])[^\w\r\n]*\{\s*"', head.replace(b"\0", b"")))


def _is_table(path: Path, head: bytes) -> bool:
    if head.startswith(WORKBOOK_MARKS):
        return True
    if path.suffix.lower() in (".jsonl", ".ndjson", ".json"):
        return False
    head = head.replace(b"\0", b"")
    return path.suffix.lower() in _TABLES or bool(re.search(_TABLE_WORDS, head))
