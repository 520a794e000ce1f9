"""26.4.2.9: the Projected True-Up Exposure Component."""

from collections.abc import Mapping
from datetime import date
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from gridcredit.tariff.calendar import month_of
from gridcredit.tariff.money import ZERO
from gridcredit.tariff.periods import last_month_due, listed, months_through, shift
from gridcredit.tariff.table import Months, Percent, Span, Table
from gridcredit.tariff.working import Working, show

ByMonth = Mapping[str, Decimal]

_SECTION = "26.4.2.9"


class TrueUpRules(Table):
    """The test that makes the component apply, the averages, and when each version is due."""

    test_months: Span
    test_percent: Percent
    average_months: Span
    weight_by_dollars: bool = False
    """Whether an average weights each month by the settlement that was trued up."""
    initial_lag_months: Months = 1
    """How many of the latest whole months may lack that version without being called missing."""
    four_month_lag_months: Months = 5
    final_lag_months: Months = 9


class Settlements(NamedTuple):
    """Each version of the months' settlements, whole and not as a change."""

    initial: ByMonth
    four_month: ByMonth
    final: ByMonth


class _TrueUp(NamedTuple):
    """A month's settlement, and the version that followed it."""

    month: str
    before: Decimal
    after: Decimal


def true_up_component(
    settled: Settlements,
    caps: tuple[Decimal, Decimal] | None,
    rule: TrueUpRules,
    work: Working,
    today: date | None = None,
) -> Fraction:
    """Return PTE. `caps` are the market-wide maximums of the two averages, in percent."""
    count = max(rule.test_months, rule.average_months)
    four = _true_ups(settled.initial, settled.four_month, count, "initial", work)
    final = _true_ups(settled.four_month, settled.final, count, "four-month", work)
    _expect(settled.four_month, "four-month", rule.four_month_lag_months, settled, today, work)
    tested = _mean(four[-rule.test_months :], rule.weight_by_dollars)
    applies = tested > Fraction(rule.test_percent)
    if work.shown:
        _note_doubts(four, final, applies, rule, work)
    formula = (
        f"the last {len(four[-rule.test_months :])} four-month true-ups average {show(tested)}% "
        f"(applies above {show(rule.test_percent)}%)"
    )
    if not applies:
        work.step(_SECTION, "does not apply", formula, ZERO)
        return Fraction(0)
    work.step(_SECTION, "applies", formula)
    _expect(settled.final, "final", rule.final_lag_months, settled, today, work)
    span = _months_due(settled.initial, rule.initial_lag_months, settled, today)
    if missing := [month for month in span if not any(month in version for version in settled)]:
        work.gap("incomplete", f"no initial settlement has come for {listed(missing)}")
    if caps is None:
        work.gap("unpriced", "no true_up_caps event has given the market-wide maximums")
    total = Fraction(0)
    terms = (("four-month", four, settled.four_month), ("final", final, settled.final))
    for (name, true_ups, done), cap in zip(terms, caps or (None, None), strict=True):
        mean = _mean(true_ups[-rule.average_months :], rule.weight_by_dollars)
        percent = max(mean if cap is None else min(mean, Fraction(cap)), Fraction(0))
        waiting = [abs(amount) for month, amount in settled.initial.items() if month not in done]
        amount = percent / 100 * Fraction(sum(waiting))
        average = f"average {show(mean)}%"
        capped = average if cap is None else f"min({average}, maximum {show(cap)}%)"
        formula = (
            f"max({capped}, 0) × {show(sum(waiting))} "
            f"of initial settlements in {len(waiting)} months"
        )
        work.step(_SECTION, f"months without a {name} settlement", formula, amount)
        total += amount
    return total


def _months_due(version: ByMonth, lag: int, settled: Settlements, today: date | None) -> list[str]:
    """From the first month settled. A month is also due once a later one has the version."""
    if not settled.initial:
        return []
    # Without a date, it is at least the month after the last that has been settled.
    now = month_of(today) if today else shift(max(settled.initial), 1)
    return months_through(min(settled.initial), max([last_month_due(now, lag), *version]))


def _expect(
    version: ByMonth, name: str, lag: int, settled: Settlements, today: date | None, work: Working
) -> None:
    """A month whose initial settlement is 0 needs no later version."""
    span = _months_due(version, lag, settled, today)
    if missing := [m for m in span if m not in version and settled.initial.get(m) != 0]:
        work.gap("incomplete", f"no {name} settlement has come for {listed(missing)}")


def _true_ups(
    before: ByMonth, after: ByMonth, count: int, name: str, work: Working
) -> list[_TrueUp]:
    """The last `count` that have a percentage. A settlement of 0 has none."""
    if missing := sorted(month for month in after if month not in before):
        work.gap("incomplete", f"no {name} settlement has come for {listed(missing)}")
    months = sorted(month for month in after if before.get(month))[-count:]
    return [_TrueUp(month, before[month], after[month]) for month in months]


def _mean(true_ups: list[_TrueUp], by_dollars: bool) -> Fraction:
    """The average percent by which the settlements moved toward the ISO."""
    moves = [(Fraction(it.after - it.before) * 100, Fraction(abs(it.before))) for it in true_ups]
    if not moves:
        return Fraction(0)
    if by_dollars:
        return Fraction(sum(move for move, _ in moves), sum(size for _, size in moves))
    return Fraction(sum(move / size for move, size in moves), len(moves))


def _note_doubts(
    four: list[_TrueUp], final: list[_TrueUp], applies: bool, rule: TrueUpRules, work: Working
) -> None:
    weighted = _mean(four[-rule.test_months :], by_dollars=True)
    if rule.weight_by_dollars:
        work.note("The averages weight each month by its dollars, as the rule set asks.")
    elif (weighted > Fraction(rule.test_percent)) != applies:
        work.note(
            "Each month counts alike, whatever its size. Weighted by dollars the true-ups average "
            f"{show(weighted)}%, and the component would {'not apply' if applies else 'apply'}."
        )
    for name, true_ups in (("four-month", four), ("final", final)):
        if zeros := [each.month for each in true_ups if not each.after]:
            work.note(
                f"The {name} settlement of {listed(zeros)} is 0, which counts as a true-up of the "
                "whole amount. If it was sent by mistake, retract it."
            )
