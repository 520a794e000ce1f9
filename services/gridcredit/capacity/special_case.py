"""Attachment J 3.3: the UCAP and ICE of Special Case Resources, alone and aggregated."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date, datetime
from fractions import Fraction
from typing import NamedTuple

from gridcredit.capacity.amounts import ONE, ZERO, indexed, mean, total
from gridcredit.capacity.periods import months_between, span
from gridcredit.capacity.rules import SpecialCase
from gridcredit.capacity.special_case_data import Call, Peak, Pledges, Resource
from gridcredit.capacity.special_case_meters import Reading, with_readings
from gridcredit.capacity.special_case_notices import CallNotice, required_hours, with_forced_outages
from gridcredit.errors import InputError
from gridcredit.tariff.calendar import local_text, market_day
from gridcredit.tariff.working import Working, show

_SECTIONS = {"load": "J 3.3(a)", "generator": "J 3.3(b)"}


class QualifiedCapacity(NamedTuple):
    """What a resource or an aggregation may sell. `offered_mw` is in whole blocks."""

    name: str
    hours: int
    performance_factor: Fraction
    ucap_mw: Fraction
    offered_mw: Fraction
    ice_mw: Fraction


def qualify(
    month: date,
    resources: Sequence[Resource],
    calls: Sequence[Call],
    peaks: Sequence[Peak],
    rules: SpecialCase,
    work: Working,
    readings: Sequence[Reading] = (),
    notices: Sequence[CallNotice] = (),
) -> list[QualifiedCapacity]:
    """Return what each aggregation, and each resource outside one, may sell in a month."""
    known = indexed(resources, lambda it: it.resource, "commitments")
    indexed(calls, lambda it: (it.resource, local_text(it.hour)), "calls")
    named = {it.resource for rows in (calls, peaks, readings, notices) for it in rows}
    if unknown := named - set(known):
        raise InputError(f"data, but no commitment, for {', '.join(sorted(unknown))}")
    pledges = Pledges(month, peaks, rules, work)

    def counts(resource: str, time: datetime) -> bool:
        began = max(pledges.start, known[resource].since or date.min)
        return began <= market_day(time) < pledges.end

    given = [it for it in calls if counts(it.resource, it.hour)]
    window = span(months_between(pledges.start, pledges.end) or [pledges.start])
    noticed = [it for it in notices if counts(it.resource, it.notice)]
    also = f", and {len(noticed)} of the {len(notices)} notices" if notices else ""
    work.step("J 3.3", "look-back", f"{window} has {len(given)} of the {len(calls)} calls{also}")
    given, required = required_hours(given, noticed, rules, work)
    given = with_readings(given, readings, required, work)
    counted: dict[str, list[Call]] = defaultdict(list)
    for call in with_forced_outages(given, required, known, pledges, work):
        counted[call.resource].append(call)

    groups: dict[tuple[str, bool], list[Resource]] = defaultdict(list)
    for each in resources:
        groups[each.aggregation or each.resource, each.aggregation is not None].append(each)
    return [
        _qualify(name, members, counted, pledges, rules, work)
        for (name, _), members in groups.items()
    ]


def _qualify(
    name: str,
    members: list[Resource],
    calls: dict[str, list[Call]],
    pledges: Pledges,
    rules: SpecialCase,
    work: Working,
) -> QualifiedCapacity:
    if len({each.method for each in members}) > 1:
        raise InputError(f"{name} mixes methods; measure its generators as load, or split it")
    section = _SECTIONS[members[0].method]
    ratios = _ratios(name, members, calls, pledges, work)
    shared = _factor(name, members[0], ratios, work) if ratios else None
    ice = ucap = most = ZERO
    for each in members:
        pledge = pledges.ice(each)
        base = pledge if each.method == "load" else _dmnc(each, rules, work)
        factor = _default_factor(each, pledges.end, rules, work) if shared is None else shared
        gross = base * (1 + each.loss_factor)
        formula = f"{show(base)} MW × {show(factor)} × (1 + losses {show(each.loss_factor)})"
        work.step(section, f"{each.resource}: UCAP", formula, gross * factor)
        ice, ucap, most = ice + pledge, ucap + gross * factor, most + gross
    block = Fraction(rules.block_mw)
    offered = ucap // block * block
    work.step(
        "Manual 4.12.2", f"{name}: offered", f"{show(ucap)} MW in whole {show(block)}s", offered
    )
    return QualifiedCapacity(name, len(ratios), ucap / most if most else ZERO, ucap, offered, ice)


def _ratios(
    name: str,
    members: list[Resource],
    calls: dict[str, list[Call]],
    pledges: Pledges,
    work: Working,
) -> list[Fraction]:
    """Each hour's ratio is taken on sums, so one member's surplus covers another's deficit."""
    hours: dict[datetime, dict[str, tuple[Fraction, Fraction]]] = defaultdict(dict)
    for each in members:
        for call in calls[each.resource]:
            hours[call.hour][each.resource] = pledges.performed(each, call)
    ratios = []
    for hour, given in sorted(hours.items()):
        achieved, pledged = map(total, zip(*given.values(), strict=True))
        ratios.append(achieved / pledged)
        formula = f"achieved {show(achieved)} / pledged {show(pledged)}"
        work.step(_SECTIONS[members[0].method], f"{name}: {local_text(hour)}", formula, ratios[-1])
    for each in members:
        due = [hour for hour in hours if market_day(hour) >= (each.since or date.min)]
        if absent := sum(each.resource not in hours[hour] for hour in due):
            doubt = f"{each.resource} has no row for {absent} of {name}'s called hours"
            work.gap("incomplete", f"{doubt}, and counts as not called in them")
    return ratios


def _factor(name: str, member: Resource, ratios: list[Fraction], work: Working) -> Fraction:
    if member.method == "generator" and member.aggregation is not None:
        factor, formula = min(mean(ratios), ONE), "min(mean ratio, 1)"
    else:
        factor, formula = mean([min(ratio, ONE) for ratio in ratios]), "mean of min(ratio, 1)"
    factor, formula = max(factor, ZERO), f"{formula} over the hours above, not below 0"
    work.step(_SECTIONS[member.method], f"{name}: performance factor", formula, factor)
    return factor


def _default_factor(resource: Resource, end: date, rules: SpecialCase, work: Working) -> Fraction:
    if resource.since is None or resource.since < end:
        factor, why = Fraction(rules.uncalled_factor), "not called in the look-back"
        doubt = f"{resource.resource} has no call or test in the look-back"
        work.gap("incomplete", f"{doubt}, so its performance factor is {show(factor)}")
    elif resource.posted_factor is None:
        factor, why = Fraction(rules.new_factor), "new, and no average factor is given as posted"
        doubt = f"{resource.resource} is new and has no posted_factor"
        work.gap("incomplete", f"{doubt}, so its performance factor is {show(factor)}")
    else:
        factor, why = resource.posted_factor, "new, so the ISO's posted average"
    work.step(_SECTIONS[resource.method], f"{resource.resource}: performance factor", why, factor)
    return factor


def _dmnc(resource: Resource, rules: SpecialCase, work: Working) -> Fraction:
    name, dmnc, site = resource.resource, resource.stated("dmnc_mw"), resource.site_load_mw
    if dmnc < Fraction(rules.least_generator_mw):
        least = show(rules.least_generator_mw)
        work.gap("conflict", f"{name} is rated under the {least} MW that Manual 4.12 asks for")
    if site is None or site >= dmnc:
        return dmnc
    work.step("Manual 4.12.2", f"{name}: DMNC", f"{show(dmnc)} MW, cut to the site's load", site)
    return site
