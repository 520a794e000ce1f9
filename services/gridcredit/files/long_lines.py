"""Keep a line that is far too long out of memory. Any of CR, LF and CRLF ends a line."""

import io
import re
from collections.abc import Iterator
from itertools import chain, repeat, takewhile
from typing import Any

from gridcredit.errors import InputError

LINE_BYTES = 8 << 20
ARRAY_LINE_BYTES = 128 << 20
"""For a file that is one JSON array, which programs often write on a single line."""
MARK = b"\x7fa line too long to read, in bytes: "
WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")

_PIECE_BYTES = 1 << 16
_STARTS_AS_ARRAY = re.compile(rb"[\s\0\xef\xbb\xbf\xff\xfe]*\[[\s\0]*\{")


def why_too_long(mark: bytes) -> str:
    """Return the cause for which a line that `marking` replaced is refused."""
    size = mark.removeprefix(MARK).decode(errors="replace")[:20]
    return f"the line has {size} bytes, which is far more than any event"


def read_whole(file: "io.BufferedReader[Any]", place: str) -> bytes:
    """Return a file's bytes, or refuse it as soon as a line is too long."""
    head = file.peek(_PIECE_BYTES)
    if head.startswith(WORKBOOK_MARKS):
        return file.read()
    whole, most = io.BytesIO(), _longest(head)
    for piece in _pieces(file, most):
        if piece is None:
            raise too_long(place, whole.getvalue(), most)
        whole.write(piece)
    return whole.getvalue()


def too_long(place: str, before: bytes, most: int = LINE_BYTES) -> InputError:
    """Return the refusal of a whole file, given all that comes before its long line."""
    number = (before.count(b"\n") or before.count(b"\r")) + 1
    advice = "; write one event a line" if most == ARRAY_LINE_BYTES else ""
    return InputError(f"{place}:{number}: the line is longer than {most >> 20} MiB{advice}")


def marking(file: "io.BufferedReader[Any]") -> "io.BufferedReader[Any]":
    """Return the file as a stream in which each long line is `MARK` and its size."""
    return io.BufferedReader(_Stream(filter(None, _pieces(file, LINE_BYTES))), _PIECE_BYTES)


def buffered(file: Any) -> "io.BufferedReader[Any]":
    """Return anything with a `read` of bytes or text as a stream of bytes, with text as UTF-8."""
    return io.BufferedReader(_Stream(_reads(file)), _PIECE_BYTES)


def can_mark(head: bytes) -> bool:
    """Tell whether a file that starts so is text, of a byte a letter, and no JSON array."""
    is_wide = head.startswith((b"\xff\xfe", b"\xfe\xff")) or b"\0" in head[:4]
    return not (is_wide or head.startswith(WORKBOOK_MARKS) or _STARTS_AS_ARRAY.match(head))


def may_have_one(data: bytes) -> bool:
    """Tell quickly whether bytes that are already in memory could hold a long line."""
    half = LINE_BYTES // 2
    starts = range(0, len(data) - half + 1, half)
    return any(all(data.find(end, at, at + half) < 0 for end in b"\n\r") for at in starts)


def _reads(file: Any) -> Iterator[bytes]:
    try:
        pieces = chain([file.read(_PIECE_BYTES)], map(file.read, repeat(_PIECE_BYTES)))
    except TypeError:  # Its `read` takes no size.
        pieces = chain([file.read()])
    for piece in takewhile(bool, pieces):
        yield piece.encode(errors="surrogatepass") if isinstance(piece, str) else piece


def _longest(head: bytes) -> int:
    return ARRAY_LINE_BYTES if _STARTS_AS_ARRAY.match(head) else LINE_BYTES


def _pieces(file: "io.BufferedReader[Any]", most: int) -> Iterator[bytes | None]:
    """Yield whole lines as they come. A long one gives `None` at once, and its mark at its end."""
    begun: list[bytes] = []
    size = 0
    for piece in chain(iter(lambda: file.read1(_PIECE_BYTES), b""), [b""]):
        ends = [at for at in (piece.find(b"\n"), piece.find(b"\r")) if at >= 0]
        first = min(ends, default=len(piece))
        if size <= most < size + first:
            begun.clear()
            yield None
        size += first
        if piece and not ends:
            if size <= most:
                begun.append(piece)
            continue
        after = max(piece.rfind(b"\n"), piece.rfind(b"\r")) + 1
        if size > most:
            yield b"%s%d%s" % (MARK, size, piece[first:after])
        else:
            yield b"".join((*begun, piece[:after]))
        begun, size = [piece[after:]], len(piece) - after


class _Stream(io.RawIOBase):
    def __init__(self, pieces: Iterator[bytes]) -> None:
        self._pieces = pieces
        self._left = memoryview(b"")

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        left = self._left or memoryview(next(self._pieces, b""))
        size = min(len(buffer), len(left))
        buffer[:size], self._left = left[:size], left[size:]
        return size
