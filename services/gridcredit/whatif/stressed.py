"""A customer's figures if each open position needed what it would owe in a scenario."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, NamedTuple

from gridcredit.events._answers import Cents, answer, as_json
from gridcredit.ledger import Ledger
from gridcredit.ledger.position import Sums
from gridcredit.ledger.totals import totals_from
from gridcredit.tariff.money import exact, to_cents
from gridcredit.whatif.losses import CannotStress, loss_of
from gridcredit.whatif.scenarios import Scenario, Shock
from gridcredit.whatif.standing import TotalsWithCover, headroom

_CALM = Shock()


class ExposedPosition(NamedTuple):
    """A position that would owe more than is held for it."""

    name: str
    held: Cents
    owed: Cents
    formula: str


class UnstressedPosition(NamedTuple):
    """A position that keeps its requirement, as it cannot be stressed."""

    name: str
    held: Cents
    reason: str


@answer(
    "customer, warnings, change, already_owed, caused, before, after, exposed_count, exposed, "
    "unstressed_count, unstressed"
)
@dataclass(frozen=True)
class Stressed:
    """If any position is `unstressed`, `after` is only the least that the figures would be.

    Of the `change`, `already_owed` comes with no shock: by the prices known, and RT = DAM. The
    scenario `caused` the rest, and may lessen what is owed.
    """

    customer: str
    before: TotalsWithCover
    after: TotalsWithCover
    exposed: tuple[ExposedPosition, ...]
    """The greatest excess first."""
    unstressed: tuple[UnstressedPosition, ...]
    warnings: tuple[str, ...]
    already_owed: Cents = 0

    @property
    def change(self) -> Cents:
        return self.after.requirement - self.before.requirement

    @property
    def caused(self) -> Cents:
        return self.change - self.already_owed

    @property
    def exposed_count(self) -> int:
        return len(self.exposed)

    @property
    def unstressed_count(self) -> int:
        return len(self.unstressed)

    def to_json(self, top: int | None = None) -> dict[str, Any]:
        """List at most `top` positions of each sort. The counts are of them all."""
        exposed = [as_json(each) for each in self.exposed[:top]]
        unstressed = [as_json(each) for each in self.unstressed[:top]]
        return as_json(self, exposed=exposed, unstressed=unstressed)


def stress(
    ledger: Ledger, customer: str, scenario: Scenario, warnings: Sequence[str] = ()
) -> Stressed:
    """Raise each open position to what it would owe. None falls, and no gain offsets a loss."""
    book = ledger.priced(customer)
    sums = Sums(customer)
    sums.cents, sums.gaps = dict(book.sums.cents), book.sums.gaps
    exposed, unstressed, already = [], [], 0
    with exact():
        for position in (each for day in book.days.values() for each in day.positions()):
            if position.scope in position.terms.settled:
                continue
            try:
                dollars, formula = loss_of(position, scenario)
            except CannotStress as reason:
                unstressed.append(UnstressedPosition(position.name, position.cents, str(reason)))
                continue
            with suppress(CannotStress):
                already += max(to_cents(loss_of(position, _CALM)[0]) - position.cents, 0)
            if (owed := to_cents(dollars)) > position.cents:
                exposed.append(ExposedPosition(position.name, position.cents, owed, formula))
                account = position.account
                sums.cents[account] = sums.cents.get(account, 0) + owed - position.cents
    exposed.sort(key=lambda it: (it.held - it.owed, it.name))
    unstressed.sort(key=lambda it: (-it.held, it.name))
    before = book.totals()
    after = totals_from(sums, before.unsettled_days, book.allocation())
    listed = tuple(exposed), tuple(unstressed)
    return Stressed(customer, before, after, *listed, tuple(warnings), already)


class StressRun:
    """Gathers the customers' results, and notes a shock at a place that is never heard of."""

    def __init__(self, scenario: Scenario, warnings: Sequence[str]) -> None:
        self.scenario = scenario
        self.results: list[Stressed] = []
        self._warnings = warnings
        self._unheard = scenario.strange_locations() if isinstance(scenario, Shock) else set()

    def add(self, ledger: Ledger, customer: str, warnings: Sequence[str] = ()) -> None:
        self.results.append(stress(ledger, customer, self.scenario, warnings))
        if self._unheard:
            self._unheard -= ledger.market.locations()

    def all_warnings(self) -> list[str]:
        unheard = (f"no price or position is at {name!r}" for name in sorted(self._unheard))
        return [*self._warnings, *unheard, *(each for it in self.results for each in it.warnings)]


def worst_first(results: Iterable[Stressed]) -> list[Stressed]:
    """Rank customers by the headroom that they would have left."""
    return sorted(results, key=lambda it: (headroom(it.after), it.customer))
