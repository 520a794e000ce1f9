"""Who would be short under other prices: the scenario, and the answer in dollars."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from datetime import date
from decimal import Decimal
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gridcredit.errors import InputError
from gridcredit.files.events.frames import is_frame
from gridcredit.files.events.values import is_labelled, is_nested, scalar
from gridcredit.tariff.money import to_dollars
from gridcredit.whatif import PastDay, Scenario, StressRun, read_shock, worst_first
from gridcredit.whatif.as_text import stress_text

if TYPE_CHECKING:
    import polars as pl

TOP_IN_TEXT = 3


def scenario_of(
    shocks: Sequence[object],
    day: date | None,
    prices: Sequence[Path],
    warn: Callable[[Sequence[str]], object],
) -> Scenario | date:
    """Return the scenario, or the day whose `prices` events are to give it."""
    texts = list(_shock_texts(shocks))
    if bool(texts) == bool(day) or (prices and not day):
        raise InputError("give either shocks, or `day` with or without `prices`")
    if not day:
        return read_shock(texts)
    if not prices:
        return day
    from gridcredit.files.prices.frame import read_prices

    history = read_prices(prices)
    warn(history.warnings)
    return PastDay(day, history.day(day))


def _shock_texts(shock: Any) -> Iterator[str]:
    if isinstance(shock, Mapping) or is_labelled(shock):
        yield from (f"{location}={scalar(size)}" for location, size in shock.items())
    elif is_frame(shock):
        raise InputError('a dataframe is not a shock; give a dict such as {"J": 300}')
    elif is_nested(shock):
        yield from (text for each in shock for text in _shock_texts(each))
    else:
        yield str(scalar(shock))


class StressResult:
    """The customers, the worst off first. Prints as `gridcredit stress` does."""

    def __init__(self, run: StressRun) -> None:
        self.scenario = run.scenario
        self.detail = worst_first(run.results)
        """Each customer's whole answer, in cents."""
        self.warnings = run.all_warnings()
        """Why the figures may be wrong."""

    @property
    def shortfalls(self) -> dict[str, Decimal]:
        """What each customer that would be short would lack."""
        short = (it for it in self.detail if it.after.shortfall)
        return {it.customer: to_dollars(it.after.shortfall) for it in short}

    def customers(self) -> "pl.DataFrame":
        """Return a row for each customer. One with `unstressed` positions may be worse off."""
        from gridcredit.library.frames import stress_frame

        return stress_frame(self.detail)

    def to_json(self, top: int | None = None) -> dict[str, Any]:
        """Return what `stress --json` prints, with at most `top` positions in each list."""
        listed = [result.to_json(top) for result in self.detail]
        return {"scenario": str(self.scenario), "warnings": self.warnings, "customers": listed}

    def text(self, top: int | None = TOP_IN_TEXT) -> str:
        """Return the table, and the `top` positions of each customer that is short or in doubt."""
        return stress_text(self.scenario, self.detail, top)

    def __str__(self) -> str:
        return "\n".join([self.text().rstrip(), *(f"warning: {it}" for it in self.warnings)])

    def __repr__(self) -> str:
        outcome = f"{len(self.shortfalls)} of {len(self.detail)} would be short"
        if unstressed := sum(len(it.unstressed) for it in self.detail):
            outcome += f", {unstressed:,} positions not stressed"
        if self.warnings:
            outcome += ", with warnings"
        return f"<StressResult with {self.scenario}: {outcome}>"
