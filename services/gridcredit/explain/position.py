"""One position with its working, taken from the code that prices it."""

from dataclasses import dataclass
from datetime import date
from typing import Any, Self

from gridcredit.ledger.charge import ChargePosition
from gridcredit.ledger.position import Position, SourceEvent
from gridcredit.ledger.trades import Trade
from gridcredit.tariff.calendar import local_text
from gridcredit.tariff.money import exact, format_cents
from gridcredit.tariff.working import Amount, Gap, Step, Working, show


@dataclass(frozen=True)
class ExplainedPosition:
    """A position as it stood when it was explained."""

    name: str
    day: date | None
    cents: int
    steps: tuple[Step, ...]
    gaps: tuple[Gap, ...]
    sources: tuple[SourceEvent, ...]
    stages: tuple[int, ...] = ()
    """The stages that its formulas recorded, in order."""
    notes: tuple[str, ...] = ()
    """Remarks on a result that follows the tariff and may still surprise."""

    @classmethod
    def of(cls, position: Position) -> Self:
        """Explain a position that is not stale."""
        work = Working(shown=True)
        with exact():
            position.value(work)
        sources = sorted(set(position.sources()), key=lambda it: (it.time, it.type, it.id))
        steps, gaps = tuple(work.steps), tuple(work.gaps)
        day, stages = day_of(position), tuple(sorted(work.stages))
        notes = tuple(work.notes)
        return cls(position.name, day, position.cents, steps, gaps, tuple(sources), stages, notes)

    @property
    def stage(self) -> str:
        """Such as `2`, or `1+3` for a position in two stages. Empty if it has no stages."""
        return "+".join(map(str, self.stages))

    def to_json(self) -> dict[str, Any]:
        """A step's `amount` is not rounded, and is null if the step only informs."""
        return {
            "name": self.name,
            "day": self.day and self.day.isoformat(),
            "stage": self.stage,
            "amount": format_cents(self.cents),
            "steps": [
                step._asdict() | {"amount": unrounded(step.amount).replace(",", "") or None}
                for step in self.steps
            ],
            "gaps": [gap._asdict() for gap in self.gaps],
            "notes": list(self.notes),
            "events": [source_json(source) for source in self.sources],
        }


def has_notes(position: Position) -> bool:
    """Tell whether a position's explanation has a note. A transaction's never has."""
    if not isinstance(position, ChargePosition):
        return False
    work = Working(shown=True)
    with exact():
        position.value(work)
    return bool(work.notes)


def day_of(position: Position) -> date | None:
    """Return the market day of a position that is made of transactions."""
    return position.terms.date if isinstance(position, Trade) else None


def unrounded(amount: Amount | None) -> str:
    """Write a step's dollars with two places, or more if it has them."""
    if amount is None:
        return ""
    whole, _, part = show(amount).partition(".")
    return f"{whole}.{part:0<2}"


def source_json(source: SourceEvent) -> dict[str, str]:
    """Return the JSON that names an event."""
    return {"type": source.type, "id": source.id, "time": local_text(source.time)}
