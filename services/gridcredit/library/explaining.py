"""Which explanation is asked for, and the answer in dollars."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from decimal import Decimal
from typing import Any

from gridcredit.errors import InputError
from gridcredit.explain import Change, Explanation, History, Selection, explain, explain_change
from gridcredit.explain.later import ledger_as_of
from gridcredit.explain.parts import PARTS
from gridcredit.ledger import Ledger
from gridcredit.tariff.money import to_dollars


@dataclass(frozen=True, repr=False)
class ExplainResult:
    """A requirement down to its formulas, or a change by its causes. Prints as the command does."""

    detail: Explanation | Change
    """The whole answer, in cents."""

    @property
    def requirement(self) -> Decimal:
        """The requirement at the moment, or at the change's end."""
        detail = self.detail
        return to_dollars(
            (detail.after if isinstance(detail, Change) else detail.totals).requirement
        )

    @property
    def change(self) -> Decimal | None:
        """The change in the requirement, if a change is explained."""
        return to_dollars(self.detail.cents) if isinstance(self.detail, Change) else None

    @property
    def warnings(self) -> tuple[str, ...]:
        """Why the figures may be wrong."""
        return self.detail.warnings

    def to_json(self) -> dict[str, Any]:
        """Return what `explain --json` prints."""
        return self.detail.to_json()

    def render(self, form: str) -> bytes:
        """Return a file's content, in `text`, `html`, `csv` or `json`."""
        from gridcredit.explain.formats import MEDIA_TYPES, render

        if form not in MEDIA_TYPES:
            raise InputError(f"{form!r} is not one of {', '.join(MEDIA_TYPES)}")
        return render(self.detail, form)

    def __str__(self) -> str:
        return self.render("text").decode().rstrip()

    def __repr__(self) -> str:
        figures = f"requirement {self.requirement:,}"
        if self.change is not None:
            figures += f", change {self.change:+,}"
        if self.warnings:
            figures += ", with warnings"
        return f"<ExplainResult for {self.detail.customer!r}: {figures}>"


@dataclass(frozen=True)
class Question:
    """Asks for the change from `start` to `end`, the figures `at` a time, or else the latest."""

    start: datetime | None
    end: datetime | None
    at: datetime | None
    selection: Selection

    def __post_init__(self) -> None:
        chosen = self.selection
        if self.end and not self.start:
            raise InputError("`end` needs `start`")
        if self.start and (self.at or chosen.day or chosen.gaps_only):
            raise InputError("`at`, `day` and `gaps` do not go with `start`")
        if unknown := [part for part in chosen.parts if part not in PARTS]:
            raise InputError(f"the component {unknown[0]!r} is not one of {', '.join(PARTS)}")
        if chosen.top is not None and chosen.top < 0:
            raise InputError("`top` must not be negative")

    @property
    def since(self) -> datetime | None:
        """The earliest time that is asked about. Without one, no history is needed."""
        return self.start or self.at

    def of_history(self, history: History, now: datetime | None = None) -> ExplainResult:
        """Answer a question that has a `since`. A day that is not known yet is projected."""
        now = now or datetime.now(UTC)
        if self.start:
            parts, top = self.selection.parts, self.selection.top
            end = history.known_end(self.start, self.end, now)
            return ExplainResult(explain_change(history, self.start, end, parts=parts, top=top))
        assert self.at
        ledger, known = ledger_as_of(history, self.at, now)
        found = explain(
            ledger, history.customer, self.selection, as_of=self.at, warnings=history.doubts()
        )
        return ExplainResult(replace(found, projected_from=known))

    def of_ledger(
        self, ledger: Ledger, customer: str, as_of: datetime | None, doubts: Sequence[str]
    ) -> ExplainResult:
        """Explain the figures that a ledger has."""
        return ExplainResult(
            explain(ledger, customer, self.selection, as_of=as_of, warnings=doubts)
        )
