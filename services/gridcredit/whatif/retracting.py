"""Which events some ids stand for, and what taking them back would move."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field
from datetime import UTC, date, datetime
from typing import Any, Literal, NamedTuple, Self

from gridcredit.errors import InputError
from gridcredit.events import Event
from gridcredit.events.corrections import AnyRetraction, MarketRetraction, Reason, Retraction
from gridcredit.events.outputs import CollateralCall
from gridcredit.ledger import Ledger, Totals
from gridcredit.ledger.holdings import restated
from gridcredit.ledger.ledger import owner_of

_RETRACTIONS = ("retraction", "market_retraction")
_ANY_TIME = datetime(2000, 1, 1, tzinfo=UTC)
_SHOWN_CHARACTERS = 500


class NoSuchEvent(InputError):
    """An id that no kept event has."""


class Target(NamedTuple):
    """What one retraction takes back. The market's owner is the empty name."""

    owner: str
    event: str

    def retraction(self, id: str, time: datetime, reason: str, by: str | None) -> AnyRetraction:
        fields = {"id": id, "time": time, "event": self.event, "reason": reason, "by": by}
        if not self.owner:
            return MarketRetraction.model_validate({"type": "market_retraction", **fields})
        return Retraction.model_validate({"type": "retraction", "customer": self.owner, **fields})


class Found(NamedTuple):
    """An event that has one of the ids."""

    target: Target
    type: str
    state: Literal["counted"] | Reason
    """A counted event may have lost to a later one."""
    text: str
    """The start of its message."""

    @classmethod
    def of(
        cls, event: Event, message: bytes, state: Literal["counted"] | Reason = "counted"
    ) -> Self:
        text = message[:_SHOWN_CHARACTERS].decode(errors="replace").strip()
        return cls(Target(owner_of(event), event.id), event.type, state, text)

    def to_json(self) -> dict[str, Any]:
        named = {"customer": self.target.owner or None, "id": self.target.event}
        return named | {"type": self.type, "state": self.state, "preview": self.text}


class Search:
    """Gathers the events with some ids, or with none given, all of one customer's."""

    def __init__(self, ids: Collection[str], owner: str | None, *, anyway: bool = False) -> None:
        """With no `owner` it looks at everyone's. `anyway` lets an id match nothing."""
        self.ids = dict.fromkeys(each.strip() for each in ids)
        self.owner = owner
        self.anyway = anyway
        self._found: dict[tuple[Found, object], None] = {}
        self._retracted: dict[Target, AnyRetraction] = {}

    def wants(self, owner: str | None, id: str | None) -> bool:
        return self.owner in (None, owner) and (id in self.ids or not self.ids)

    def see(self, event: Event, message: bytes) -> None:
        """Take an event that has come in time."""
        if isinstance(event, AnyRetraction):
            self._retracted[Target(owner_of(event), event.event)] = event
        if self.wants(owner_of(event), event.id):
            self.add(Found.of(event, message), hash(message))

    def add(self, found: Found, identity: object) -> None:
        """Take a match. Those with one `identity` are repeats."""
        self._found[found, identity] = None

    def plan(self) -> "Plan":
        """Return what is to be retracted, or raise `InputError` with the way out."""
        found = [each for each, _ in self._found]
        open_to_it = [
            each
            for each in found
            if each.type not in _RETRACTIONS
            and each.state != "rejected"
            and each.target not in self._retracted
        ]
        targets = dict.fromkeys(each.target for each in open_to_it)
        if not (self.ids or targets):
            raise NoSuchEvent(f"{self.owner!r} has no event to retract; letter case counts")
        for id in self.ids:
            owners = sorted(target.owner for target in targets if target.event == id)
            if len(owners) > 1:
                raise InputError(
                    f"the id {id!r} is used by {', '.join(map(whose, owners))}; say whose is "
                    "meant, with --customer or --market"
                )
            if not owners:
                targets[self._unmatched(id, [it for it in found if it.target.event == id])] = None
        events = [it for it in found if it.target in targets and it.type not in _RETRACTIONS]
        return Plan(list(targets), events, warnings=_cautions(open_to_it))

    def _unmatched(self, id: str, found: Sequence[Found]) -> Target:
        for target, by in self._retracted.items():
            if target.event == id and self.owner in (None, target.owner):
                raise InputError(f"{id!r} is retracted already, by {by.id}: {by.reason}")
        if any(each.type in _RETRACTIONS for each in found):
            raise InputError(
                f"{id!r} is a retraction, which cannot be retracted; send the fact that it took "
                "back again, under a new id"
            )
        if self.anyway and self.owner is not None:
            return Target(self.owner, id)
        if found:
            raise InputError(
                f"{id!r} was rejected, so it is in no figure; `gridcredit dead-letters dismiss` "
                "takes it off the list"
            )
        among = "" if self.owner is None else f" of {whose(self.owner)}"
        raise NoSuchEvent(
            f"no kept event{among} has the id {id!r}. `gridcredit explain` and `gridcredit held` "
            "show ids. If it has yet to come, or was deleted for its age, use `gridcredit retract "
            "--anyway` with --customer or --market"
        )


@dataclass
class Plan:
    """Retractions that are not sent yet, and what they would do."""

    targets: list[Target]
    events: list[Found]
    changes: dict[str, tuple[Totals, Totals | None]] = field(default_factory=dict)
    """The figures before and after, of each customer whose figures move. `None` is gone."""
    calls: list[CollateralCall] = field(default_factory=list)
    """The open calls of those customers."""
    warnings: list[str] = field(default_factory=list)

    def compare(self, before: dict[str, Totals], after: dict[str, Totals]) -> None:
        """Note whose figures differ."""
        moved = (name for name in sorted(before) if before[name] != after.get(name))
        self.changes |= {name: (before[name], after.get(name)) for name in moved}


def take_back(ledger: Ledger, targets: Iterable[Target]) -> set[tuple[str, date]]:
    """Retract in a ledger. Return each customer and day that this leaves unsettled."""
    unsettled: set[tuple[str, date]] = set()
    for target in targets:
        retraction = target.retraction("preview", _ANY_TIME, "preview", None)
        if isinstance(retraction, Retraction):
            unsettled.update((target.owner, day) for day in ledger.unsettled_by(retraction))
        ledger.take(retraction)
    return unsettled


def left_standing(ledger: Ledger, targets: Collection[Target]) -> list[str]:
    """Warn of collateral that stays as it is, because an analyst's later change built on it."""
    return [
        f"{event.id!r} no longer sets {held.name or 'the stated collateral'}: the later event "
        f"{later.id!r} does, so it stays at ${held.amount:,.2f}. Retract that one too, or amend it"
        for owner in sorted({each.owner for each in targets} & ledger.books.keys())
        for event, held in restated(owner, ledger.books[owner].inputs)
        if Target(owner, event.id) in targets
        and (later := held.statement)
        and later.by
        and Target(owner, later.id) not in targets
    ]


def whose(owner: str) -> str:
    """Name an owner in a sentence."""
    return repr(owner) if owner else "the market"


def _cautions(found: Sequence[Found]) -> list[str]:
    counted = {each.target for each in found if each.state == "counted"}
    cautions = [
        f"a counted event shares the id {each.target.event!r} with a {each.state} one, and both "
        f"would go. To be rid of only the {each.state} one, dismiss it"
        for each in found
        if each.state != "counted" and each.target in counted
    ]
    if any(each.type == "closed_through" and each.state == "counted" for each in found):
        cautions.append("events that the closing made late stay late; release them afterwards")
    return list(dict.fromkeys(cautions))
