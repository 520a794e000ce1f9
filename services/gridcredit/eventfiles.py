"""Files of events: one JSON object a line."""

import io
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

from gridcredit.errors import InputError
from gridcredit.text import decode, marked_encoding

STANDARD_INPUT = Path("-")


def read_messages(path: Path) -> Iterator[tuple[int, bytes]]:
    """Yield each line that is not blank, as UTF-8, with its number. `-` is standard input."""
    try:
        with _open(path) as file:
            for number, line in enumerate(file, 1):
                if message := line.strip():
                    yield number, message
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None


def _open(path: Path) -> BinaryIO:
    file = io.BufferedReader(io.FileIO(sys.stdin.fileno() if path == STANDARD_INPUT else path))
    if marked_encoding(file.peek(4)) is None:
        return file
    with file:
        return io.BytesIO(decode(file.read(), str(path)).encode())
