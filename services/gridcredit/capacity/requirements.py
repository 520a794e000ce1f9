"""5.10 and 5.11.5: the NYCA's and the Localities' minimum ICAP and UCAP requirements."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from fractions import Fraction
from typing import NamedTuple

from gridcredit.capacity.amounts import ONE, ZERO, Quantity, Zone, indexed
from gridcredit.capacity.forecast import uses_winter_peak
from gridcredit.capacity.localities import NYCA, zones_of
from gridcredit.capacity.periods import period_end
from gridcredit.capacity.rules import CapacityRules, Forecast, Translation
from gridcredit.errors import InputError
from gridcredit.tariff.calendar import month_of, period_start
from gridcredit.tariff.working import Working, show


@dataclass(frozen=True)
class ResourceRatings:
    """A resource's ratings for a Capability Period."""

    resource: str
    zone: Zone
    ucap_mw: Quantity
    icap_mw: Quantity | None = None
    adjusted_icap_mw: Quantity | None = None
    dmnc_mw: Quantity | None = None
    in_service: date | None = None
    retires: date | None = None


class Requirement(NamedTuple):
    peak_mw: Fraction
    icap_mw: Fraction
    translation_factor: Fraction
    ucap_mw: Fraction


def nyca(peak_mw: Fraction, margin: Fraction, translation: Fraction, work: Working) -> Requirement:
    """Return the NYCA's requirement, from its peak forecast and Installed Reserve Margin."""
    icap = peak_mw * (1 + margin)
    formula = f"peak {show(peak_mw)} MW × (1 + reserve margin {show(margin)})"
    work.step("5.10", "NYCA minimum ICAP", formula, icap)
    ucap = icap * (1 - translation)
    work.step("5.10", "NYCA minimum UCAP", f"{show(icap)} MW × (1 − {show(translation)})", ucap)
    return Requirement(peak_mw, icap, translation, ucap)


def locational(
    peak_mw: Fraction, level: Fraction, exchange_mw: Fraction, translation: Fraction, work: Working
) -> Requirement:
    """Return a Locality's requirement. `level` is its ICAP requirement as a part of its peak."""
    icap = peak_mw * level
    work.step("5.11.4", "locational minimum ICAP", f"peak {show(peak_mw)} MW × {show(level)}", icap)
    if exchange_mw > icap:
        raise InputError(f"{show(exchange_mw)} exchange MW is over the {show(icap)} MW required")
    ucap = (icap - exchange_mw) * (1 - translation)
    formula = f"({show(icap)} − exchange {show(exchange_mw)}) MW × (1 − {show(translation)})"
    work.step("5.11.5", "locational minimum UCAP", formula, ucap)
    return Requirement(peak_mw, icap, translation, ucap)


def applicable_peak(
    month: date, peak_mw: Fraction, winter_mw: Fraction | None, rules: Forecast, work: Working
) -> Fraction:
    """Return the peak forecast that a month's requirement rests on."""
    if not uses_winter_peak(month, rules):
        work.step("5.11.4", f"peak for {month_of(month)}", "the Capability Year's", peak_mw)
        return peak_mw
    if winter_mw is None:
        raise InputError(f"{month_of(month)} goes by the winter's own peak forecast; give it")
    work.step("5.11.4", f"peak for {month_of(month)}", "the Winter Capability Period's", winter_mw)
    return winter_mw


def translation_factor(
    month: date,
    location: str,
    resources: Sequence[ResourceRatings],
    withheld: Mapping[str, Fraction],
    rules: CapacityRules,
    work: Working,
) -> Fraction:
    """Return 1 − ΣUCAP / Σratings of a location's resources, without the `withheld` MW of UDRs."""
    section, zones = "5.10" if location == NYCA else "5.11.5", zones_of(location, rules.localities)
    named = indexed(resources, lambda it: it.resource, "ratings")
    if unrated := sorted(withheld.keys() - named.keys()):
        raise InputError(f"{', '.join(unrated)} has an election, but no row among the resources")
    ucap = rated = ZERO
    used = set()
    for name, each in named.items():
        if each.zone not in zones:
            continue
        if each.retires is not None and each.retires < period_end(month):
            work.step(section, name, f"left out: it retires on {each.retires}")
        elif each.in_service is not None and each.in_service > period_start(month):
            work.step(section, name, f"left out: it is not in service until {each.in_service}")
        else:
            divisor, rating = _rating(each, month, rules.translation)
            kept = ONE
            if rating and name in withheld:
                kept = max(1 - withheld[name] / rating, ZERO)
                work.step(section, name, f"the part left without {show(withheld[name])} MW", kept)
            ucap, rated = ucap + each.ucap_mw * kept, rated + rating * kept
            used.add(divisor)
    if not rated:
        raise InputError(f"no resource in {location} counts for {month_of(month)}")
    formula = f"1 − {show(ucap)} ucap_mw / {show(rated)} {' or '.join(sorted(used))}"
    if ucap > rated:
        raise InputError(f"UCAP is over the ratings in {location} ({formula}); check the columns")
    work.step(section, "translation factor", formula, 1 - ucap / rated)
    return 1 - ucap / rated


def _rating(resource: ResourceRatings, month: date, rules: Translation) -> tuple[str, Fraction]:
    for divisor in rules.divisors:
        if (rating := getattr(resource, divisor)) is not None:
            return divisor, rating
    needed = " or ".join(rules.divisors)
    raise InputError(f"{resource.resource} needs {needed}, the divisor in {month_of(month)}")
