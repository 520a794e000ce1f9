"""Take the password out of an MIS upload, however the file was saved or damaged.

A damaged key hides where the password is. So, above the rows, only what is known to be
something else is kept.
"""

import codecs
import csv
import io
import re
from contextlib import suppress
from zipfile import ZIP_DEFLATED, ZipFile

from gridcredit.errors import InputError
from gridcredit.files import zips
from gridcredit.files.nyiso.packed import packed_parts
from gridcredit.files.tables.grids import Grid, is_workbook, sheets_of
from gridcredit.files.text import marked_encoding

REMOVED = "[removed]"
ERROR_RESPONSE = re.compile(r"\W*Upload\s*/\s*Download\s+Error", re.IGNORECASE)

_MARK = re.compile(
    rb"(?i:(?:BID_TYPE|DATA_ROWS)[ \t]*=|(?:\A|[\r\n>])[^\w\r\n>]{0,9}(?:PASSWORD|USERID)[ \t]*=)"
    rb"|PASSWORD=|\A\W{0,9}(?i:Upload ?/ ?Download Error)"
    rb"|\A[^,;\t{=\r\n]{0,40}=[^\r\n]{0,300}&[ ,;]*[\r\n]"  # An item whose key is damaged.
    rb"|(?i:BID[ _]?TYPE(?:[ \t:,;]{1,4}|%3D)(?:DELETE_)?LOAD_BID)"  # The `=` is lost.
)
_KEY = re.compile(r"(BID_TYPE|USERID|PASSWORD|DATA_ROWS|TIME_STAMP)\s*=", re.IGNORECASE)
_VALUES = {
    "BID_TYPE": r"[A-Z_]{1,30}_(?:BID|SCH)",
    "USERID": r"[\w.@-]{1,60}",
    "DATA_ROWS": r"[0-9]{1,9}",
    "TIME_STAMP": r"[0-9/-]{6,10} +[0-9:]{4,8}(?: ?[A-Z]{2,3})?",
}
_PADDING = " \t,;|\"'\x1a"
_SECRET = re.compile(r"(PASSWORD\s*[=:]).*", re.IGNORECASE)
_TIME = re.compile(r"[0-9][-/.][0-9]{2,4}[ T]+[0-9]{1,2}:[0-9]{2}")
_LIKE_A_PASSWORD = re.compile(
    rb"(?i)(?:pas{1,3}[ _-]?w[or]{1,2}d|pass?wd|ssword|passwor(?!d))(?!\s*[=:]\s*\[removed\])"
    rb"|(?<![a-z])(?:pass|pwd|pswd)[ \t]*[=:]|(?<![a-z])user[ _]?id[ \t]*:"
)
_TAG = re.compile(rb"<[^<>]{0,500}>")
_DEEPEST = 3
_NOT_KEPT = b"This file may hold a password that could not be taken out, so it was not kept.\n"


def is_marked(text: bytes) -> bool:
    """Tell whether some text, in any encoding, has a key of the MIS's templates."""
    return bool(_MARK.search(text.replace(b"\0", b"")))


def safe_copy(data: bytes) -> bytes:
    """Return a file without any MIS password. Any other file comes back as it is.

    An upload still gives the same events; one in a workbook becomes CSV. An archive that shows
    a password and cannot be opened becomes a note that says so.
    """
    return _safe(data, _DEEPEST)


def cautious_copy(data: bytes) -> bytes:
    """As `safe_copy`, for a file that was not wholly understood.

    If anything like a password is left in it, the copy is only a note that says so.
    """
    copy = safe_copy(data)
    for part in packed_parts(copy, _DEEPEST):
        text = part.replace(b"\0", b"")
        is_markup = text.startswith(b"<?xml")  # A workbook's own tags speak of passwords.
        if _LIKE_A_PASSWORD.search(_TAG.sub(b"", text) if is_markup else text):
            return _NOT_KEPT
    return copy


