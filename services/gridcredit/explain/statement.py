"""A customer's requirement at one moment: from the total to each part to each position."""

from collections import Counter, defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from typing import Any, NamedTuple

from gridcredit.events._answers import Cents, answer, as_json
from gridcredit.explain.parts import PARTS, RIVALS, SUPPORT, figures, part_of
from gridcredit.explain.position import ExplainedPosition, day_of, has_notes
from gridcredit.ledger import Ledger, Totals
from gridcredit.ledger.position import Position
from gridcredit.ledger.trades import Trade
from gridcredit.tariff.money import format_cents


@dataclass(frozen=True)
class Selection:
    """Which positions to work out. The others are summed, so the whole still adds up."""

    parts: Collection[str] = ()
    """Keys of `PARTS`; all if empty."""
    day: date | None = None
    top: int | None = None
    """How many of the largest to show in each part."""
    gaps_only: bool = False

    def admits(self, part: str, position: Position) -> bool:
        """Tell whether a position may be shown, if it is large enough."""
        return (
            (not self.parts or part in self.parts)
            and self.day in (None, day_of(position))
            and (not self.gaps_only or bool(position.gaps))
        )


@answer("label, cents as amount")
class Sum(NamedTuple):
    """An amount that stands in a list for what is not listed."""

    label: str
    cents: Cents


@answer("key, section, title, cents as amount, positions, others")
@dataclass(frozen=True)
class Breakdown:
    """One part. Its `positions` and its `others` add up to it."""

    key: str
    section: str
    title: str
    cents: Cents
    positions: tuple[ExplainedPosition, ...]
    others: tuple[Sum, ...]


@answer("customer, as_of, projected_from, rules, warnings, totals, requirement, support")
@dataclass(frozen=True)
class Explanation:
    """A part that has no position is left out of `requirement` and `support`."""

    customer: str
    as_of: datetime | None
    rules: Sequence[str]
    totals: Totals
    requirement: tuple[Breakdown, ...]
    support: tuple[Breakdown, ...]
    warnings: tuple[str, ...]
    projected_from: date | None = None
    """The last day that is known, if `as_of` is later."""

    def to_json(self) -> dict[str, Any]:
        """Amounts are strings of two decimals, as in the report."""
        return as_json(self)


def explain(
    ledger: Ledger,
    customer: str,
    selection: Selection | None = None,
    *,
    as_of: datetime | None = None,
    warnings: Sequence[str] = (),
) -> Explanation:
    """Explain a customer's figures as the ledger has them. The last two are only passed on."""
    book = ledger.priced(customer)
    totals = book.totals()
    found: dict[str, list[Position]] = defaultdict(list)
    for position in book.positions():
        if position.cents or position.gaps or not _is_over(position):
            found[part_of(position.account)].append(position)
    parts = [
        _breakdown(key, cents, found[key], selection or Selection())
        for key, cents in figures(totals).items()
        if cents or found[key]
    ]
    requirement = tuple(part for part in parts if part.key not in SUPPORT)
    support = tuple(part for part in parts if part.key in SUPPORT)
    rules = ledger.market.rules.names
    return Explanation(customer, as_of, rules, totals, requirement, support, tuple(warnings))


def _is_over(position: Position) -> bool:
    """Tell whether a position of 0 is settled, or rests on no event."""
    if isinstance(position, Trade):
        return position.scope in position.terms.settled
    return next(position.sources(), None) is None


def _breakdown(key: str, cents: int, positions: list[Position], selection: Selection) -> Breakdown:
    admitted = [position for position in positions if selection.admits(key, position)]
    admitted.sort(key=lambda position: (-abs(position.cents), not position.gaps, position.name))
    shown = dict.fromkeys(admitted[: selection.top])
    others = []
    if rest := [position for position in positions if position not in shown]:
        label = "1 position not shown" if len(rest) == 1 else f"{len(rest):,} positions not shown"
        if doubted := sum(bool(position.gaps) for position in rest):
            label += f", {doubted:,} with gaps"
        if noted := sum(map(has_notes, rest)):
            label += f", {noted:,} with notes"
        others.append(Sum(label, sum(position.cents for position in rest)))
    if difference := cents - sum(position.cents for position in positions):
        sums = Counter[str]()
        for position in positions:
            sums[position.account] += position.cents
        rivals = (
            f"{title} {format_cents(sums[account], grouped=True)}"
            for account, title in RIVALS[key].items()
        )
        others.append(Sum(f"only the greatest counts, of {'; '.join(rivals)}", difference))
    return Breakdown(
        key, *PARTS[key], cents, tuple(map(ExplainedPosition.of, shown)), tuple(others)
    )
