"""Why a customer's figures changed: each event is played again, and charged with what it moved."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from typing import Any

from gridcredit.errors import InputError
from gridcredit.events import Event
from gridcredit.events._answers import Cents, answer, as_json
from gridcredit.events._rule_set import RuleSet
from gridcredit.events.corrections import AnyRetraction
from gridcredit.events.market import Clock
from gridcredit.explain.causes import CAUSES, causes_in
from gridcredit.explain.history import Entry, History, in_order
from gridcredit.explain.parts import PARTS, SUPPORT, figures, part_of
from gridcredit.files.rulebook import _names_in
from gridcredit.ledger import Ledger, Totals
from gridcredit.ledger.book import Book
from gridcredit.ledger.position import SourceEvent
from gridcredit.tariff.calendar import local_text


@answer("part, cents as amount, at, event, positions, remark")
@dataclass(frozen=True)
class EventEffect:
    """What one event did to one part. A `remark` tells of a retraction, or of new rules."""

    cause: str
    part: str
    cents: Cents
    at: datetime
    event: SourceEvent
    positions: tuple[str, ...]
    """The names of the positions that it moved."""
    remark: str = ""


@answer("key, title, cents as amount, parts, effects, rest")
@dataclass(frozen=True)
class Cause:
    """One kind of cause. Its `effects` and its `rest` add up to its `parts`."""

    key: str
    title: str
    parts: Mapping[str, Cents]
    effects: tuple[EventEffect, ...]
    """Those that are shown, in order of time."""
    rest: Mapping[str, Cents]
    """By part, the sum of the effects that are not shown."""

    @property
    def cents(self) -> Cents:
        """What it added to the requirement."""
        return sum(cents for part, cents in self.parts.items() if part not in SUPPORT)


@answer(
    "customer, start as from, end as to, recorded, rules, warnings, before, after, "
    "cents as change, causes"
)
@dataclass(frozen=True)
class Change:
    """The causes add up to the change in the requirement, and so does each part."""

    customer: str
    start: datetime
    end: datetime
    recorded: bool
    rules: Sequence[str]
    before: Totals
    after: Totals
    causes: tuple[Cause, ...]
    warnings: tuple[str, ...]

    @property
    def cents(self) -> Cents:
        """The change in the Operating Requirement plus the Bidding Requirement."""
        return self.after.requirement - self.before.requirement

    @property
    def parts(self) -> list[str]:
        """The parts that any cause moved."""
        return [part for part in PARTS if any(part in cause.parts for cause in self.causes)]

    def of_part(self, part: str) -> int:
        """Return the change in one part."""
        return figures(self.after)[part] - figures(self.before)[part]

    def to_json(self) -> dict[str, Any]:
        """Amounts are strings of two decimals, as in the report."""
        return as_json(self)


def explain_change(
    history: History,
    start: datetime,
    end: datetime | None = None,
    *,
    parts: Collection[str] = (),
    top: int | None = None,
) -> Change:
    """Attribute what happened after `start`, up to and including `end` or the last event.

    Each cause lists its `top` largest effects on each of the `parts`, and sums the others.
    """
    later = in_order(entry for entry in history.entries if entry.at > start)
    end = end or (later[-1].at if later else start)
    if end < start:
        raise InputError(f"the period ends at {local_text(end)}, before it starts")
    customer, ledger = history.customer, history.ledger_at(start)
    before = ledger.priced(customer).totals()
    effects: dict[str, list[EventEffect]] = defaultdict(list)
    for effect in _effects(ledger, customer, (entry for entry in later if entry.at <= end)):
        effects[effect.cause].append(effect)
    after, rules = ledger.priced(customer).totals(), ledger.market.rules
    for entry in later:
        if entry.at > end:
            ledger.record(entry.event)
    warnings = history.doubts(ledger)
    causes = tuple(_cause(key, effects[key], parts, top) for key in CAUSES if key in effects)
    basis = history.recorded, rules.names
    return Change(customer, start, end, *basis, before, after, causes, tuple(warnings))


def _effects(ledger: Ledger, customer: str, entries: Iterable[Entry]) -> Iterator[EventEffect]:
    book = ledger.priced(customer)
    before = figures(book.totals())
    for at, whole, _ in entries:
        for cause, event, remark in _play(whole, ledger, book):
            if not (moved := ledger.reprice()):
                continue
            after, source = figures(book.totals()), SourceEvent(event.type, event.id, event.time)
            for part, figure in after.items():
                if cents := figure - before[part]:
                    names = tuple(sorted({it.name for it in moved if part_of(it.account) == part}))
                    key = "support" if cause == "inputs" and part in SUPPORT else cause
                    yield EventEffect(key, part, cents, at, source, names, remark)
            before = after


def _play(whole: Event, ledger: Ledger, book: Book) -> Iterator[tuple[str, Event, str]]:
    """Record an event one cause at a time. After each, yield it with its part and a remark."""
    rules, day = ledger.market.rules, ledger.market.today
    if isinstance(whole, Clock) and day and rules.on(day) is not rules.on(whole.day):
        book.price_charges_by(replace(rules, starts=[day], rules=[rules.on(day)]))
        ledger.record(whole)
        yield "date", whole, ""
        book.price_charges_by(rules)
        first, last = sorted((day, whole.day))
        dated = (f"{name}, from {it}" for it, name in rules.dated_names if first < it <= last)
        yield "rules", whole, "; ".join(dated)
        return
    for cause, event in causes_in(whole, book, ledger.market):
        ledger.record(event)
        yield cause, event, _remark(event)


def _remark(event: Event) -> str:
    if isinstance(event, RuleSet):
        why = f": {event.reason}" if event.reason else ""
        return f"{event.by} set the rules to {_names_in(event)}{why}"
    if not isinstance(event, AnyRetraction):
        return ""
    return f"{event.event} was retracted by {event.by or 'someone not named'}: {event.reason}"


def _cause(key: str, effects: list[EventEffect], parts: Collection[str], top: int | None) -> Cause:
    largest: set[int] = set()
    for part in parts or PARTS:
        its = [n for n, effect in enumerate(effects) if effect.part == part]
        largest.update(sorted(its, key=lambda n: -abs(effects[n].cents))[:top])
    shown = tuple(effects[n] for n in sorted(largest))
    rest = _by_part(effect for n, effect in enumerate(effects) if n not in largest)
    return Cause(key, CAUSES[key], _by_part(effects), shown, rest)


def _by_part(effects: Iterable[EventEffect]) -> dict[str, int]:
    sums = Counter[str]()
    for effect in effects:
        sums[effect.part] += effect.cents
    return {part: sums[part] for part in PARTS if part in sums}
