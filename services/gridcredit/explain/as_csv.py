"""An explanation as CSV. Its `amount` column adds up to the requirement, or to the change."""

from collections.abc import Iterator
from decimal import Decimal

from gridcredit.events._answers import unrounded
from gridcredit.explain import wording
from gridcredit.explain.change import Change
from gridcredit.explain.parts import SUPPORT
from gridcredit.explain.position import ExplainedPosition
from gridcredit.explain.statement import Explanation
from gridcredit.files.safe_csv import Field, csv_bytes
from gridcredit.ledger.position import SourceEvent
from gridcredit.tariff.calendar import local_text
from gridcredit.tariff.money import to_dollars

_Row = dict[str, Field]
_LAST = ("amount", "figure", "event_type", "event_id", "event_time")
_OF_STATEMENT = ("customer", "row", "part", "position", "stage", "section", "detail", "formula")
_OF_CHANGE = ("customer", "row", "part", "cause", "at", "position", "detail")


def as_csv(subject: Explanation | Change) -> bytes:
    """Return the file. `figure` holds the numbers that are not to be added."""
    notes = wording.heading(subject)[1], wording.footing(subject)
    rows: list[_Row] = [{"row": "note", "detail": note} for note in notes]
    rows += ({"row": "warning", "detail": caution} for caution in wording.cautions(subject))
    is_statement = isinstance(subject, Explanation)
    rows += _statement(subject) if isinstance(subject, Explanation) else _change(subject)
    names = (*(_OF_STATEMENT if is_statement else _OF_CHANGE), *_LAST)
    return csv_bytes([names, *([subject.customer, *map(row.get, names[1:])] for row in rows)])


def _counted(part: str, cents: int) -> _Row:
    return {"part": part, "figure" if part in SUPPORT else "amount": to_dollars(cents)}


def _event(source: SourceEvent) -> _Row:
    return {"event_type": source.type, "event_id": source.id, "event_time": local_text(source.time)}


def _statement(subject: Explanation) -> Iterator[_Row]:
    for label, [cents] in wording.summary(subject.totals):
        yield {"row": "total", "detail": label, "figure": to_dollars(cents)}
    for part in (*subject.requirement, *subject.support):
        cited: _Row = {"part": part.key, "section": part.section, "detail": part.title}
        yield {"row": "part", **cited, "figure": to_dollars(part.cents)}
        for position in part.positions:
            place: _Row = {"part": part.key, "position": position.name, "stage": position.stage}
            yield {"row": "position", **place, **_counted(part.key, position.cents)}
            yield from (place | row for row in _working(position))
        for other in part.others:
            yield {"row": "other", "detail": other.label, **_counted(part.key, other.cents)}


def _working(position: ExplainedPosition) -> Iterator[_Row]:
    for section, title, formula, amount in position.steps:
        digits = unrounded(amount).replace(",", "").rstrip(".")
        figure = Decimal(digits) if digits else None
        yield {
            "row": "step",
            "section": section,
            "detail": title,
            "formula": formula,
            "figure": figure,
        }
    for gap in position.gaps:
        yield {"row": "gap", "detail": f"{gap.kind}: {gap.detail}"}
    for note in position.notes:
        yield {"row": "note", "detail": note}
    yield from ({"row": "event", **_event(source)} for source in position.sources)


def _change(change: Change) -> Iterator[_Row]:
    for label, both in wording.summary(change.before, change.after):
        for row, cents in zip(("before", "after"), both, strict=True):
            yield {"row": row, "detail": label, "figure": to_dollars(cents)}
    for cause in change.causes:
        named: _Row = {"cause": cause.key, "detail": cause.title}
        for part, cents in cause.parts.items():
            yield {"row": "cause", "part": part, **named, "figure": to_dollars(cents)}
        for effect in cause.effects:
            place: _Row = {"at": local_text(effect.at), "position": wording.some(effect.positions)}
            moved = _counted(effect.part, effect.cents) | {"detail": effect.remark or cause.title}
            yield {"row": "event", **named, **place, **moved, **_event(effect.event)}
        for part, cents in cause.rest.items():
            yield {"row": "other", **named, "detail": "events not shown", **_counted(part, cents)}
