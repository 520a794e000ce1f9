"""Attachment K, Figure 2: from an interval meter's readings to the MW of each called hour."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

from gridcredit.capacity.amounts import Quantity, indexed, total
from gridcredit.capacity.special_case_data import Call
from gridcredit.errors import InputError
from gridcredit.tariff.calendar import local_text
from gridcredit.tariff.working import Working, show

_MINUTES = 60
_MINUTE = timedelta(minutes=1)


@dataclass(frozen=True)
class Reading:
    """A meter's mean MW, or its MWh, over the `minutes` from `time`; or its register at `time`."""

    resource: str
    time: datetime
    metered_mw: Quantity | None = None
    energy_mwh: Quantity | None = None
    cumulative_mwh: Quantity | None = None
    minutes: int = 15

    def __post_init__(self) -> None:
        given = [it is not None for it in (self.metered_mw, self.energy_mwh, self.cumulative_mwh)]
        if not any(given) or all(given[:2]):
            raise InputError("give metered_mw, energy_mwh or cumulative_mwh")
        if self.minutes < 1 or _MINUTES % self.minutes:
            raise InputError("minutes must divide an hour")
        if self.time.minute % self.minutes or self.time.second:
            raise InputError(f"time does not begin an interval of {self.minutes} minutes")


class _Interval(NamedTuple):
    start: datetime
    minutes: int
    mwh: Fraction


def with_readings(
    calls: Sequence[Call],
    readings: Sequence[Reading],
    required: Collection[tuple[str, datetime]],
    work: Working,
) -> list[Call]:
    """Give each call its metered MW. An hour that is due and not wholly read is forced out."""
    hours = _by_hour(readings)
    metered = {each.resource for each in readings}
    results = []
    for call in calls:
        key = call.resource, call.hour.astimezone(UTC)
        place, read = f"{call.resource} at {local_text(call.hour)}", hours.pop(key, [])
        covered = sum(each.minutes for each in read)
        if covered == _MINUTES:
            mw = total(each.mwh for each in read)
            if call.metered_mw not in (None, mw):
                raise InputError(f"{place}: metered_mw is not the {show(mw)} MW of its readings")
            terms = " + ".join(show(each.mwh) for each in read)
            work.step("Manual K", f"{place}: metered MW", f"{terms} MWh in the hour", mw)
            results.append(replace(call, metered_mw=mw))
        elif call.metered_mw is not None or call.forced_out:
            results.append(call)
        elif call.resource in metered or key in required:
            doubt = f"{place} has readings for {covered} of its {_MINUTES} minutes"
            work.gap("incomplete", f"{doubt}, so it counts as forced out")
            results.append(replace(call, forced_out=True))
        else:
            results.append(call)
    if hours:
        work.step(
            "Manual K", "readings", f"{len(hours)} hours are read that do not count as called"
        )
    return results


def _by_hour(readings: Sequence[Reading]) -> dict[tuple[str, datetime], list[_Interval]]:
    indexed(readings, lambda it: (it.resource, local_text(it.time)), "readings")
    meters: dict[str, list[Reading]] = defaultdict(list)
    for each in readings:
        meters[each.resource].append(replace(each, time=each.time.astimezone(UTC)))
    hours: dict[tuple[str, datetime], list[_Interval]] = defaultdict(list)
    for name, rows in meters.items():
        intervals = _intervals(sorted(rows, key=lambda it: it.time))
        for one, following in pairwise(intervals):
            if one.start + one.minutes * _MINUTE > following.start:
                raise InputError(f"{name}: readings overlap at {local_text(following.start)}")
        for interval in intervals:
            hours[name, interval.start.replace(minute=0)].append(interval)
    return hours


def _intervals(rows: list[Reading]) -> list[_Interval]:
    """Return one meter's intervals. Two registers make one if they lie within the same hour."""
    intervals = []
    for row, following in zip(rows, [*rows[1:], None], strict=True):
        if row.metered_mw is not None:
            mwh = row.metered_mw * row.minutes / _MINUTES
            intervals.append(_Interval(row.time, row.minutes, mwh))
        elif row.energy_mwh is not None:
            intervals.append(_Interval(row.time, row.minutes, row.energy_mwh))
        elif following and row.cumulative_mwh is not None and following.cumulative_mwh is not None:
            minutes = (following.time - row.time) // _MINUTE
            if row.time.minute + minutes > _MINUTES:
                continue
            if (mwh := following.cumulative_mwh - row.cumulative_mwh) < 0:
                at = local_text(following.time)
                raise InputError(f"{row.resource}: cumulative_mwh falls at {at}")
            intervals.append(_Interval(row.time, minutes, mwh))
    return intervals
