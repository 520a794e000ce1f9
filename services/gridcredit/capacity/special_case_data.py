"""Attachment J 3.3: what is known of Special Case Resources, and what they pledged and gave."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from fractions import Fraction
from typing import Literal

from gridcredit.capacity.amounts import ZERO, Hour, Month, Portion, Quantity, indexed, mean
from gridcredit.capacity.periods import latest_run, span
from gridcredit.capacity.rules import SpecialCase
from gridcredit.errors import InputError
from gridcredit.tariff.calendar import add_months, local_text, market_day, month_of, season_of
from gridcredit.tariff.working import Working, show


@dataclass(frozen=True)
class Resource:
    """A commitment for the month. `since` is when the resource began to serve, if lately."""

    resource: str
    method: Literal["load", "generator"]
    loss_factor: Portion
    aggregation: str | None = None
    since: date | None = None
    posted_factor: Portion | None = None
    apmd_mw: Quantity | None = None
    cmd_mw: Quantity | None = None
    dmnc_mw: Quantity | None = None
    cgo_mw: Quantity | None = None
    site_load_mw: Quantity | None = None

    def stated(self, field: Literal["cmd_mw", "dmnc_mw", "cgo_mw"]) -> Fraction:
        """Return a figure that the resource's method cannot do without."""
        value: Fraction | None = getattr(self, field)
        if value is None:
            raise InputError(f"{self.resource} is a {self.method} resource, so it needs {field}")
        return value


@dataclass(frozen=True)
class Call:
    """An hour that a resource was called for. `metered_mw` is its demand or generator output.

    The pledge is that of the month, unless the hour has its own.
    """

    resource: str
    hour: Hour
    metered_mw: Quantity | None = None
    forced_out: bool = False
    auxiliary_mw: Quantity = ZERO
    apmd_mw: Quantity | None = None
    cmd_mw: Quantity | None = None
    cgo_mw: Quantity | None = None


@dataclass(frozen=True)
class Peak:
    """A resource's greatest one-hour demand in a month."""

    resource: str
    month: Month
    peak_mw: Quantity


class Pledges:
    """The pledges that bear on one month's UCAP."""

    def __init__(self, month: date, peaks: Iterable[Peak], rules: SpecialCase, work: Working):
        self.start = add_months(month, -rules.look_back.first)
        self.end = add_months(month, 1 - rules.look_back.last)
        self._runs = {each: latest_run(run, self.end) for each, run in rules.peak_months.items()}
        self._run = latest_run(rules.peak_months[season_of(month)], month)
        self._peaks = indexed(peaks, lambda it: (it.resource, month_of(it.month)), "peaks")
        self._metered = {name for name, _ in self._peaks}
        self._work = work

    def ice(self, resource: Resource) -> Fraction:
        """Return the month's pledge, which is its Installed Capacity Equivalent."""
        name = resource.resource
        if resource.method == "generator":
            ice = resource.stated("cgo_mw")
            self._work.step("J 3.3(c)(2)", f"{name}: ICE", "Contracted Generator Output", ice)
            return ice
        apmd, cmd = resource.apmd_mw, resource.stated("cmd_mw")
        if apmd is None:
            apmd = self._average(name, self._run)
            self._work.step("J 3.3(a)", f"{name}: APMD", f"mean peak, {span(self._run)}", apmd)
        formula = f"APMD {show(apmd)} − CMD {show(cmd)}"
        if apmd < cmd:
            raise InputError(f"{name} pledges less than nothing: {formula}")
        self._work.step("J 3.3(c)(1)", f"{name}: ICE", formula, apmd - cmd)
        return apmd - cmd

    def performed(self, resource: Resource, call: Call) -> tuple[Fraction, Fraction]:
        """Return the MW achieved in a called hour, and the MW pledged for it."""
        place = f"{call.resource} at {local_text(call.hour)}"
        metered = call.metered_mw
        if metered is None and not call.forced_out:
            raise InputError(f"{place} needs metered_mw, or forced_out")
        if resource.method == "generator":
            pledged = resource.stated("cgo_mw") if call.cgo_mw is None else call.cgo_mw
            achieved = (metered or ZERO) - call.auxiliary_mw
        else:
            apmd = self._hourly_apmd(resource, call)
            pledged = apmd - (resource.stated("cmd_mw") if call.cmd_mw is None else call.cmd_mw)
            achieved = apmd - (metered or ZERO)
        if pledged <= 0:
            raise InputError(f"{place} was called, but its pledge is {show(pledged)} MW")
        return ZERO if call.forced_out else achieved, pledged

    def _hourly_apmd(self, resource: Resource, call: Call) -> Fraction:
        if call.apmd_mw is not None:
            return call.apmd_mw
        name, run = resource.resource, self._runs[season_of(market_day(call.hour))]
        if resource.apmd_mw is None or name in self._metered:
            return self._average(name, run)
        if run != self._run:
            doubt = f"{name} has no peaks for {span(run)}, so its calls use this month's APMD"
            self._work.gap("incomplete", doubt)
        return resource.apmd_mw

    def _average(self, name: str, run: list[date]) -> Fraction:
        keys = [(name, month_of(month)) for month in run]
        if missing := [key[1] for key in keys if key not in self._peaks]:
            raise InputError(f"{name} needs apmd_mw, or its peak demand in {', '.join(missing)}")
        return mean([self._peaks[key].peak_mw for key in keys])
