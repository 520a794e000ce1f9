"""Attachment J 3.5: the UCAP of a wind farm."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from fractions import Fraction
from typing import NamedTuple

from gridcredit.capacity.amounts import ZERO, Hour, Quantity, indexed, nearest, total
from gridcredit.capacity.periods import latest_run, span
from gridcredit.capacity.rules import Wind
from gridcredit.errors import InputError
from gridcredit.tariff.calendar import (
    NEW_YORK,
    days_in,
    hours_of,
    local_text,
    market_day,
    period_start,
    season_of,
)
from gridcredit.tariff.working import Working, show


@dataclass(frozen=True)
class Output:
    """A metered hour. It is not `available` if the farm was not in commercial operation."""

    hour: Hour
    output_mw: Fraction
    nameplate_mw: Quantity
    available: bool = True


class Rating(NamedTuple):
    days: int
    production_factor: Fraction
    ucap_mw: Fraction


def rate(
    month: date,
    nameplate_mw: Fraction,
    outputs: Sequence[Output],
    initial_factor: Fraction | None,
    rules: Wind,
    work: Working,
) -> Rating:
    """Return a farm's UCAP. `initial_factor` serves for a farm with too short a history."""
    season, tenth = season_of(month), Fraction(rules.nearest_mw)
    months = latest_run(rules.peak_months[season], period_start(month))
    peak_hours = [
        local_text(hour)
        for first in months
        for day in range(days_in(first))
        for hour in hours_of(first + timedelta(days=day))
        if hour.astimezone(NEW_YORK).hour in rules.peak_hours[season]
    ]
    metered = indexed(outputs, lambda it: local_text(it.hour), "outputs")
    listed = [metered[hour] for hour in peak_hours if hour in metered]
    counted = [each for each in listed if each.available and each.nameplate_mw]
    days = len({market_day(each.hour) for each in counted})
    history = f"{len(counted)} {season} peak hours on {days} days of {span(months)}"
    if outputs and (missing := len(peak_hours) - len(listed)):
        work.gap("incomplete", f"{missing} peak hours have no row, and are left out")
    if days >= rules.least_days:
        energy = total(nearest(max(each.output_mw, ZERO), tenth) for each in counted)
        rated = total(each.nameplate_mw for each in counted)
        factor, formula = energy / rated, f"{show(energy)} MWh / {show(rated)} MWh, {history}"
        if factor > 1:
            raise InputError(f"output is over the nameplate ({formula}); are both in MW?")
    elif initial_factor is None:
        raise InputError(
            f"only {history}: under {rules.least_days} days, a farm needs its initial factor "
            "from section 4.5 of the ICAP Manual"
        )
    else:
        factor, formula = initial_factor, f"the initial factor, with only {history}"
    work.step("J 3.5(b)", "Production Factor", formula, factor)
    ucap = nearest(factor * nameplate_mw, tenth)
    formula = f"{show(factor)} × {show(nameplate_mw)} MW, to the nearest {show(tenth)}"
    work.step("J 3.5(b)", "UCAP", formula, ucap)
    return Rating(days, factor, ucap)
