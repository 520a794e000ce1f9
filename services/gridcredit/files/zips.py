"""Unpack zip archives, workbooks among them, within bounds that their size sets."""

import io
import re
import zlib
from zipfile import ZIP_DEFLATED, ZIP_STORED, BadZipFile, ZipFile, ZipInfo

DAMAGE = (BadZipFile, zlib.error, EOFError, OSError, OverflowError, RuntimeError, ValueError)
"""What reading a bad archive raises. RuntimeError is for a password."""

_WORKBOOK_PART = re.compile(rb"(?is)PK\x01\x02.{42}(?:xl[/\\]workbook\.|content\.xml)")
_ALWAYS_ALLOWED = 32 << 20
_MOST_GROWTH = 100
"""Price files and sheets grow some 5 to 20 times."""


def opened(data: bytes) -> ZipFile:
    """Open an archive, unless it would unpack to far more than any table does."""
    archive, packed = ZipFile(io.BytesIO(data)), len(data)
    size = sum(member.file_size for member in archive.infolist())
    if size > max(_ALWAYS_ALLOWED, _MOST_GROWTH * packed):
        raise BadZipFile(f"its {packed:,} bytes would unpack to {size:,}, which no table does")
    return archive


def is_archive(data: bytes) -> bool:
    """Tell a zip archive of files from a workbook, which is packed in the same way."""
    return data.startswith(b"PK\x03\x04") and not _WORKBOOK_PART.search(data)


def unpack(archive: ZipFile, member: ZipInfo) -> bytes:
    """Return a file of an archive, unpacking no more than the size that it states."""
    if member.compress_type not in (ZIP_STORED, ZIP_DEFLATED):  # `zipfile` bounds only these.
        raise BadZipFile("it is not packed with Deflate, the usual method")
    with archive.open(member) as file:
        return file.read(member.file_size + 1)
