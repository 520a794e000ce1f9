"""The names of the keys. A partition's share one hash tag, so one script can write them all."""

from collections.abc import Collection
from datetime import date
from typing import NamedTuple, Self

FORMAT = 3
"""The version of all that is stored. A release opens every version up to its own."""

MARKET_OWNER = ""
"""Stands in a customer's place for the market's facts. No customer has an empty name."""


class Log(NamedTuple):
    """A list of an owner's events, winners and losers: those of one market day, or the rest."""

    owner: str
    day: date | None
    begun: int
    """The commit that began it. A day that was dropped and opened again gets a new log."""

    @property
    def name(self) -> str:
        return f"{self.day or 'standing'}:{self.begun}"

    @classmethod
    def named(cls, owner: str, name: str) -> Self:
        day, _, begun = name.partition(":")
        return cls(owner, None if day == "standing" else date.fromisoformat(day), int(begun))


SPAN = 0
"""As the `begun` of a deleted log: it stands for all days since its owner's first deleted one."""


def is_deleted(deleted: Collection[Log], day: date) -> bool:
    """Tell from an owner's deleted logs whether some events of a day may be gone."""
    first = min((log.day for log in deleted if log.day), default=date.max)
    return any(
        log.day == day or (log.begun == SPAN and first <= day <= (log.day or date.min))
        for log in deleted
    )


def layout_key(prefix: str) -> str:
    """A hash: `format`, the number of `partitions`, and any `rules` that a restore has kept."""
    return f"{prefix}:layout"


def barred_key(prefix: str) -> str:
    """A string: why no monitor or notifier may work here. A move sets it."""
    return f"{prefix}:barred"


def turn_key(prefix: str) -> str:
    """A lock, held while an analyst's change is judged and sent."""
    return f"{prefix}:turn"


def mail_turn_key(prefix: str) -> str:
    """A lock, held while a notice is mailed."""
    return f"{prefix}:turn:mail"


def attempt_key(prefix: str, digest: str) -> str:
    """What became of a request that carried a key. It expires."""
    return f"{prefix}:attempt:{digest}"


def _lowering_key(prefix: str) -> str:
    """Names the customer whose credit support is being lowered. Its batches wait meanwhile."""
    return f"{prefix}:lowering"


class Keys:
    """One partition's keys."""

    def __init__(self, prefix: str, partition: int) -> None:
        self.start = f"{prefix}:{{{partition}}}:"
        self.meta = self.start + "meta"
        """A hash: `format`, `owner`, `epoch`, `commit`, `progress`, `rules` and `logged_rules`."""
        self.totals = self.start + "totals"
        """A hash: each customer's entry in the report."""
        self.positions = self.start + "positions"
        """A hash: the cents of each position that is not 0."""
        self.standings = self.start + "standings"
        """A hash: each customer's active alerts, latest call and running timers."""
        self.aside = self.start + "aside"
        """A hash: by digest, the messages that are set aside and that nobody has dealt with."""
        self.late = self.start + "late"
        """A hash: by owner and id, how many late messages a retraction would take back."""
        self.owners = self.start + "owners"
        """A hash whose fields are the customers that have logs, even if they have no figures."""
        self.alerts = self.start + "alerts"
        """A stream: the alerts sent."""
        self.calls = self.start + "calls"
        """A stream: the revisions of calls sent."""
        self.outbox = self.start + "outbox"
        """A list: messages that may not have been published yet."""
        self.releases = self.start + "releases"
        """A hash: by digest, each message that was released. A day's own log is deleted in time."""
        self.statements = self.start + "statements"
        """A hash: for each day that has a closing statement, how the partition then stood."""
        self.decisions = self.start + "decisions"
        """A hash: by customer and batch, the decision that holds."""
        self.pending = self.start + "pending"
        """A hash: the batches that wait in a pool, or whose decisions are not yet known to hold."""
        self.decided = self.start + "decided"
        """A stream: the last decisions that were found to hold, for those who wait for one."""

    def batches(self, customer: str) -> str:
        """A list: the fields in `decisions` of a customer's last batches."""
        return f"{self.start}batches:{customer}"

    def statement(self, day: date) -> str:
        """A hash: each customer's entry in the report as a day ended."""
        return f"{self.statements}:{day}"

    def history(self, customer: str) -> str:
        """A stream: a customer's figures after each commit that changed them."""
        return f"{self.start}history:{customer}"

    def logs(self, owner: str) -> str:
        """A hash: whether each of an owner's logs is `live`, `archived` or `deleted`."""
        return f"{self.start}logs:{owner}"

    def compacted(self, owner: str) -> str:
        """A hash: what can be loaded in place of the start of an owner's undated log."""
        return f"{self.start}fold:{owner}"

    def log(self, log: Log) -> str:
        """A list: one chunk of events for each commit."""
        return f"{self.start}log:{log.name}:{log.owner}"
