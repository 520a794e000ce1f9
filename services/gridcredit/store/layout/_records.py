"""The values that the keys hold."""

import json
import re
from collections.abc import Mapping, Sequence
from datetime import UTC, date, datetime, timedelta
from typing import NamedTuple, Self
from zlib import crc32

from pydantic import BaseModel
from pydantic_core import to_json

from gridcredit.bus import Incoming, Outgoing
from gridcredit.events.corrections import Dismissal, Reason
from gridcredit.events.figures import AMOUNTS, Totals
from gridcredit.events.framing import unframed
from gridcredit.events.outputs import BidDecision
from gridcredit.ledger.position import Position
from gridcredit.tariff.requirement import COMPONENTS
from gridcredit.watch._health import PartitionHealth
from gridcredit.watch._state import AlertAndCallState

ENTRY_FIELD = b"v"
"""The one field of a stream's entries. An entry's id starts with its commit's `recorded`."""
LIVE = b"live"
ARCHIVED = b"archived"
DELETED = b"deleted"
"""A customer's log that has gone for its age. Its day can never be opened again."""

# JSON allows this byte nowhere, and names hold no control characters.
_APART = b"\x1e"
_USUAL_HEAD = re.compile(rb'\{"commit":([0-9]+),"recorded":([0-9]+)\}')

_FORMAT_1_POINT = (
    *("energy", "external", "ucap", "tcc", "wtsc"),
    *("virtual", "dadrp", "dsasp", "true_up", "former_rmr"),
    *("bidding_requirement", "unsecured", "collateral", "shortfall"),
)
"""Format 1 wrote a point's numbers in this order, without names. It never changes."""


class Closing(BaseModel, extra="allow"):
    """A change of the last closed day, and when Kafka appended its cause, in milliseconds."""

    appended: int
    day: date | None


class Backfill(BaseModel, extra="allow"):
    """What is left of reading the topics again, for the superseded events that format 1 let go."""

    ranges: dict[str, tuple[int, int]]
    """By topic, the next offset to read again, and the one at which format 1 ended."""
    letters: int
    """How many messages format 1 had set aside."""


class Reread(BaseModel, extra="allow"):
    """What must be read from the topics again, of the days that Redis has deleted."""

    through: date
    """The last day that was deleted."""
    days: dict[str, set[date]] = {}
    """By customer."""
    ids: dict[str, set[str]] = {}
    """By customer, retracted ids whose days are needed too."""
    all_from: date | None = None
    """Everyone's days are needed from this one on, since the closing has gone back."""

    def includes(self, owner: str, day: date) -> bool:
        """Tell whether an owner's day is needed. The market's is if any customer's is."""
        if self.all_from and self.all_from <= day <= self.through:
            return True
        if owner:
            return day in self.days.get(owner, ())
        return any(day in days for days in self.days.values())

    def joined(self, other: "Reread | None") -> "Reread":
        """Return all that either asks for."""
        both = [self, other] if other else [self]
        joined = Reread(through=max(it.through for it in both))
        joined.all_from = min((it.all_from for it in both if it.all_from), default=None)
        for each in both:
            for customer, days in each.days.items():
                joined.days.setdefault(customer, set()).update(days)
            for customer, ids in each.ids.items():
                joined.ids.setdefault(customer, set()).update(ids)
        return joined


class LastRead(NamedTuple):
    """Tells the message that was read at an offset from any other that is there now."""

    offset: int
    checksum: int

    @classmethod
    def of(cls, message: Incoming) -> Self:
        return cls(message.offset, crc32(message.value or b""))


class Leap(NamedTuple):
    """The times of two commits in a row that were far apart: by an outage, or by a wrong clock."""

    start: int
    to: int


