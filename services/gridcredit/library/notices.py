"""What a caller must be told of its input."""

import logging
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from threading import get_ident
from typing import Literal, NamedTuple
from warnings import warn

from gridcredit.files.terminal import printable

Kind = Literal["rejected", "late", "warning"]

_LABELS: dict[Kind, str] = {
    "rejected": "rejected",
    "late": "set aside as late",
    "warning": "warning",
}


class GridcreditWarning(UserWarning):
    """Some input was left out or is in doubt, so the figures may not be whole."""


class Notice(NamedTuple):
    """An event that was left out, or a doubt about one that was not."""

    kind: Kind
    place: str
    """A file or an argument, with the line or row, from 1, if it has them."""
    cause: str

    def __str__(self) -> str:
        return f"{self.place}: {_LABELS[self.kind]}: {self.cause}"


def warn_of(texts: Sequence[object], heading: str, shown: int | None = None) -> None:
    """Give one Python warning for all of `texts`, at the line that called the library."""
    if texts:
        lines = [heading, *(f"  {text}" for text in texts[:shown])]
        if more := len(texts) - len(texts[:shown]):
            lines.append(f"  and {more:,} more")
        warn(printable(lines).rstrip(), GridcreditWarning, stacklevel=3)


@contextmanager
def readers_heard(tell: Callable[[Notice], object]) -> Iterator[None]:
    """Turn what the file readers log, as of a skipped sheet, into notices.

    What another thread reads meanwhile is not heard: it may be another customer's.
    """
    thread = get_ident()

    class Listener(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            if get_ident() == thread:
                place, _, cause = record.getMessage().partition(": ")
                tell(Notice("warning", place, cause))

    readers, listener = logging.getLogger("gridcredit.files"), Listener(logging.WARNING)
    readers.addHandler(listener)
    try:
        yield
    finally:
        readers.removeHandler(listener)
