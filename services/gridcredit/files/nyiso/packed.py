"""Look into a compressed file, even a damaged one, for what it might give away."""

import bz2
import lzma
import re
import zlib
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice

_ZIP_PART = re.compile(rb"PK\x03\x04.{4}(..).{16}(..)(..)", re.DOTALL)
_DEFLATED, _BZIP2, _LZMA = 8, 12, 14
_ZIP_LZMA_HEADER = 9
_PARTS_SEARCHED, _BYTES_SEARCHED = 2000, 1 << 20
_LZMA_MEMORY = 1 << 28


def packed_parts(data: bytes, depth: int) -> Iterator[bytes]:
    """Yield the data, and the start of each part of a zip, gzip, bzip2 or xz file within it."""
    yield data
    if depth >= 0:
        for part in _starts(data):
            yield from packed_parts(part, depth - 1)


def _starts(data: bytes) -> Iterator[bytes]:
    with suppress(zlib.error, lzma.LZMAError, OSError):
        if data.startswith(b"\x1f\x8b"):
            yield zlib.decompressobj(zlib.MAX_WBITS | 16).decompress(data, _BYTES_SEARCHED)
        elif data.startswith(b"BZh"):
            yield bz2.BZ2Decompressor().decompress(data, _BYTES_SEARCHED)
        elif data.startswith(b"\xfd7zXZ"):
            yield lzma.LZMADecompressor(memlimit=_LZMA_MEMORY).decompress(data, _BYTES_SEARCHED)
    for found in islice(_ZIP_PART.finditer(data), _PARTS_SEARCHED):
        method, name, extra = (int.from_bytes(it, "little") for it in found.groups())
        start = found.end() + name + extra
        with suppress(zlib.error, lzma.LZMAError, OSError):
            yield _zip_start(method, memoryview(data)[start : start + _BYTES_SEARCHED])


def _zip_start(method: int, packed: memoryview) -> bytes:
    if method == _DEFLATED:
        return zlib.decompressobj(-zlib.MAX_WBITS).decompress(packed, _BYTES_SEARCHED)
    if method == _BZIP2:
        return bz2.BZ2Decompressor().decompress(packed, _BYTES_SEARCHED)
    if method == _LZMA:  # It becomes an .lzma file of unknown size.
        alone = b"".join((packed[4:_ZIP_LZMA_HEADER], b"\xff" * 8, packed[_ZIP_LZMA_HEADER:]))
        unpacker = lzma.LZMADecompressor(lzma.FORMAT_ALONE, _LZMA_MEMORY)
        return unpacker.decompress(alone, _BYTES_SEARCHED)
    return b""
