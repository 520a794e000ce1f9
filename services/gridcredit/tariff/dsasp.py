"""26.4.2.8: the DSASP Component."""

from collections.abc import Iterable, Sequence
from datetime import date
from decimal import Decimal
from fractions import Fraction
from typing import Literal

from gridcredit.tariff.calendar import add_months, month_of
from gridcredit.tariff.percentile import percentile
from gridcredit.tariff.periods import months_from
from gridcredit.tariff.table import Factor, Percent, Table, YearsBack
from gridcredit.tariff.working import Working, show

Product = Literal["east", "west", "regulation"]
"""Eastern or Western Spinning Reserves, or Regulation Service."""
HourPrices = tuple[Decimal | None, Decimal | None]
"""An hour's Day-Ahead price and its time-weighted real-time price."""

_SECTION = "26.4.2.8"
_TITLES = {"east": "Eastern reserves", "west": "Western reserves", "regulation": "regulation"}


class DsaspRules(Table):
    """The periods, the percentiles and the multipliers."""

    period_months: Literal[1, 2, 3, 4, 6, 12]
    years_back: YearsBack
    price_percentile: Percent
    activation_percentile: Percent
    least_activations: Factor
    regulation_hours: Factor
    days_covered: Factor


def like_period(today: date, rule: DsaspRules) -> list[str]:
    """Return the months of the previous year that give today's rates."""
    into = (today.month - 1) % rule.period_months
    first = add_months(today, -into - 12 * rule.years_back)
    return months_from(month_of(first), rule.period_months)


def price_differential(
    product: Product,
    period: Sequence[str],
    hours: Sequence[HourPrices],
    rule: DsaspRules,
    work: Working,
) -> Fraction:
    """Return the percentile of RT − DAM, over the period's hours in which RT was the higher."""
    known = [rt - dam for dam, rt in hours if dam is not None and rt is not None]
    what = f"{_TITLES[product]} in {period[0]} to {period[-1]}"
    if lacking := len(hours) - len(known):
        work.gap("unpriced", f"{lacking} of {len(hours)} hours lack a price for {what}")
    above = [difference for difference in known if difference > 0]
    value = percentile(above, rule.price_percentile) if above else Fraction(0)
    formula = (
        f"percentile {show(rule.price_percentile)} of RT − DAM in the {len(above)} of "
        f"{len(known)} hours with RT above DAM = {show(value)}"
    )
    work.step(_SECTION, f"the Price Differential of {what}", formula)
    return value


def reserves_requirement(
    mw: Decimal, differential: Fraction, daily: Iterable[int], rule: DsaspRules, work: Working
) -> Fraction:
    """Return the requirement of a resource that may offer only Operating Reserves."""
    counts = [count for count in daily if count]
    activations = percentile(counts, rule.activation_percentile) if counts else Fraction(0)
    formula = (
        f"percentile {show(rule.activation_percentile)} of the {len(counts)} days that had any = "
        f"{show(activations)}"
    )
    work.step(f"{_SECTION}(a)", "Reserve Activations", formula)
    times = max(Fraction(rule.least_activations), activations)
    amount = Fraction(mw * rule.days_covered) * differential * times
    formula = (
        f"{show(mw)} MW × {show(differential)} × max({show(rule.least_activations)}, "
        f"{show(activations)}) × {show(rule.days_covered)} days"
    )
    work.step(f"{_SECTION}(a)", "Operating Reserves", formula, amount)
    return amount


def regulation_requirement(
    mw: Decimal, differential: Fraction, rule: DsaspRules, work: Working
) -> Fraction:
    """Return the requirement of a resource that may offer Regulation Service."""
    hours, days = rule.regulation_hours, rule.days_covered
    amount = Fraction(mw * hours * days) * differential
    formula = f"{show(mw)} MW × {show(differential)} × {show(hours)} hours × {show(days)} days"
    work.step(f"{_SECTION}(b)", "Regulation Service", formula, amount)
    return amount