class Progress(BaseModel, extra="allow"):
    """How far a partition's state has got."""

    format: int = 1
    """The format that the last commit was written in."""
    backfill: Backfill | None = None
    lacks_losers: bool = False
    """Whether Kafka no longer had some of the superseded events that format 1 let go."""
    offsets: dict[str, int] = {}
    """By topic, the next offset to read."""
    last_read: dict[str, LastRead] = {}
    """By topic. It shows a log that lost its last messages, even once it has grown again."""
    announced: dict[str, int] = {}
    """For each topic that we publish to, an offset before which the state knows every message."""
    events: int = 0
    """How many events the live logs hold, so that a key gone missing is noticed."""
    rejected: int = 0
    late: int = 0
    late_retracted: int = 0
    """How many of the `late` have been retracted since, which the report leaves out."""
    has_late_counts: bool = False
    """Whether the `late` hash is kept, which it was not before format 3."""
    refusals: dict[str, int] = {}
    """By digest, when an earlier release rejected a retraction that would count today."""
    past_dismissals: list[Dismissal] = []
    """Those that were retracted or superseded."""
    closings: list[Closing] = []
    """The closings that may still be ahead of a customer topic's backlog."""
    sealed: date | None = None
    """The last closed day, once everything that came before its closing has been read."""
    recorded: int = 0
    """When the last commit was made, in milliseconds. It goes back only with `set_back`."""
    leap: Leap | None = None
    """The last time that `recorded` moved on by over a day at once."""
    set_back: dict[int, int] = {}
    """The commits at which a wrong `recorded` was mended, each with its own."""
    rebuilt: int = 0
    """When a rebuild or a move last committed. What it read counts as recorded then."""
    lag: int | None = None
    """Messages not yet read, the withheld among them; null while catching up after a claim."""
    rules: str = ""
    """The fingerprint of the rules that the figures were priced by."""
    forgotten_through: date | None = None
    """The last day of which some events have been deleted for their age."""
    untraced_through: date | None = None
    """The last day of which format 1 deleted events, leaving no note of whose they were."""
    statements_read: LastRead | None = None
    """The last message of the statements' topic that the state has been compared with."""
    statements_through: int = 0
    """The topic has every closing statement that was recorded up to this time."""
    reread: Reread | None = None
    lost_days: dict[str, set[date]] = {}
    """By customer, days that are needed again, and that the topics may no longer hold whole."""
    signals: PartitionHealth = PartitionHealth()

    def has_reached(self, ends: Mapping[str, int]) -> bool:
        """Tell whether every topic has been read up to the given offsets."""
        return all(self.offsets.get(topic, 0) >= end for topic, end in ends.items())

    def lacks_days_of(self, customer: str) -> bool:
        """Tell whether a customer's figures are known to lack an old day."""
        if self.reread and (self.reread.all_from or customer in self.reread.days):
            return True
        return customer in self.lost_days

    def recorded_at(self, chunk: "Chunk") -> int:
        """Return when a chunk was recorded, which was before any later commit."""
        later = (time for commit, time in self.set_back.items() if commit > chunk.commit)
        return min([chunk.recorded, *later])

    def has_read_all(self) -> bool:
        """Tell whether nothing waited, when that was last asked, but behind open transactions."""
        withheld = sum(each.messages for each in self.signals.withheld.values())
        return self.lag is not None and self.lag <= withheld

    decisions_read: int = 0
    """The offset in the decisions' topic before which the state knows every decision."""
    decisions: int = 0
    """How many decisions are stored at least, so that a key gone missing is noticed."""


class PendingBatch(BaseModel, extra="allow"):
    """A batch of bids that has been read, and has no decision that is known to hold."""

    message: str
    offset: int
    appended: int
    """In milliseconds."""
    decision: BidDecision | None = None
    """Ours, which is in the book and in the outbox. `None` while it waits in a pool."""


class SetAside(BaseModel, extra="allow"):
    """A message that is not counted, with its repeats."""

    digest: str
    reason: Reason
    cause: str
    topic: str
    """Without its prefix."""
    partition: int
    offset: int
    appended: int
    """Of the last repeat, in milliseconds."""
    count: int = 1
    owner: str | None = None
    """A valid event's customer, or the empty name for the market."""
    type: str | None = None
    event: str | None = None
    """A valid event's id."""
    preview: str = ""
    dismissed: bool = False


class _ChunkHead(BaseModel):
    commit: int
    recorded: int


