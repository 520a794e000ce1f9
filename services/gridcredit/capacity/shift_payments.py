"""5.11.3 and Manual 3.5.4: what LSEs pay one another until the requirements reflect a shift."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import date
from fractions import Fraction
from functools import cache
from typing import NamedTuple

from gridcredit.capacity.amounts import ZERO, apportion, indexed, sums
from gridcredit.capacity.districts import DistrictTotal
from gridcredit.capacity.localities import layers
from gridcredit.capacity.periods import months_between
from gridcredit.capacity.prices import Price, auction_days, prorated, shift_rate
from gridcredit.capacity.rules import RulesOn
from gridcredit.capacity.shares import Load, Market, MinimumUcap
from gridcredit.capacity.shifting import (
    Shift,
    in_order,
    note_doubts,
    note_manual,
    shifted,
    takes_effect,
)
from gridcredit.errors import InputError
from gridcredit.tariff.calendar import add_months, month_of
from gridcredit.tariff.working import Working, show

Owed = dict[tuple[str, str], Fraction]
"""MW by LSE and location, with each MW in its innermost location only."""


class Payment(NamedTuple):
    """What an LSE pays for one report, or receives if negative. A report's payments add up to 0."""

    shift: str
    notified: date
    first_month: date
    reflected_month: date
    lse: str
    amount_cents: int


def payments(
    loads: Sequence[Load],
    required: Sequence[MinimumUcap],
    shifts: Sequence[Shift],
    prices: Sequence[Price],
    rules_on: RulesOn,
    work: Working,
    districts: Sequence[DistrictTotal] = (),
) -> list[Payment]:
    """Return the payments for every report.

    A report is charged for the difference that it makes to those before it, on each day until it
    takes effect. So a correction charges, or gives back, only what it changes.
    """
    priced = indexed(prices, lambda it: (it.location, month_of(it.month)), "prices")
    auctions = auction_days(prices)

    @cache
    def market(month: date) -> Market:
        return _explained(Market(month, loads, required, rules_on(month), districts), work)

    @cache
    def rate(location: str, month: date) -> Fraction:
        price = priced.get((location, month_of(month)), Price(month, location))
        return shift_rate(price, rules_on(month).load_shifting, work)

    results: list[Payment] = []
    known: dict[str, Shift] = {}
    effective: dict[str, dict[Shift, date]] = {}
    for report in in_order(shifts):
        versions = [report, known.get(report.shift, report)]
        earlier = effective.setdefault(report.shift, {})
        end = takes_effect(report, auctions, rules_on, work)
        months = months_between(min(each.day for each in versions), max([end, *earlier.values()]))
        winter = (
            "" if report.winter_peak_mw is None else f" ({show(report.winter_peak_mw)} in winter)"
        )
        moved = (
            f"{show(report.peak_mw)} MW{winter} of peak in {report.district}, zone {report.zone}"
        )
        paid = f"from {report.day}, paid for until {end}"
        work.step("5.11.3", f"{report.shift} of {report.notified}", f"{moved}, {paid}")
        note_manual([report], work)
        dollars = [(lse, ZERO) for lse in _parties(versions, loads, known)]
        for month in months:
            note_doubts(market(month), versions, work)
            stands = report if month < end else _reflected(earlier, month, report)
            for day, (lse, location), mw in _changes(market(month), known, stands, work):
                title = f"{report.shift} of {report.notified}: {lse}, {location}"
                dollars.append((lse, prorated(title, mw, rate(location, month), day, work)))
        results += [
            Payment(report.shift, report.notified, months[0], end, lse, cents)
            for lse, cents in sorted(apportion(sums(dollars)).items())
        ]
        known[report.shift], earlier[report] = report, end
    return results


def _reflected(earlier: Mapping[Shift, date], month: date, report: Shift) -> Shift:
    """Return the earlier report that a month's shares reflected, or else one that moves nothing.

    A correction can take effect before the scheduled switch that it corrects would have. What was
    charged for that switch beyond this report is then given back.
    """
    in_effect = [each for each, start in earlier.items() if start <= month]
    return in_effect[-1] if in_effect else replace(report, peak_mw=ZERO, winter_peak_mw=ZERO)


def _explained(market: Market, work: Working) -> Market:
    """Show the UCAP that each MW of load carries with it."""
    month, lacking = month_of(market.month), []
    for name, row in market.required.items():
        mw, what = market.obligation(name), "obligation"
        if mw is None:
            mw, what = row.ucap_mw, "requirement"
            lacking.append(name)
        if peak := market.peak(name):
            formula = f"{what} {show(mw)} MW / load {show(peak)} MW"
            work.step("5.11.1", f"{name} UCAP per MW in {month}", formula, mw / peak)
    if lacking and market.rules.load_shifting.priced_at == "spot":
        doubt = f"{month} has no obligation_mw for {', '.join(lacking)}"
        work.gap("incomplete", f"{doubt}, so shifts are paid on the minimum requirement")
    return market


def _parties(
    versions: Sequence[Shift], loads: Sequence[Load], known: Mapping[str, Shift]
) -> set[str]:
    """Return whom a report bears on. Each gets a payment, even of 0, to restate an earlier one."""
    scaled = {each.district for each in versions if each.scales}
    reports = [*versions, *(each for each in known.values() if each.district in scaled)]
    named = {lse for each in reports for lse in (each.losing_lse, each.gaining_lse) if lse}
    return named | {each.lse for each in loads if each.district in scaled}


def _changes(
    market: Market, known: Mapping[str, Shift], report: Shift, work: Working
) -> Iterator[tuple[date, tuple[str, str], Fraction]]:
    """Yield the MW by which a report changes what each LSE owes, from a day to the month's end."""
    versions = [report, known.get(report.shift, report)]
    scales = any(each.scales for each in versions)
    # Scaling a district changes the worth of its other shifts, so their days matter too.
    bearing = versions + [each for each in known.values() if scales or each.scales]
    first = max(min(each.day for each in versions), market.month)
    days = {max(each.day, first) for each in bearing if each.day < add_months(market.month, 1)}
    so_far: Owed = {}
    for day in sorted(days):
        try:
            now = _owed(market, {**known, report.shift: report}, day, work)
            change = _less(now, _owed(market, known, day, work))
        except InputError as error:
            raise InputError(f"{report.shift} of {report.notified}: on {day}, {error}") from None
        yield from ((day, key, mw) for key, mw in sorted(_less(change, so_far).items()))
        so_far = change


def _owed(market: Market, reports: Mapping[str, Shift], day: date, work: Working) -> Owed:
    loads = shifted(market, (each for each in reports.values() if each.day <= day))
    by_lse: dict[str, dict[str, Fraction]] = {}
    shares = market.shares(loads, unshown := Working())
    work.found |= unshown.found
    for share in shares:
        mw = share.share_mw if share.obligation_mw is None else share.obligation_mw
        by_lse.setdefault(share.lse, dict.fromkeys(market.required, ZERO))[share.location] = mw
    return {
        (lse, location): mw
        for lse, whole in by_lse.items()
        for location, mw in layers(whole, market.rules.localities).items()
    }


def _less(whole: Owed, part: Owed) -> Owed:
    keys = whole.keys() | part.keys()
    return {key: mw for key in keys if (mw := whole.get(key, ZERO) - part.get(key, ZERO))}
