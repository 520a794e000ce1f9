"""One position with its working, taken from the code that prices it."""

from dataclasses import dataclass
from datetime import date
from typing import Self

from gridcredit.events._answers import Cents, answer
from gridcredit.ledger.charge import ChargePosition
from gridcredit.ledger.position import Position, SourceEvent
from gridcredit.ledger.trades import Exports, Trade
from gridcredit.tariff.money import exact
from gridcredit.tariff.working import Gap, Step, Working


@answer("name, day, stage, cents as amount, steps, gaps, notes, sources as events")
@dataclass(frozen=True)
class ExplainedPosition:
    """What is rounded once to the cent. A step's `amount` is not, and is null if it informs."""

    name: str
    day: date | None
    cents: Cents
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


def has_notes(position: Position) -> bool:
    """Tell whether a position's explanation has a note. Of transactions, only a reserve has."""
    if not isinstance(position, ChargePosition):
        return isinstance(position, Exports) and bool(position.reserved)
    work = Working(shown=True)
    with exact():
        position.value(work)
    return bool(work.notes)


def day_of(position: Position) -> date | None:
    """Return the market day of a position that is made of transactions."""
    return position.terms.date if isinstance(position, Trade) else None
