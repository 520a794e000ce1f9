"""The lines of a backup on disk, packed or not."""

import gzip
import hashlib
import io
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

from gridcredit.errors import InputError
from gridcredit.files.long_lines import LINE_BYTES

_RECORD_STARTS = (b'{"partition":', b'{"receiver":', b'{"log":')


def backup_lines(path: Path) -> Iterator[bytes]:
    """A line holds a whole key, of any size. So a long one is read only if the digest is right."""
    with _opened(path) as file:
        is_whole = False
        for number, line in enumerate(iter(partial(file.readline, LINE_BYTES), b""), 1):
            if len(line) < LINE_BYTES or line.endswith(b"\n"):
                yield line
                continue
            said = f"{path}:{number}: the line is longer than {LINE_BYTES >> 20} MiB"
            if number == 1 or not line.startswith(_RECORD_STARTS):
                raise InputError(f"{said}, and is not a line of a gridcredit backup")
            if not (is_whole := is_whole or _matches_its_digest(path)):
                raise InputError(f"{said}, and the backup is cut short or has been changed")
            yield line + file.readline()


def _matches_its_digest(path: Path) -> bool:
    digest = hashlib.sha256()
    with _opened(path) as file:
        for piece in iter(partial(file.readline, LINE_BYTES), b""):
            if piece.startswith(b'{"lines":') and digest.hexdigest().encode() in piece:
                return True
            digest.update(piece)
    return False


@contextmanager
def _opened(path: Path) -> Iterator[io.BufferedIOBase]:
    try:
        with path.open("rb") as raw:
            yield gzip.GzipFile(fileobj=raw) if raw.peek(2).startswith(b"\x1f\x8b") else raw
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"{path}: the backup cannot be read: {error}") from None
