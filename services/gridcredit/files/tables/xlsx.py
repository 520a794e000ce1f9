"""Prepare a workbook for fastexcel, which is quick but loses what some cells show.

It reads an error, and a formula with no saved result, as an empty cell, and 8% as 0.08. Here such
cells become the text that they show. It also ends the process if a sheet is too large for memory.
"""

import io
import re
from decimal import Decimal
from xml.etree import ElementTree
from zipfile import ZipFile

from gridcredit.files import zips
from gridcredit.files.tables.numbers import as_excel_shows

UNCALCULATED = "#UNCALCULATED"
"""Stands for a formula that a program wrote and no spreadsheet has yet worked out."""

_ROW_OR_CELL = re.compile(
    rb"<(?:\w+:)?(?:row\b([^<>]*)>|c\b([^<>]*)(?<!/)>"
    rb"((?:[^<]++|<(?!/?(?:\w+:)?c\b))*+)</(?:\w+:)?c>|c\b([^<>]*)/>)"
)
_ATTRIBUTE = re.compile(rb"""\s([rst])\s*+=\s*+["']([^"']*)""")
_ADDRESS = re.compile(rb"([A-Z]{0,3})([0-9]{1,7})")
_VALUE = re.compile(rb"<(?:\w+:)?v\b[^<>]*>([^<]+)")
_FORMULA = re.compile(rb"<(?:\w+:)?f\b")
_NUMBER = re.compile(rb"-?[0-9]{1,20}(\.[0-9]{0,40})?([Ee][-+]?[0-9]{1,2})?")
_STATED_COUNT = re.compile(rb"(sst\s[^<>]{0,2000}?)uniqueCount")
"""Memory is set aside for this many texts, however few there are."""
_BUILT_IN_PERCENTAGES = ("9", "10")
_CELLS_ALLOWED, _MOST_SPARSE = 4_000_000, 10
_CHARACTERS_ALLOWED, _CHARACTERS_A_CELL = 64 << 20, 200


def prepared(data: bytes) -> bytes:
    """Return the workbook with those cells as text. Raise one of `zips.DAMAGE` if it is unfit."""
    with zips.opened(data) as book:
        parts = {each.filename: zips.unpack(book, each) for each in book.infolist()}
    named = {name.lower().replace("\\", "/"): part for name, part in parts.items()}
    if "xl/workbook.xml" not in named or named.keys() & {"xl/workbook.bin", "content.xml"}:
        raise ValueError("it is another kind of file; save it as xlsx or CSV")
    cells = _Cells(_tree(named, "xl/styles.xml"), _tree(named, "xl/sharedstrings.xml"))
    with ZipFile(copy := io.BytesIO(), "w") as book:
        for name, part in parts.items():
            mended = cells.mended(part) if b"sheetData" in part else part
            book.writestr(name, _STATED_COUNT.sub(rb"\1ignored", mended))
    return copy.getvalue()


def _tree(parts: dict[str, bytes], name: str) -> ElementTree.Element:
    try:
        return ElementTree.fromstring(parts.get(name, b"<none/>"))
    except (ElementTree.ParseError, LookupError) as error:
        raise ValueError(f"{name} is damaged: {error}") from None


class _Cells:
    """Goes through the cells of each sheet, and keeps count of the memory that they will take."""

    def __init__(self, styles: ElementTree.Element, strings: ElementTree.Element) -> None:
        formats = dict.fromkeys(_BUILT_IN_PERCENTAGES, "%")
        for each in styles.iterfind("{*}numFmts/{*}numFmt"):
            formats[each.get("numFmtId", "")] = re.sub(
                r'"[^"]*"|[\\_*].', "", each.get("formatCode", "")
            )
        self._percentages = {
            b"%d" % n
            for n, each in enumerate(styles.iterfind("{*}cellXfs/{*}xf"))
            if "%" in formats.get(each.get("numFmtId", ""), "")
        }
        self._lengths = {b"%d" % n: sum(map(len, it.itertext())) for n, it in enumerate(strings)}
        self._filled = self._spanned = self._characters = 0
        self._row = self._column = self._height = self._width = 0

    def mended(self, sheet: bytes) -> bytes:
        self._row = self._column = self._height = self._width = 0
        sheet = _ROW_OR_CELL.sub(self._mended, sheet)
        self._spanned += self._height * self._width
        if self._spanned > max(_CELLS_ALLOWED, _MOST_SPARSE * self._filled):
            raise ValueError(
                f"a sheet reaches row {self._height:,} and column {self._width:,} but is nearly "
                "empty; delete the stray cells far from its table"
            )
        if self._characters > max(_CHARACTERS_ALLOWED, _CHARACTERS_A_CELL * self._filled):
            raise ValueError(f"its cells hold {self._characters:,} characters, which no table does")
        return sheet

    def _mended(self, found: re.Match[bytes]) -> bytes:
        row, cell, body, blank = found.groups()
        attributes = dict(_ATTRIBUTE.findall(row or cell or blank or b""))
        self._move(attributes.get(b"r"), row is not None)
        if not body:
            return found[0]
        self._filled += 1
        self._height, self._width = max(self._height, self._row), max(self._width, self._column)
        text = self._text(attributes, body)
        if text is None:
            return found[0]
        address = b' r="%s"' % attributes[b"r"] if b"r" in attributes else b""
        return b'<c%s t="str"><v>%s</v></c>' % (address, text)

    def _move(self, address: bytes | None, is_row: bool) -> None:
        """Go to a row or a cell. One with no address follows the one before it."""
        self._row, self._column = (self._row + 1, 0) if is_row else (self._row, self._column + 1)
        if address is None:
            return
        if not (found := _ADDRESS.fullmatch(address.upper())):
            raise ValueError("a cell's address is damaged")
        self._row, self._column = int(found[2]), 0
        for letter in found[1]:
            self._column = self._column * 26 + letter - ord("@")

    def _text(self, attributes: dict[bytes, bytes], body: bytes) -> bytes | None:
        """Return what a cell shows, if fastexcel would lose it."""
        kind = attributes.get(b"t", b"n")
        value = found[1] if (found := _VALUE.search(body)) else b""
        if kind == b"s":
            self._characters += self._lengths.get(value.lstrip(b"0") or b"0", 0)
        elif kind == b"e" or (kind == b"n" and not value and _FORMULA.search(body)):
            return value or UNCALCULATED.encode()
        elif (
            kind == b"n" and attributes.get(b"s") in self._percentages and _NUMBER.fullmatch(value)
        ):
            return f"{as_excel_shows(Decimal(value.decode()).scaleb(2))}%".encode()
        return None
