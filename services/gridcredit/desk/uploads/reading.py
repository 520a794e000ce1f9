"""Read a whole file before any of it is sent, so that one that cannot be read leaves no trace."""

import hashlib
from dataclasses import dataclass, field
from datetime import UTC, datetime
from functools import cache

from gridcredit.bus import Outgoing, addressed
from gridcredit.errors import InputError
from gridcredit.events import Event
from gridcredit.events._rule_set import SENT_BY, RuleSet
from gridcredit.events.batches import bears_on_a_suspension
from gridcredit.events.catalog import EVENT_TYPES, SENDERS
from gridcredit.events.market import ClosedThrough
from gridcredit.events.release import RELEASE_FIELD, release_in
from gridcredit.files.events import text_entries
from gridcredit.files.events.options import NO_OPTIONS, ReadingOptions
from gridcredit.files.rulebook import load_rules
from gridcredit.library.notices import Notice, readers_heard
from gridcredit.library.reading import EventReader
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


def read_upload(upload: Upload, time: datetime) -> Contents:
    """Return a file's contents, or raise `InputError`."""
    contents, digest, stamp = Contents(time), hashlib.sha256(), local_text(time).encode()

    def tell(notice: Notice) -> None:
        (contents.rejected if notice.kind == "rejected" else contents.warnings).append(notice)
        if len(contents.rejected) > MOST_REJECTED:
            first = contents.rejected[0]
            raise InputError(f"{upload.name}: over {MOST_REJECTED:,} rows are bad, from {first}")

    reader = EventReader(text_entries(upload.data, upload.name, time, options=upload.options), tell)
    reader.rules, derived = _shipped_rules(), False
    with readers_heard(tell):
        for event, message in reader:
            if cause := _why_barred(event, message, upload.barred):
                reader.note("rejected", cause)
                continue
            if type(event) is ClosedThrough:
                contents.closings.add(len(contents.messages))
            contents.messages.append(addressed(event, message))
            contents.places.append(reader.place)
            digest.update(message.replace(stamp, b""))
            derived = derived or event.id.startswith(_FROM_THE_MIS)
            contents.takes_our_time |= derived or stamp in message
            contents.has_mis_upload |= event.id.startswith(_TO_THE_MIS)
    contents.digest = digest.hexdigest()
    if derived and time != _ANY_FIXED_TIME:
        contents.digest = read_upload(upload, _ANY_FIXED_TIME).digest
    return contents


def _barred_to(role: str) -> frozenset[str]:
    if role == "analyst":
        return frozenset()
    closed = (name for name, model in EVENT_TYPES.items() if SENDERS[model] != "feed")
    return frozenset({*closed, RELEASE_FIELD})


def _why_barred(event: Event, message: bytes, barred: frozenset[str]) -> str | None:
    if bears_on_a_suspension(event):
        return "no file can suspend or restore bidding; use the desk"
    if isinstance(event, RuleSet):
        return f"type: {SENT_BY}"
    if SENDERS[EVENT_TYPES[event.type]] == "action":
        return f"type: {event.type} is made by an order, which checks it"
    if event.type in barred:
        return f"type: only an analyst may send {event.type}"
    if RELEASE_FIELD in barred and release_in(message):
        return f"{RELEASE_FIELD}: only an analyst may release an event"
    return None
