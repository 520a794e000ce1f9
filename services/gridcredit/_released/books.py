"""What `gridcredit.cli.books` had before each command was handed one `Book`."""

import time
from collections.abc import Callable, Sequence
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

from gridcredit.cli._book import Book
from gridcredit.cli._what_if import rules_asked
from gridcredit.cli.books import ask_redis
from gridcredit.cli.reading import EventFiles
from gridcredit.events import Event
from gridcredit.ledger import Ledger
from gridcredit.library.applying import apply_events
from gridcredit.library.replay import Replay
from gridcredit.settings import Settings
from gridcredit.store.queries._ledgers import read_customer


class Books(NamedTuple):
    """A ledger, when it is of, and why it may be wrong."""

    ledger: Ledger
    as_of: datetime | None
    warnings: Sequence[str]


def from_files(
    files: Sequence[Path],
    rule_files: Sequence[Path],
    customers: Sequence[str] = (),
    each: Callable[[Event], object] = lambda _: None,
) -> Books:
    """Apply the events of the market and of `customers`, or of all, and hand each to `each`."""
    applied = apply_events(EventFiles(files), rules_asked(rule_files), customers, each)
    return Books(applied.ledger, None, applied.doubts)


def replay_of(
    files: Sequence[Path], rule_files: Sequence[Path], customers: Sequence[str], past: bool = False
) -> Replay:
    """Return a replay that can answer only for `customers`, and of earlier times only if `past`."""
    return Book(Settings(), files, rule_files).replay(customers, past)


def books_of(
    customer: str, settings: Settings, files: Sequence[Path], rule_files: Sequence[Path]
) -> Books:
    """Return one customer's books as they now stand."""
    if files:
        return from_files(files, rule_files, [customer])
    view = ask_redis(settings, lambda database: read_customer(database, customer))
    return Books(view.ledger, view.as_of, (*view.warnings, *view.delays(time.time())))
