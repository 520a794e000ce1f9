"""What a partition tells the world: requirements, alerts and calls, and the history of each."""

import logging
from collections import defaultdict, deque
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime, timedelta
from itertools import chain

from pydantic import ValidationError

from gridcredit.bus import Incoming, Outgoing
from gridcredit.events.outputs import Alert, CollateralCall, Requirement
from gridcredit.ledger import Ledger, Totals
from gridcredit.ledger.totals import NO_FIGURES
from gridcredit.monitor.options import MonitorOptions
from gridcredit.store.layout._batch import Batch
from gridcredit.store.layout._keys import MARKET_OWNER
from gridcredit.store.layout._records import ENTRY_FIELD, Point, compact_json
from gridcredit.watch._state import AlertAndCallState
from gridcredit.watch.alerts._incidents import NOTICE_KINDS
from gridcredit.watch.watch import Message, Watch

log = logging.getLogger(__name__)

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_MS_PER_DAY = 86_400_000


class Announcer:
    """Adds to a batch the writes that go with each message, and returns the messages."""

    def __init__(
        self,
        number: int,
        prefix: str,
        options: MonitorOptions,
        ledger: Ledger,
        standings: dict[str, AlertAndCallState],
    ) -> None:
        self.watch = Watch(ledger, options.policy, prefix, standings)
        self.changed: dict[str, str] = {}
        """The customers whose new figures are not announced yet, with their report entries."""
        self.unsent: dict[str, str] = {}
        """Those whose figures are in the history, and are held back from the topic."""
        self.due: set[str] = set()
        """The customers to review at the next announcement."""
        self.age_from: int | None = None
        """The time from which `--history-days` count back, if it is not the commit's."""
        self._restates = False
        self._adopted: dict[str, deque[tuple[int, Message]]] = defaultdict(deque)
        """By topic, with their append times. Like the streams, they span `--history-days`."""
        self._number = number
        self._ledger = ledger
        self._kept_ms = options.history_days * _MS_PER_DAY

    def adopt(self, topic: str, messages: Sequence[Incoming]) -> None:
        """Take in what others have published. Their requirements may hide ours, which go again."""
        if topic == Requirement.topic:
            self._restates = True
            return
        model = Alert if topic == Alert.topic else CollateralCall
        foreign = []
        for message in messages:
            try:
                sent = model.model_validate_json(message.value or b"")
            except ValidationError:
                foreign.append(message.offset)
                continue
            if self.watch.note(sent):
                adopted = self._adopted[topic]
                adopted.append((message.timestamp, sent))
                while adopted[0][0] < message.timestamp - self._kept_ms:
                    adopted.popleft()
        if foreign:
            where = len(foreign), topic, self._number, foreign[0]
            log.warning("%d messages of %s partition %d, from offset %d, are not ours", *where)

    def note_touched(self, customers: Sequence[str]) -> None:
        """Have some customers reviewed, since their books have changed."""
        self.due.update(customers)
        self.watch.scanner.note_changed(customers)
        self.watch.forecast.note_changed(customers)

    def gone_entries(self, totals: Mapping[str, Totals]) -> dict[str, str]:
        """Return the report entries of the customers that retractions have left with nothing."""
        gone = self._ledger.retractions.keys() - totals.keys() - {MARKET_OWNER}
        return dict.fromkeys(sorted(gone), compact_json(NO_FIGURES.to_json()))

    def review_timers(self) -> None:
        """Have those standings reviewed that time alone can change."""
        for name, its in self.watch.standings.items():
            timed = its.alerts.keys() & ("shortfall", *NOTICE_KINDS)
            if its.since or its.future or its.open_call or its.notices or timed:
                self.due.add(name)
        if self._number == 0:
            self.due.add(MARKET_OWNER)

    def announce(
        self, batch: Batch, totals: Mapping[str, Totals], recorded: int, *, hold: bool = False
    ) -> list[Outgoing]:
        """Return the messages that are due at `recorded`, in milliseconds since 1970.

        With `hold`, requirements wait for a later batch, unless an alert or a call goes out.
        """
        keys, now = batch.lease.keys, _EPOCH + timedelta(milliseconds=recorded)
        outgoing = []
        for name in sorted(self.due | self.watch.changed):
            for message in self.watch.review(name, totals.get(name), now):
                value = self._keep(batch, message, recorded)
                outgoing.append(Outgoing(message.topic, name.encode() or None, value, self._number))
        self.due.clear()
        for name in self.changed:
            point = Point.pack(totals.get(name, NO_FIGURES))
            self._append(batch, keys.history(name), recorded, point)
        self.unsent |= self.changed
        self.changed.clear()
        if hold and not outgoing:
            return []
        outgoing.sort(key=lambda message: message.topic != CollateralCall.topic)
        return outgoing + self._requirements(totals, now, f"{recorded}-{batch.commit}")

    def _requirements(
        self, totals: Mapping[str, Totals], now: datetime, commit: str
    ) -> list[Outgoing]:
        """They are written as text, since each entry is JSON already."""
        head = f'{{"type":"requirement","time":"{now.isoformat()}","id":"{self._number}-{commit}'
        outgoing = []
        if self._restates:
            self.unsent |= {name: compact_json(its.to_json()) for name, its in totals.items()}
            # Only writes that Redis has lost may have known a customer that is now retracted.
            self.unsent |= self.gone_entries(totals)
            self._restates = False
        for count, (name, entry) in enumerate(self.unsent.items()):
            whose = (
                f'"customer":{compact_json(name)},"gone":{"false" if name in totals else "true"}'
            )
            value = f'{head}-{count}",{whose},{entry[1:]}'.encode()
            outgoing.append(Outgoing(Requirement.topic, name.encode(), value, self._number))
        self.unsent.clear()
        return outgoing

    def write_standings(self, batch: Batch, recorded: int) -> None:
        """Store the standings that have changed, and the messages that were adopted."""
        if not (self._adopted or self.watch.changed):
            return
        for _, message in chain(*self._adopted.values()):
            self._keep(batch, message, recorded)
        self._adopted.clear()
        fields: list[str] = []
        for name in sorted(self.watch.changed):
            fields += (name, self.watch.standings[name].model_dump_json())
        self.watch.changed.clear()
        batch.write_many("HSET", batch.lease.keys.standings, fields)

    def _keep(self, batch: Batch, message: Message, recorded: int) -> bytes:
        keys, value = batch.lease.keys, message.model_dump_json().encode()
        self._append(
            batch, keys.alerts if isinstance(message, Alert) else keys.calls, recorded, value
        )
        return value

    def _append(self, batch: Batch, stream: str, recorded: int, value: str | bytes) -> None:
        oldest = max((self.age_from or recorded) - self._kept_ms, 0)
        batch.write("XADD", stream, "MINID", oldest, f"{recorded}-*", ENTRY_FIELD, value)
