"""Read a whole file before any of it is sent, so that one that cannot be read leaves no trace."""

import hashlib
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import UTC, datetime
from decimal import Decimal
from functools import cache

from gridcredit.bus import Outgoing, addressed
from gridcredit.desk.uploads._senders import signed, why_barred
from gridcredit.desk.uploads._stated import TOPICS
from gridcredit.errors import InputError
from gridcredit.events import Event, RejectedEvent
from gridcredit.events.corrections import AnyRetraction
from gridcredit.events.market import ClosedThrough
from gridcredit.files.events import text_entries
from gridcredit.files.events.options import NO_OPTIONS, ReadingOptions
from gridcredit.files.events.sheets import _TableRow
from gridcredit.files.rulebook import load_rules
from gridcredit.ledger.ledger import owner_of
from gridcredit.library.notices import Notice, readers_heard
from gridcredit.library.reading import EventReader
from gridcredit.office._look_up import KnownEvents
from gridcredit.tariff.calendar import local_text

MOST_REJECTED = 100_000
"""A file with more bad rows than this is refused whole."""

_FROM_THE_MIS = "mis-"
"""Starts the ids of events whose time is worked out from ours, and so cannot be taken out."""
_TO_THE_MIS = ("mis-0-", "mis-1-")
"""Starts the ids of an upload's bids and deletions."""
_ANY_FIXED_TIME = datetime(2000, 1, 1, tzinfo=UTC)
_shipped_rules = cache(load_rules)


@dataclass(frozen=True)
class Upload:
    """A file, and what its sender says of it."""

    name: str
    data: bytes = field(repr=False)
    by: str | None = None
    options: ReadingOptions = NO_OPTIONS
    again: bool = False
    """Whether to take it as a new statement even if it has been taken before."""
    barred: frozenset[str] = frozenset()
    """The types of event that its sender may not send, and the field of a release."""
    has_token: bool = False
    """Whether `by` is a token's name, and so the author of the file's events."""


@dataclass
class Contents:
    """What a file states."""

    time: datetime
    """That of the events that state none."""
    digest: str = ""
    """Of the events, less any time that we gave them. How the file was saved does not count."""
    messages: list[Outgoing] = field(default_factory=list)
    places: list[str] = field(default_factory=list)
    """Where each message was found."""
    closings: set[int] = field(default_factory=set)
    """Which of the messages close days."""
    takes_our_time: bool = False
    """Whether any event would have another time if the file came at another."""
    has_mis_upload: bool = False
    """Whether it holds bids or deletions that a trader sends to the MIS, which state no time."""
    rejected: list[Notice] = field(default_factory=list)
    warnings: list[Notice] = field(default_factory=list)
    to_look_up: dict[str, set[str]] = field(default_factory=dict)
    """By owner, the ids that it retracts."""
    known: KnownEvents | None = None
    """What the book has of those, if it was read with that."""
    rows_digest: str = ""
    """As `digest`, whatever the order of the rows and the format of their numbers."""
    to_judge: dict[int, Callable[[str], bool]] = field(default_factory=dict)
    """The messages that are for the `RowJudge`, each with the test for its table's columns."""
    skipped: set[int] = field(default_factory=set)
    """The messages that are not to be sent."""
    standing: set[int] = field(default_factory=set)
    """The messages that repeat the standing facts, of which nothing is said."""
    uncounted: dict[int, str] = field(default_factory=dict)
    """Why each message that is skipped, held, late, retracted or outranked does not count."""


def read_upload(upload: Upload, time: datetime, known: KnownEvents | None = None) -> Contents:
    """Return a file's contents, or raise `InputError`."""
    contents, digest, stamp = Contents(time), hashlib.sha256(), local_text(time).encode()
    contents.known, book = known, known or KnownEvents()
    rows = set[bytes]()

    def tell(notice: Notice) -> None:
        (contents.rejected if notice.kind == "rejected" else contents.warnings).append(notice)
        if len(contents.rejected) > MOST_REJECTED:
            first = contents.rejected[0]
            raise InputError(f"{upload.name}: over {MOST_REJECTED:,} rows are bad, from {first}")

    reader = EventReader(text_entries(upload.data, upload.name, time, options=upload.options), tell)
    reader.rules, derived = _shipped_rules(), False
    with readers_heard(tell):
        for event, message in reader:
            if isinstance(event, AnyRetraction):
                contents.to_look_up.setdefault(owner_of(event), set()).add(event.event)
            try:
                sent = _as_sent(event, message, upload, book)
            except RejectedEvent as error:
                reader.note("rejected", str(error))
                continue
            if type(event) is ClosedThrough:
                contents.closings.add(len(contents.messages))
            if isinstance(message, _TableRow) and (upload.again or event.topic in TOPICS):
                contents.to_judge[len(contents.messages)] = message.has
            contents.messages.append(addressed(event, sent))
            contents.places.append(reader.place)
            digest.update(message.replace(stamp, b""))
            rows.add(_row_digest(event, message, stamp))
            derived = derived or event.id.startswith(_FROM_THE_MIS)
            contents.takes_our_time |= derived or stamp in message
            contents.has_mis_upload |= event.id.startswith(_TO_THE_MIS)
    contents.digest = digest.hexdigest()
    contents.rows_digest = hashlib.sha256(b"rows" + b"".join(sorted(rows))).hexdigest()
    if derived and time != _ANY_FIXED_TIME:
        fixed = read_upload(upload, _ANY_FIXED_TIME, known)
        contents.digest, contents.rows_digest = fixed.digest, fixed.rows_digest
    return contents


def _as_sent(event: Event, message: bytes, upload: Upload, book: KnownEvents) -> bytes:
    """Return a row's message as it goes to its topic, or raise `RejectedEvent`."""
    if cause := why_barred(event, message, upload.barred, book):
        raise RejectedEvent(cause)
    if upload.by and upload.has_token:
        return signed(event, message, upload.by)
    return bytes(message)


def _row_digest(event: Event, message: bytes, stamp: bytes) -> bytes:
    """A table's row counts by its values, with the blocks of a bid in any order."""
    if isinstance(message, _TableRow):
        made_up = {name for name in ("id", "time") if not message.has(name)}
        message = repr(_plain(event.model_dump(exclude=made_up, exclude_defaults=True))).encode()
    return hashlib.blake2b(message.replace(stamp, b""), digest_size=16).digest()


def _plain(value: object) -> object:
    if isinstance(value, Decimal):
        return value.as_integer_ratio()
    if isinstance(value, dict):
        return sorted((str(key), _plain(it)) for key, it in value.items())
    if isinstance(value, tuple | list):
        items = [_plain(it) for it in value]
        return sorted(items, key=repr) if value and isinstance(value[0], dict) else items
    return str(value)
