"""What a formula reports beside its amount: its steps, and any facts that it lacked."""

from decimal import Decimal
from fractions import Fraction
from typing import Literal, NamedTuple

Amount = Decimal | Fraction
GapKind = Literal[
    "unpriced", "incomplete", "conflict", "stale_rate", "expiring", "over_cap", "overdue"
]


class Step(NamedTuple):
    """One line of an explanation."""

    section: str
    title: str
    formula: str
    amount: Amount | None


class Gap(NamedTuple):
    """A reason to doubt a position's amount, or to look at it."""

    kind: GapKind
    detail: str


class Working:
    """Collects a formula's gaps always, and its steps and notes only if they are to be `shown`."""

    __slots__ = ("found", "notes", "shown", "stages", "steps")

    def __init__(self, *, shown: bool = False) -> None:
        self.shown = shown
        self.steps: list[Step] = []
        self.notes: list[str] = []
        self.stages: set[int] = set()
        """The numbers of the tariff's stages whose formulas the steps apply."""
        self.found: dict[Gap, None] = {}

    @property
    def gaps(self) -> list[Gap]:
        """The gaps, in the order in which they were `found`."""
        return list(self.found)

    def step(
        self,
        section: str,
        title: str,
        formula: str,
        amount: Amount | None = None,
        *,
        stage: int | None = None,
    ) -> None:
        """Record a step. Busy formulas test `shown` first, to save writing the text."""
        if self.shown:
            self.steps.append(Step(section, title, formula, amount))
            if stage is not None:
                self.stages.add(stage)

    def note(self, text: str) -> None:
        """Remark on a result that follows the tariff and may still surprise. It is no gap."""
        if self.shown and text not in self.notes:
            self.notes.append(text)

    def gap(self, kind: GapKind, detail: str) -> None:
        """Record a gap, once."""
        self.found[Gap(kind, detail)] = None


def show(number: Amount | int) -> str:
    """Write a number for a formula: in full if it ends, else cut after six places with `...`."""
    if isinstance(number, Fraction):
        cut = Decimal(f"{int(number * 10**6)}e-6")
        return show(cut) if Fraction(cut) == number else f"{cut:,f}..."
    text = format(Decimal(number) or Decimal(0), ",f")
    return text.rstrip("0").rstrip(".") if "." in text else text
