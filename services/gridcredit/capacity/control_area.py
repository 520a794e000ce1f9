"""Attachment J 3.4: the UCAP and ICE of a Control Area System Resource."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import astuple, dataclass
from datetime import date, timedelta
from fractions import Fraction
from typing import NamedTuple

from gridcredit.capacity.amounts import ONE, ZERO, Hour, Month, Quantity, indexed, mean, sums, total
from gridcredit.capacity.periods import latest_run, span
from gridcredit.capacity.rules import ControlArea
from gridcredit.errors import InputError
from gridcredit.tariff.calendar import (
    add_months,
    day_start,
    local_text,
    market_day,
    month_of,
    season_of,
)
from gridcredit.tariff.working import Working, show


@dataclass(frozen=True)
class Projection:
    """The terms of a month's Net Projected Capacity: three that add, then five that take away."""

    month: Month
    capacity_mw: Quantity
    purchases_mw: Quantity
    load_management_mw: Quantity
    peak_load_mw: Quantity
    sales_mw: Quantity
    losses_mw: Quantity
    maintenance_mw: Quantity
    planning_reserve_mw: Quantity


@dataclass(frozen=True)
class MonthSupplied:
    """The ICE supplied to the NYCA in a month, and in how many `hours` if not in all."""

    month: Month
    ice_mw: Quantity
    hours: int | None = None


@dataclass(frozen=True)
class AreaHour:
    """The control area in an hour: three terms that add, then six that take away."""

    hour: Hour
    capacity_mw: Quantity
    purchases_mw: Quantity
    load_management_mw: Quantity
    load_mw: Quantity
    sales_mw: Quantity
    losses_mw: Quantity
    maintenance_mw: Quantity
    forced_outages_mw: Quantity
    operating_reserve_mw: Quantity


class Rating(NamedTuple):
    npc_mw: Fraction
    acaf: Fraction
    ucap_mw: Fraction


class History:
    """The MWh that were owed, and that were short, in each month of supply."""

    def __init__(
        self, supplied: Sequence[MonthSupplied], actuals: Sequence[AreaHour], work: Working
    ):
        indexed(supplied, lambda it: month_of(it.month), "supplies")
        indexed(actuals, lambda it: local_text(it.hour), "rows")
        ice = {each.month: each.ice_mw for each in supplied}
        hours = [(add_months(market_day(each.hour), 0), each) for each in actuals]
        if stray := sorted({month_of(month) for month, _ in hours if month not in ice}):
            raise InputError(f"hours are given for {', '.join(stray)}, but no ICE supplied")
        self._short = sums((at, max(ZERO, ice[at] - _net(each))) for at, each in hours)
        self._owed: dict[date, Fraction] = {}
        self.unsupplied: set[date] = set()
        """The months since supply began that a CAF needed, and that have no row."""
        listed, unlisted = Counter(month for month, _ in hours), 0
        for each in supplied:
            length = day_start(add_months(each.month, 1)) - day_start(each.month)
            most, least = length // timedelta(hours=1), listed[each.month]
            count = most if each.hours is None else each.hours
            if not least <= count <= most:
                raise InputError(f"{month_of(each.month)}: hours must be from {least} to {most}")
            self._owed[each.month] = each.ice_mw * count
            unlisted += count - least
        if unlisted:
            work.gap("incomplete", f"{unlisted:,} hours of supply have no row, so no shortfall")

    def caf(self, month: date, rules: ControlArea, work: Working) -> Fraction | None:
        """Return a month's Capacity Adjustment Factor, or None if its look-back has no supply."""
        back = rules.look_back
        window = [add_months(month, -count) for count in range(back.first, back.last - 1, -1)]
        owed = total(self._owed.get(each, ZERO) for each in window)
        if not owed:
            return None
        began = min(self._owed)
        self.unsupplied |= {each for each in window if each > began and each not in self._owed}
        short = total(self._short.get(each, ZERO) for each in window)
        formula = f"{show(short)} MWh short / {show(owed)} MWh of ICE, {span(window)}"
        work.step("J 3.4(a)", f"CAF for {month_of(month)}", formula, short / owed)
        return short / owed


def rate(projection: Projection, history: History, rules: ControlArea, work: Working) -> Rating:
    """Return the UCAP that the resource may supply in the projection's month."""
    terms, npc = [show(term) for term in astuple(projection)[1:]], _net(projection)
    formula = " − ".join([" + ".join(terms[:3]), *terms[3:]])
    work.step("J 3.4(a)", "Net Projected Capacity", formula, npc)
    months = latest_run(rules.averaged_months[season_of(projection.month)], projection.month)
    factors = [caf for month in months if (caf := history.caf(month, rules, work)) is not None]
    if not factors:
        raise InputError(f"no CAF for {span(months)}: nothing was supplied in their look-backs")
    if len(factors) < len(months):
        work.gap("incomplete", f"only {len(factors)} of the CAFs for {span(months)} have a history")
    _note_unsupplied(history, work)
    acaf = mean(factors)
    work.step("J 3.4(a)", "ACAF", f"mean of {len(factors)} CAFs", acaf)
    ucap = max(npc, ZERO) * max(ONE - acaf, ZERO)
    work.step("J 3.4(a)", "UCAP", f"{show(npc)} MW × (1 − {show(acaf)}), neither below 0", ucap)
    return Rating(npc, acaf, ucap)


def ice_of(
    supplied_mw: Fraction, month: date, history: History, rules: ControlArea, work: Working
) -> Fraction:
    """Return the Installed Capacity Equivalent of the UCAP supplied in a month."""
    caf = history.caf(month, rules, work)
    if caf is None or caf >= 1:
        cause = "nothing was supplied in its look-back" if caf is None else "its CAF is 1 or more"
        raise InputError(f"no ICE for {month_of(month)}: {cause}")
    _note_unsupplied(history, work)
    ice = supplied_mw / (1 - caf)
    work.step("J 3.4(b)", "ICE", f"{show(supplied_mw)} MW / (1 − {show(caf)})", ice)
    return ice


def _note_unsupplied(history: History, work: Working) -> None:
    if months := ", ".join(map(month_of, sorted(history.unsupplied))):
        doubt = f"the ICE supplied has no row for {months}, so no shortfall counts then"
        work.gap("incomplete", f"{doubt}; write 0 for a month with no supply")
    history.unsupplied.clear()


def _net(row: Projection | AreaHour) -> Fraction:
    _, *terms = vars(row).values()
    return total(terms[:3]) - total(terms[3:])
