"""Manual 4.12.5: the hours that a notice requires, and those in which a resource is forced out."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta

from gridcredit.capacity.amounts import Quantity
from gridcredit.capacity.rules import SpecialCase
from gridcredit.capacity.special_case_data import Call, Pledges, Resource
from gridcredit.errors import InputError
from gridcredit.tariff.calendar import local_text
from gridcredit.tariff.working import Working, show

_SECTION = "Manual 4.12.5"
_HOUR = timedelta(hours=1)


@dataclass(frozen=True)
class CallNotice:
    """The ISO's two-hour notice. `allowed_hours` is the longer time that a petition has won."""

    resource: str
    notice: datetime
    end: datetime
    start: datetime | None = None
    allowed_hours: Quantity | None = None

    def __post_init__(self) -> None:
        if not self.notice <= (self.start or self.notice) < self.end:
            raise InputError("notice, start and end must come in that order")


Required = dict[tuple[str, datetime], CallNotice]
"""The notice that requires each resource's hour, in UTC."""


def required_hours(
    calls: Sequence[Call], notices: Sequence[CallNotice], rules: SpecialCase, work: Working
) -> tuple[list[Call], Required]:
    """Return the calls with every hour that a notice requires, and without its other hours."""
    required: Required = {}
    for each in notices:
        for hour in _hours(each, rules, work):
            if required.setdefault((each.resource, hour), each) is not each:
                raise InputError(f"two notices for {each.resource} at {local_text(hour)}; keep one")
    kept = {}
    for call in calls:
        hour = call.hour.astimezone(UTC)
        if (call.resource, hour) not in required and any(
            it.resource == call.resource and it.notice - _HOUR < hour < it.end for it in notices
        ):
            place = f"{call.resource} at {local_text(hour)}"
            work.step(_SECTION, place, "left out: its notice does not require this hour")
        else:
            kept[call.resource, hour] = call
    return list(({key: Call(*key) for key in required} | kept).values()), required


def with_forced_outages(
    calls: Sequence[Call],
    required: Required,
    resources: Mapping[str, Resource],
    pledges: Pledges,
    work: Working,
) -> list[Call]:
    """Force out each required hour that is short of its pledge, unless a petition covers it."""
    results = []
    for call in calls:
        notice, out = required.get((call.resource, call.hour.astimezone(UTC))), call.forced_out
        if notice and not out:
            achieved, pledged = pledges.performed(resources[call.resource], call)
            if achieved < pledged:
                minutes = (call.hour.astimezone(UTC) - notice.notice) // timedelta(minutes=1)
                out = minutes >= 60 * (notice.allowed_hours or 0)
                how = "forced out" if out else "forced out by the difference, under its petition"
                short = f"{show(achieved)} of {show(pledged)} MW pledged, so {how}"
                work.step(_SECTION, f"{call.resource} at {local_text(call.hour)}", short)
        results.append(replace(call, forced_out=out))
    return results


def _hours(notice: CallNotice, rules: SpecialCase, work: Working) -> list[datetime]:
    """Return the whole hours from the time allowed to respond, for the lesser of two lengths."""
    ready = notice.notice.astimezone(UTC) + rules.response_hours * _HOUR
    start = max(ready, (notice.start or ready).astimezone(UTC))
    end = min(notice.end.astimezone(UTC), start + rules.required_hours * _HOUR)
    title = f"{notice.resource}: notice of {local_text(notice.notice)}"
    if end <= start:
        work.gap("conflict", f"{title} ends within the {rules.response_hours} hours to respond")
        return []
    work.step(_SECTION, title, f"output is required from {local_text(start)} to {local_text(end)}")
    if start.minute or end.minute:
        work.gap("incomplete", f"{title} requires part of a clock hour, and that part is left out")
    first = start.replace(minute=0, second=0, microsecond=0)
    hours = (first + n * _HOUR for n in range(rules.required_hours + 1))
    return [hour for hour in hours if start <= hour <= end - _HOUR]
