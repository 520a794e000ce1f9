"""26.4.2.9: the Projected True-Up Exposure Component."""

from collections.abc import Mapping
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from gridcredit.tariff.money import ZERO
from gridcredit.tariff.periods import listed, months_through
from gridcredit.tariff.table import Percent, Span, Table
from gridcredit.tariff.working import Working, show

ByMonth = Mapping[str, Decimal]

_SECTION = "26.4.2.9"


class TrueUpRules(Table):
    """The test that makes the component apply, and the length of the rolling averages."""

    test_months: Span
    test_percent: Percent
    average_months: Span


class Settlements(NamedTuple):
    """Each version of the months' settlements, whole and not as a change."""

    initial: ByMonth
    four_month: ByMonth
    final: ByMonth


def true_up_component(
    settled: Settlements, caps: tuple[Decimal, Decimal] | None, rule: TrueUpRules, work: Working
) -> Fraction:
    """Return PTE. `caps` are the market-wide maximums of the two averages, in percent."""
    count = max(rule.test_months, rule.average_months)
    four = _exposures(settled.initial, settled.four_month, count, "initial", work)
    final = _exposures(settled.four_month, settled.final, count, "four-month", work)
    tested = _mean(four[-rule.test_months :])
    applies = tested > Fraction(rule.test_percent)
    formula = (
        f"the last {len(four[-rule.test_months :])} four-month true-ups average {show(tested)}% "
        f"(applies above {show(rule.test_percent)}%)"
    )
    if not applies:
        work.step(_SECTION, "does not apply", formula, ZERO)
        return Fraction(0)
    work.step(_SECTION, "applies", formula)
    span = months_through(min(settled.initial), max(settled.initial))
    if missing := [month for month in span if not any(month in version for version in settled)]:
        work.gap("incomplete", f"no initial settlement has come for {listed(missing)}")
    if caps is None:
        work.gap("unpriced", "no true_up_caps event has given the market-wide maximums")
    total = Fraction(0)
    terms = (("four-month", four, settled.four_month), ("final", final, settled.final))
    for (name, exposures, done), cap in zip(terms, caps or (None, None), strict=True):
        mean = _mean(exposures[-rule.average_months :])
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


def _exposures(
    before: ByMonth, after: ByMonth, count: int, name: str, work: Working
) -> list[Fraction]:
    """The last `count` percents by which a settlement moved toward the ISO. One of 0 has none."""
    if missing := sorted(month for month in after if month not in before):
        work.gap("incomplete", f"no {name} settlement has come for {listed(missing)}")
    months = sorted(month for month in after if before.get(month))[-count:]
    return [Fraction(after[m] - before[m]) * 100 / Fraction(abs(before[m])) for m in months]


def _mean(percents: list[Fraction]) -> Fraction:
    return sum(percents, Fraction(0)) / (len(percents) or 1)