def _safe(data: bytes, depth: int) -> bytes:
    if not is_workbook(data) and is_marked(data):
        return _safe_text(data)
    if not any(map(is_marked, packed_parts(data, depth))):
        return data
    with suppress(InputError, *zips.DAMAGE):
        if depth and zips.is_archive(data):
            return _safe_archive(data, depth - 1)
        if is_workbook(data):
            return _safe_text(b"".join(as_csv(grid) for [grid] in sheets_of(data, "")))
    return _NOT_KEPT


def as_csv(grid: Grid) -> bytes:
    """Return a sheet as CSV in which each row keeps its number."""
    text = io.StringIO()
    writer, written = csv.writer(text, lineterminator="\n"), 0
    for number, cells in grid.lines():
        text.write("\n" * (number - written - 1))
        writer.writerow(" ".join(cell.splitlines()) for cell in cells)
        written = number
    return text.getvalue().encode()


def _safe_archive(data: bytes, depth: int) -> bytes:
    with zips.opened(data) as archive, ZipFile(copy := io.BytesIO(), "w") as safe:
        for member in archive.infolist():
            safe.writestr(member, _safe(zips.unpack(archive, member), depth), ZIP_DEFLATED)
    return copy.getvalue()


def _safe_text(data: bytes) -> bytes:
    if encoding := marked_encoding(data):
        text = data.decode(encoding, "replace").encode()
        data = text if is_marked(text) else data
    # Latin-1 keeps every byte of the rows, and warns of no word, which might be the password.
    text = data.removeprefix(codecs.BOM_UTF8).replace(b"\0", b"")
    lines = [line.decode("latin-1") for line in text.splitlines()]
    if ERROR_RESPONSE.match("".join(lines[:5])):
        safe = [_SECRET.sub(rf"\1{REMOVED}", line) for line in lines]
    elif _is_response(text):  # Its messages may hold anything, line breaks included.
        safe = [_known_items(it, True) if _KEY.match(it.strip(_PADDING)) else it for it in lines]
    else:
        intact = bool(re.search(rb"(?i)[&\r\n]\W*PASSWORD=", text))
        safe = [line if _is_data(line) else _known_items(line, intact) for line in lines]
    return "".join(f"{line}\n" for line in safe).encode("latin-1")


def _is_response(text: bytes) -> bool:
    return bool(re.match(rb"\W*TIME_STAMP=", text)) and not re.search(rb"(?i)USERID|PASSW", text)


def _is_data(line: str) -> bool:
    bare = line.strip(_PADDING)
    if bare.startswith("{") and bare.endswith("}") and '":' in bare:
        return True
    if _LIKE_A_PASSWORD.search(bare.encode("latin-1")) and not _TIME.search(bare):
        return False
    has_item = bare.endswith("&") or ("&" in bare and not _TIME.search(bare))
    if has_item or _KEY.search(bare) or "=" in re.split("[,;\t|]", bare, maxsplit=1)[0]:
        return bool(re.fullmatch("sep=.?", bare))
    return not bare or bool(_TIME.search(bare)) or len(re.findall("[,;\t|]", bare)) > 1


def _known_items(line: str, intact: bool) -> str:
    """Return a line's items less the password, and a row if one follows them."""
    _, *parts = _KEY.split(line)
    kept, rest = [], ""
    for key, text in zip(map(str.upper, parts[::2]), parts[1::2], strict=True):
        value, end, rest = text.rpartition("&") if key == "PASSWORD" else text.partition("&")
        value = value.strip(_PADDING)
        known = key in _VALUES and re.fullmatch(_VALUES[key], value, re.IGNORECASE)
        # Where the password's own key is damaged, it may have run into the user's name.
        kept.append(f"{key}={value if known and (intact or key != 'USERID') else REMOVED}{end}")
        rest = rest if end and key in ("PASSWORD", "DATA_ROWS") and intact else ""
    return "".join(kept) + (rest if _TIME.search(rest) else "") or REMOVED
