"""Compare the rows of the ISO's statement with our figures. Amounts are in cents."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from datetime import date, datetime
from difflib import get_close_matches
from functools import partial
from typing import NamedTuple

from gridcredit.events._answers import Cents, answer
from gridcredit.explain.parts import PARTS, RIVALS, SUPPORT, figures, part_of
from gridcredit.explain.position import day_of
from gridcredit.explain.suspects import Figure, Suspect, suspects
from gridcredit.explain.trials import Repriced
from gridcredit.ledger import Ledger, Totals
from gridcredit.ledger.book import Book
from gridcredit.ledger.position import Position, Sums
from gridcredit.ledger.totals import totals_from
from gridcredit.tariff.requirement import COMPONENTS

SUMS: dict[str, Sequence[str]] = {
    "operating_requirement": tuple(COMPONENTS),
    "requirement": (*COMPONENTS, "bidding"),
    "shortfall": tuple(PARTS),
}
"""The totals that a statement may give, with the parts behind each."""


class Stated(NamedTuple):
    """One row of a statement."""

    place: str
    customer: str
    component: str
    """A key of `PARTS` or of `SUMS`."""
    cents: Cents
    day: date | None = None
    """A market day."""
    position: str | None = None
    at: datetime | None = None


@answer(
    "row.customer, row.component, row.day, row.position, row.at, ours, row.cents as theirs, "
    "difference, row.place, causes"
)
class Difference(NamedTuple):
    """A row, with our figure for it. `difference` is theirs less ours."""

    row: Stated
    ours: Cents
    causes: Sequence[Suspect]

    @property
    def difference(self) -> Cents:
        return self.row.cents - self.ours


class Unstated(NamedTuple):
    """An amount of ours, of a customer in the statement, that no row covers."""

    customer: str
    component: str
    what: str | None
    ours: Cents


def compare(ledger: Ledger, rows: Sequence[Stated]) -> tuple[list[Difference], list[Unstated]]:
    """Return the rows that differ and what they leave out. All are of one customer and time."""
    customer = rows[0].customer
    book = ledger.priced(customer)
    by_part: dict[str, list[Position]] = defaultdict(list)
    for position in book.positions():
        if position.cents or position.gaps or next(position.sources(), None):
            by_part[part_of(position.account)].append(position)
    differences, covered = [], set[Position]()
    for row in rows:
        whole = [it for part in SUMS.get(row.component, [row.component]) for it in by_part[part]]
        positions = [it for it in whole if _is_in(row, it)]
        figure: Figure = partial(_whole, book, row.component)
        if row.day or row.position:
            figure = partial(_sum, positions)
        if row.component != "shortfall":
            covered.update(positions)
        if (ours := figure({})) != row.cents:
            causes = suspects(ledger.market, positions, figure, row.cents)
            if row.position and not positions:
                causes += _misnamed(row.position, [it.name for it in whole])
            differences.append(Difference(row, ours, causes))
    return differences, list(_unstated(book, by_part, covered.__contains__))


def of_a_stranger(rows: Sequence[Stated], known: Sequence[str]) -> list[Difference]:
    """Return the rows of a customer that no event names."""
    name = rows[0].customer
    causes = [Suspect("missing_fact", f"no event names the customer {name!r}")]
    causes += _misnamed(name, known)
    return [Difference(row, 0, causes) for row in rows if row.cents]


def _misnamed(name: str, known: Sequence[str]) -> list[Suspect]:
    folded = {each.casefold(): each for each in known}
    close = get_close_matches(name.casefold(), folded, 1)
    return [Suspect("missing_fact", f"it may be our {folded[it]!r}") for it in close]


def _is_in(row: Stated, position: Position) -> bool:
    """A position is named as in an explanation, or by a bid's id, or by an item such as a TCC."""
    if row.day not in (None, day_of(position)):
        return False
    if row.position is None or row.position.casefold() == position.name.casefold():
        return True
    bids = {record.bid for record in getattr(position, "records", ())}
    return bids == {row.position} or row.position == getattr(position, "item", None)


def _sum(positions: Sequence[Position], changes: Repriced) -> int:
    """Of a TCC's two calculations, only the greater counts."""
    by_account: dict[str, int] = defaultdict(int)
    for position in positions:
        by_account[position.account] += changes.get(position, position.cents)
    rivals = [by_account.pop(it) for its in RIVALS.values() for it in its if it in by_account]
    return sum(by_account.values()) + max(rivals, default=0)


def _whole(book: Book, component: str, changes: Repriced) -> int:
    sums = Sums(book.sums.customer)
    sums.cents = dict(book.sums.cents)
    for position, cents in changes.items():
        sums.cents[position.account] = sums.cents.get(position.account, 0) + cents - position.cents
    totals: Totals = totals_from(sums, 0, book.allocation())
    return int(getattr(totals, component)) if component in SUMS else figures(totals)[component]


def _unstated(
    book: Book, by_part: dict[str, list[Position]], is_covered: Callable[[Position], bool]
) -> Iterator[Unstated]:
    customer = book.sums.customer
    for part, cents in figures(book.totals()).items():
        if not any(map(is_covered, by_part[part])):
            if cents and part not in SUPPORT:
                yield Unstated(customer, part, None, cents)
            continue
        rest: dict[str, int] = defaultdict(int)
        for position in (it for it in by_part[part] if it.cents and not is_covered(it)):
            rest[str(day_of(position) or position.name)] += position.cents
        yield from (Unstated(customer, part, what, rest[what]) for what in sorted(rest))
