"""Turn a file's bytes into text, in the one way that every reader uses."""

import codecs
import logging
import re
from pathlib import Path

from gridcredit.errors import InputError
from gridcredit.files import long_lines
from gridcredit.files.spelling import stated_encoding

WORKBOOK_MARKS = long_lines.WORKBOOK_MARKS

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_LINE_END = re.compile(r"\r\n?|\n")
_UNREADABLE = re.compile("[\udc00-\udcff]")
_UNREADABLE_BYTES = "gridcredit.unreadable"

_log = logging.getLogger(__name__)


def _mark_unreadable(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return "\udcff", error.end


codecs.register_error(_UNREADABLE_BYTES, _mark_unreadable)


def marked_encoding(head: bytes) -> str | None:
    """Return the encoding that a file's first bytes show: by a mark, or by UTF-16's zeros."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    even, odd = head[0:16:2], head[1:16:2]
    if len(odd) > 1 and all(even) and not any(odd):
        return "utf-16-le"
    if len(odd) > 1 and all(odd) and not any(even):
        return "utf-16-be"
    return None


def decode(data: bytes, place: str) -> str:
    """Decode a file, ending each line with a line feed. Name the first line that is not text."""
    text = decode_leniently(data, place)
    if not text.isascii() and (bad := _UNREADABLE.search(text)):
        line = text.count("\n", 0, bad.start()) + 1
        raise InputError(
            f"{place}:{line}: has bytes that are not text in the file's encoding; "
            "save it as UTF-8, or set GRIDCREDIT_ENCODING"
        )
    return text


def decode_leniently(data: bytes, place: str) -> str:
    """Decode as `decode` does, but put a lone surrogate where the bytes are not text."""
    encoding = marked_encoding(data)
    text = data.decode(encoding or "utf-8", _UNREADABLE_BYTES)
    if encoding is None and not text.isascii() and _UNREADABLE.search(text):
        text = _in_code_page(data, text, place)
    text = text.lstrip("\ufeff").removesuffix("\x1a")
    return _LINE_END.sub("\n", text) if "\r" in text else text


def _in_code_page(data: bytes, as_utf8: str, place: str) -> str:
    if stated := stated_encoding():
        return data.decode(stated, _UNREADABLE_BYTES)
    if not _UNREADABLE.sub("", as_utf8).isascii():  # It has UTF-8 elsewhere, so this is damage.
        return as_utf8
    # 0xFF is far more often damage than a y with a diaeresis.
    text = data.decode("cp1252", _UNREADABLE_BYTES).replace("\xff", "\udcff")
    if word := re.search(r"\w{0,20}[\x80-\u2122]\w{0,20}", text):
        may_be_secret = re.search(r"(?i)pas+ ?w|pwd|pass\W*[=:]", text)
        _log.warning(
            "%s: not UTF-8, so read as Windows-1252%s; if that is wrong, set GRIDCREDIT_ENCODING",
            place,
            "" if may_be_secret else f", which gives {word[0]!r}",
        )
    return text


def read_bytes(path: Path) -> bytes:
    """Read a file, naming it if that fails or a line of it is far too long."""
    try:
        with path.open("rb") as file:
            return long_lines.read_whole(file, str(path))
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
