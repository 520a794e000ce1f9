"""The likely causes of a difference between the ISO's figure and ours."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from gridcredit.explain.position import day_of
from gridcredit.explain.trials import Kind, Repriced, trades_in, trials, with_rate
from gridcredit.explain.wording import dollars, some
from gridcredit.ledger.market import Market
from gridcredit.ledger.position import Position
from gridcredit.ledger.settlements import NetOwed
from gridcredit.tariff.money import to_dollars
from gridcredit.tariff.working import show

_RATES_TRIED = 12
_GAP_KINDS: dict[str, Kind] = {
    **dict.fromkeys(("unpriced", "incomplete", "overdue", "conflict"), "missing_fact"),
    "stale_rate": "rate",
    "over_cap": "rule_set",
}

Figure = Callable[[Repriced], int]
"""Gives our figure, had some of its positions other cents."""


class Suspect(NamedTuple):
    """A likely cause. One that is `exact` gives the ISO's figure to the cent."""

    kind: Kind
    text: str
    exact: bool = False


def suspects(
    market: Market, positions: Sequence[Position], figure: Figure, theirs: int
) -> list[Suspect]:
    """Return the causes, the likeliest first. There is always one."""
    found = [
        Suspect(kind, text, exact=True)
        for kind, text, cents in trials(market, positions)
        if cents and figure(cents) == theirs
    ]
    if not found:
        found += _left_out(positions, figure, theirs)
        found += _other_rate(positions, figure, theirs)
    if abs(theirs - figure({})) <= sum(bool(it.cents) for it in positions):
        found.insert(0, Suspect("rounding", "it is within a cent for each position"))
    found += _gaps(positions)
    return found or list(_guesses(market, positions, figure({}), theirs))


def _left_out(positions: Sequence[Position], figure: Figure, theirs: int) -> Iterator[Suspect]:
    """The ISO may have settled, or been paid, what we still hold."""
    excess = figure({}) - theirs
    days = Counter[object]()
    for position in positions:
        days[day_of(position)] += position.cents
    if settled := [str(day) for day, cents in days.items() if day and cents == excess]:
        text = f"the difference is all that we hold for {some(settled)}: we may lack its settlement"
        yield Suspect("missing_fact", text, exact=True)
    elif alone := [it for it in positions if it.cents == excess and figure({it: 0}) == theirs]:
        lacking = "a payment" if isinstance(alone[0], NetOwed) else "the fact that ends it"
        names = some([it.name for it in alone])
        text = f"the difference is all of {names}: we may lack {lacking}, or the ISO lacks this"
        yield Suspect("missing_fact", text, exact=True)


def _other_rate(positions: Sequence[Position], figure: Figure, theirs: int) -> Iterator[Suspect]:
    """Solve for one rate. It is a suspect only if it comes to whole cents, and no other does."""
    trades, ours, found = trades_in(positions), figure({}), []
    rates = {rate for it in trades for rate in (it.cell.selling, it.cell.buying)}
    for rate in rates if len(rates) <= _RATES_TRIED else ():
        present = rate.value or Decimal(0)
        if step := figure(with_rate(trades, rate, present + 1)) - ours:
            value = present + to_dollars(round(Fraction((theirs - ours) * 100, step)))
            if value >= 0 and figure(with_rate(trades, rate, value)) == theirs:
                had = "we have none" if rate.value is None else f"ours is {show(rate.value)}"
                found.append(f"ours would be theirs with {rate.group} at {show(value)}; {had}")
    if len(found) == 1:
        yield Suspect("rate", found[0], exact=True)


def _gaps(positions: Sequence[Position]) -> Iterator[Suspect]:
    details: dict[Kind, dict[str, None]] = {}
    for gap in (gap for it in positions for gap in it.gaps if gap.kind in _GAP_KINDS):
        details.setdefault(_GAP_KINDS[gap.kind], {})[gap.detail] = None
    yield from (Suspect(kind, some(list(its))) for kind, its in details.items())


def _guesses(
    market: Market, positions: Sequence[Position], ours: int, theirs: int
) -> Iterator[Suspect]:
    if not positions:
        yield Suspect("missing_fact", "no event gives us any position here")
        return
    trades = trades_in(positions)
    waiting = [it for it in trades if any(each.scheduled_mwh is None for each in it.records)]
    if waiting:
        text = (
            f"the ISO may have DAM schedules that we lack, for {some([it.name for it in waiting])}"
        )
        yield Suspect("stage", text)
    more = f"a bid, charge or record worth {dollars(abs(theirs - ours))}"
    yield Suspect("missing_fact", f"{'we' if theirs > ours else 'the ISO'} may lack {more}")
    if ours and theirs and not trades:
        share, rules = f"{theirs / ours:,.2%}", "; ".join(market.rules.names)
        yield Suspect("rule_set", f"theirs is about {share} of ours, which follows: {rules}")