class Chunk(NamedTuple):
    """The events that one commit added to a log, as their bytes came, less any frame."""

    commit: int
    recorded: int
    messages: Sequence[bytes]

    def pack(self) -> bytes:
        head = b'{"commit":%d,"recorded":%d}\x1e' % (self.commit, self.recorded)
        body = _APART.join(self.messages)
        return head + (_APART.join(map(unframed, self.messages)) if b"\0" in body else body)

    @classmethod
    def unpack(cls, packed: bytes) -> Self:
        head, *messages = packed.split(_APART)
        if usual := _USUAL_HEAD.fullmatch(head):  # In live traffic each event has its own chunk.
            return cls(int(usual[1]), int(usual[2]), messages)
        if not head.startswith(b"{"):
            commit, recorded = head.split()
            return cls(int(commit), int(recorded), messages)
        named = _ChunkHead.model_validate_json(head)
        return cls(named.commit, named.recorded, messages)


class Point(NamedTuple):
    """An entry of a customer's history, in cents."""

    components: dict[str, int]
    bidding_requirement: int
    unsecured: int
    collateral: int
    shortfall: int

    @staticmethod
    def pack(totals: Totals) -> str:
        """Figures of 0 are left out."""
        named: dict[str, object] = {
            name: cents for name in AMOUNTS if (cents := getattr(totals, name))
        }
        named["components"] = {name: cents for name, cents in totals.components.items() if cents}
        return compact_json(named)

    @classmethod
    def unpack(cls, packed: bytes) -> Self:
        if packed.startswith(b"{"):
            named = json.loads(packed)
        else:
            named = dict(zip(_FORMAT_1_POINT, map(int, packed.split(b",")), strict=True))
            named["components"] = {name: named[name] for name in _FORMAT_1_POINT[:10]}
        components = dict.fromkeys(COMPONENTS, 0) | named["components"]
        return cls(components, *(named.get(name, 0) for name in cls._fields[1:]))


def progress_of(meta: Mapping[bytes, bytes]) -> Progress:
    """Return the progress in a partition's `meta` hash."""
    return Progress.model_validate_json(meta.get(b"progress", b"{}"))


def rule_texts_of(meta: Mapping[bytes, bytes]) -> tuple[str, ...]:
    """Return the rule files that a partition's owner was given, from its `meta` hash."""
    return tuple(json.loads(meta.get(b"rules", b"[]")))


def logged_texts_of(meta: Mapping[bytes, bytes]) -> tuple[str, ...] | None:
    """Return the rule files that the partition's events put in their place, if they do."""
    texts = json.loads(meta.get(b"logged_rules", b"null"))
    return None if texts is None else tuple(texts)


def standings_of(stored: Mapping[bytes, bytes]) -> dict[str, AlertAndCallState]:
    """Return the contents of a partition's `standings` hash."""
    read = AlertAndCallState.model_validate_json
    return {name.decode(): read(text) for name, text in stored.items()}


def instant(milliseconds: int) -> datetime:
    """Return a stored time."""
    return datetime.fromtimestamp(0, UTC) + timedelta(milliseconds=milliseconds)


def position_field(position: Position) -> str:
    """Return a position's field in its partition's hash."""
    return f"{position.sums.customer}\x1e{position.name}"


def position_named(field: str) -> tuple[str, str]:
    """Return the customer and the name of the position that has a field."""
    customer, _, name = field.partition("\x1e")
    return customer, name


def decision_field(customer: str, batch: str) -> str:
    """Return a batch's field in its partition's hashes."""
    return f"{customer}\x1e{batch}"


def pack_outgoing(message: Outgoing) -> bytes:
    """Return an entry of the outbox. A partition publishes to the partition of its own number."""
    return _APART.join((message.topic.encode(), message.key or b"", message.value))


def unpack_outgoing(packed: bytes, partition: int) -> Outgoing:
    """Undo `pack_outgoing`."""
    topic, key, value = packed.split(_APART, 2)
    return Outgoing(topic.decode(), key or None, value, partition)


def compact_json(value: object) -> str:
    """Write JSON without spaces."""
    return to_json(value, ensure_ascii=True).decode()
