"""A partition's messages that are set aside, until someone has dealt with each."""

from collections import defaultdict
from collections.abc import Mapping

from gridcredit.bus import Incoming, TopicPartition
from gridcredit.events._decoder import DecodedEvent
from gridcredit.events.corrections import AnyRetraction, Dismissal, MarketRetraction, Reason
from gridcredit.events.framing import unframed
from gridcredit.events.release import digest_of, release_in
from gridcredit.ledger.facts import FactTable
from gridcredit.ledger.ledger import owner_of
from gridcredit.store.layout._batch import Batch
from gridcredit.store.layout._records import Progress, SetAside, instant
from gridcredit.watch._health import SetAsideCount
from gridcredit.watch.alerts._incidents import HeldEvent

MOST_LISTED = 2000
"""Further rejected and late messages are only counted. The dead letters still have them all."""
UNLISTED = "unlisted-"
_PREVIEW_BYTES = 500


class SetAsideMessages:
    """What it holds follows from the topics alone, so a rebuild comes to the same."""

    def __init__(
        self, stored: Mapping[str, SetAside], progress: Progress, market: FactTable
    ) -> None:
        self.entries = dict(sorted(stored.items(), key=lambda it: (it[1].appended, it[1].offset)))
        self._progress = progress
        self._market = market
        self._dismissals = list(market.all(Dismissal).values())
        self._changed: set[str] = set()

    def add(
        self,
        reason: Reason,
        cause: str,
        place: TopicPartition,
        message: Incoming,
        event: DecodedEvent | None,
    ) -> None:
        """Take in a message that is not counted."""
        value = message.value or b""
        entry = SetAside(
            digest=digest_of(value),
            reason=reason,
            cause=cause.encode(errors="replace").decode(),
            topic=place[0],
            partition=place[1],
            offset=message.offset,
            appended=message.timestamp,
            owner=event and owner_of(event),
            type=event and event.type,
            event=event and event.id,
            preview=unframed(value)[:_PREVIEW_BYTES].decode(errors="replace"),
        )
        entry.dismissed = self._is_dismissed(entry)
        if reason != "held":
            if entry.dismissed:
                return
            if entry.digest not in self.entries and len(self.entries) >= MOST_LISTED:
                entry.digest, entry.event = UNLISTED + reason, None
                if self._is_dismissed(entry):
                    return
        if (known := self.entries.get(entry.digest)) and known.reason == reason:
            entry.count += known.count
            entry.appended = max(entry.appended, known.appended)
        self.entries[entry.digest] = entry
        self._changed.add(entry.digest)

    def note_accepted(self, event: DecodedEvent, message: bytes) -> bool:
        """Follow an event that may release, retract or dismiss some. Tell if it retracted any."""
        if self.entries:
            self.note_counted(message)
        if isinstance(event, Dismissal | MarketRetraction):
            self.review_dismissals()
        return isinstance(event, AnyRetraction) and self.note_retraction(event)

    def note_counted(self, message: bytes) -> None:
        """Take in a message that is counted, which may be one of these sent again or released."""
        release = release_in(message)
        self._remove(release.of if release else digest_of(message))

    def note_retraction(self, retraction: AnyRetraction) -> bool:
        """Let go of the events that now count as never sent. Tell if there were any."""
        target, before = (owner_of(retraction), retraction.event), len(self.entries)
        for entry in [it for it in self.entries.values() if (it.owner, it.event) == target]:
            if entry.type not in ("retraction", "market_retraction"):
                self._remove(entry.digest)
        return len(self.entries) < before

    def review_dismissals(self) -> None:
        """Follow a change in the dismissals. A held event is kept, in case one is retracted."""
        before, self._dismissals = self._dismissals, list(self._market.all(Dismissal).values())
        standing = set(map(id, self._dismissals))
        self._progress.past_dismissals += (it for it in before if id(it) not in standing)
        for entry in list(self.entries.values()):
            if (dismissed := self._is_dismissed(entry)) and entry.reason != "held":
                self._remove(entry.digest)
            elif dismissed != entry.dismissed:
                entry.dismissed = dismissed
                self._changed.add(entry.digest)

    def held(self) -> dict[str, list[HeldEvent]]:
        """Return each owner's held events."""
        found = defaultdict(list)
        for it in self.entries.values():
            if it.reason == "held" and not it.dismissed:
                found[it.owner or ""].append(HeldEvent(it.type or "", it.event or "", it.cause))
        return dict(found)

    def write(self, batch: Batch) -> bool:
        """Store what has changed, and tell whether anything has."""
        if not self._changed:
            return False
        key, entries = batch.lease.keys.aside, self.entries
        kept = (it for it in sorted(self._changed) if it in entries)
        batch.write_many(
            "HSET", key, [x for it in kept for x in (it, entries[it].model_dump_json())]
        )
        batch.write_many("HDEL", key, sorted(self._changed - entries.keys()))
        self._changed.clear()
        by_reason = defaultdict(list)
        for entry in entries.values():
            if not entry.dismissed:
                by_reason[entry.reason].append(entry)
        self._progress.signals.uncounted = {why: _summed(its) for why, its in by_reason.items()}
        return True

    def _remove(self, digest: str) -> None:
        if self.entries.pop(digest, None):
            self._changed.add(digest)

    def _is_dismissed(self, entry: SetAside) -> bool:
        """A late or rejected message has left the list for good, even if its dismissal goes."""
        appended, dismissals = instant(entry.appended), self._dismissals
        if entry.reason != "held":
            dismissals = dismissals + self._progress.past_dismissals
        return any(
            entry.reason != "held" if it.messages is None else entry.digest in it.messages
            for it in dismissals
            if appended <= it.through
        )


def _summed(entries: list[SetAside]) -> SetAsideCount:
    """A held event counts once, however often it was sent."""
    last = max(entries, key=lambda it: (it.appended, it.offset))
    what = f"{last.type} {last.event}" if last.event else f"offset {last.offset} of {last.topic}"
    whose = f" of {last.owner}" if last.owner else ""
    count = sum(1 if it.reason == "held" else it.count for it in entries)
    return SetAsideCount(count=count, newest=last.appended, cause=f"{what}{whose}: {last.cause}")
