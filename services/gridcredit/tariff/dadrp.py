"""26.4.2.7: the DADRP Component."""

from collections.abc import Mapping
from datetime import date
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from gridcredit.tariff.calendar import PERIOD_MONTHS, month_of, month_start
from gridcredit.tariff.periods import (
    days_in,
    is_summer,
    listed,
    months_from,
    period_start,
    shift,
)
from gridcredit.tariff.table import Factor, Percent, Table
from gridcredit.tariff.working import Gap, Working, show

_SECTION = "26.4.2.7"


class DadrpRules(Table):
    """The two factors, and the change that moves the amount held."""

    percent: Percent
    factor: Factor
    adjust_at_percent: Percent


class DadrpRecord(NamedTuple):
    """A provider's MWh, and the market's prices."""

    accepted: Mapping[str, Decimal]
    """MWh of accepted bids, by month."""
    projected: Mapping[date, Decimal]
    """A monthly average of MWh, by the day from which it holds."""
    prices: Mapping[str, Decimal]
    """The average Day-Ahead LBMP at the Reference Bus, by month."""


def dadrp_component(record: DadrpRecord, today: date, rule: DadrpRules, work: Working) -> Fraction:
    """Return the amount held: the dated values in turn, each taken only if it is far enough off.

    What an earlier value lacked is a gap for as long as it could change that amount.
    """
    held: Fraction | None = None
    last_sure: Fraction | None = None
    doubts: list[Gap] = []
    for day in _dates(record, today):
        lacks = Working()
        value = _value(record, day, day == today, rule, lacks, work)
        if value is not None and not lacks.found and _surely_moves(last_sure, value, rule):
            doubts = []
        doubts += lacks.gaps
        last_sure = None if lacks.found else value
        if value is None:
            continue
        if held is None or abs(value - held) * 100 >= held * Fraction(rule.adjust_at_percent):
            held = value
    for doubt in doubts:
        work.gap(*doubt)
    amount, percent = held or Fraction(0), show(rule.adjust_at_percent)
    formula = f"{show(amount)}, the last value to move it by {percent}% or more"
    work.step(_SECTION, "the amount held", formula, amount)
    return amount


def _surely_moves(before: Fraction | None, value: Fraction, rule: DadrpRules) -> bool:
    """Tell whether a value replaces any amount that can have been held after the one before."""
    if before is None:
        return False
    percent = Fraction(rule.adjust_at_percent)
    return max(before, value) * (100 - percent) >= min(before, value) * (100 + percent)


def _months_lacking(record: DadrpRecord, summer: list[str], day: date, is_today: bool) -> list[str]:
    """A summer's months are due from the first record or projection.

    Today's value needs them all, unless the first projection shows that the provider came later.
    """
    projected = min((month_of(each) for each in record.projected if each <= day), default=None)
    first = min([*record.accepted, *filter(None, [projected])], default=summer[0])
    is_new = projected is not None and (first == projected or first > summer[-1])
    due = summer if is_today and not is_new else [month for month in summer if month >= first]
    return [month for month in due if month not in record.accepted]


def _dates(record: DadrpRecord, today: date) -> list[date]:
    """The value can change with each projection and at the end of each summer."""
    days = {*record.projected, today}
    years = [month_start(month).year for month in record.accepted] + [day.year for day in days]
    for year in range(min(years), today.year + 1):
        days.add(month_start(period_start(f"{year}-12")))
    return sorted(day for day in days if day <= today)


def _prior_summer(day: date) -> list[str]:
    month = month_of(day)
    back = 2 * PERIOD_MONTHS if is_summer(month) else PERIOD_MONTHS
    return months_from(shift(period_start(month), -back), PERIOD_MONTHS)


def _value(
    record: DadrpRecord, day: date, is_today: bool, rule: DadrpRules, gaps: Working, work: Working
) -> Fraction | None:
    summer = _prior_summer(day)
    history = [record.accepted[month] for month in summer if month in record.accepted]
    projections = [start for start in record.projected if start <= day]
    if missing := _months_lacking(record, summer, day, is_today):
        gaps.gap("incomplete", f"no DADRP history or projection covers {listed(missing)}")
    if projections and not any(history):
        mwh, kind = Fraction(record.projected[max(projections)]), "projected"
    elif history:
        mwh, kind = Fraction(sum(history)) / len(history), "accepted"
    else:
        return None
    priced = [month for month in summer if month in record.prices]
    if mwh and (unpriced := [month for month in summer if month not in priced]):
        gaps.gap("unpriced", f"no Reference Bus price has come for {listed(unpriced)}")
    if mwh and not priced:
        return None
    days = sum(map(days_in, priced)) or 1
    price = Fraction(sum(record.prices[month] * days_in(month) for month in priced)) / days
    value = max(mwh * price * Fraction(rule.percent * rule.factor) / 100, Fraction(0))
    formula = (
        f"max({show(mwh)} MWh {kind} a month × {show(price)} in {summer[0]} to {summer[-1]} × "
        f"{show(rule.percent)}% × {show(rule.factor)}, 0) = {show(value)}"
    )
    work.step(_SECTION, f"the value on {day}", formula)
    return value
