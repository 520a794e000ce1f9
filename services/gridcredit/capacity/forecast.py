"""5.10: the NYCA Peak Load Forecast, and the hour that it starts from."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from fractions import Fraction

from gridcredit.capacity.amounts import Change, Hour, Quantity, indexed, total
from gridcredit.capacity.rules import Forecast
from gridcredit.errors import InputError
from gridcredit.tariff.calendar import days_in, local_text, market_day, season_of
from gridcredit.tariff.holidays import Holidays
from gridcredit.tariff.working import Working, show


@dataclass(frozen=True)
class HourlyLoad:
    hour: Hour
    load_mw: Quantity


@dataclass(frozen=True)
class District:
    """A Transmission District or municipal utility. The ISO's own measure, if any, binds."""

    district: str
    adjusted_load_mw: Quantity
    growth: Change
    iso_load_mw: Quantity | None = None


def peak_hour(
    year: int, loads: Sequence[HourlyLoad], holidays: Holidays, rules: Forecast, work: Working
) -> HourlyLoad:
    """Return the highest hour of a year's non-holiday weekdays in the peak months."""
    indexed(loads, lambda it: local_text(it.hour), "loads")
    firsts = [date(year, month, 1) for month in rules.peak_months]
    every = (first.replace(day=n + 1) for first in firsts for n in range(days_in(first)))
    days = set(filter(holidays.is_business_day, every))
    eligible = sorted((it for it in loads if market_day(it.hour) in days), key=lambda it: it.hour)
    what = f"non-holiday weekdays in {' and '.join(f'{first:%B}' for first in firsts)} {year}"
    if not eligible:
        raise InputError(f"no load is given for the {what}")
    if missing := 24 * len(days) - len(eligible):
        work.gap("incomplete", f"{missing:,} hours of the {what} have no row")
    peak = max(eligible, key=lambda it: it.load_mw)
    formula = f"{local_text(peak.hour)}, the highest of {len(eligible)} hours on {what}"
    work.step("2.14", "peak hour", formula, peak.load_mw)
    return peak


def forecast(districts: Sequence[District], work: Working) -> dict[str, Fraction]:
    """Return each district's coincident forecast. Their sum is the NYCA's."""
    forecasts = {}
    for name, each in indexed(districts, lambda it: it.district, "rows").items():
        load, whose = each.adjusted_load_mw, "adjusted"
        if each.iso_load_mw is not None:
            load, whose = each.iso_load_mw, "by the ISO's measure"
        forecasts[name] = load * (1 + each.growth)
        formula = f"{show(load)} MW {whose} × (1 + growth {show(each.growth)})"
        work.step("5.10", name, formula, forecasts[name])
    work.step("5.10", "NYCA Peak Load Forecast", "the districts' sum", total(forecasts.values()))
    return forecasts


def uses_winter_peak(month: date, rules: Forecast) -> bool:
    """Tell whether a month goes by the winter's own forecast, and not by the Capability Year's."""
    return rules.seasonal and season_of(month) == "winter"
