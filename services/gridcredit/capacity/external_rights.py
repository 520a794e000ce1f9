"""Manual 4.9.2 and Attachment B: External Installed Capacity Rights, first come, first served."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime
from fractions import Fraction
from typing import NamedTuple

from gridcredit.capacity.amounts import ZERO, Month, Quantity, indexed, total
from gridcredit.capacity.deadlines import Window
from gridcredit.capacity.periods import months_between, period_end, span
from gridcredit.capacity.rules import Auction, Cap, RulesOn
from gridcredit.errors import InputError
from gridcredit.tariff.calendar import add_months, local_text, period_start
from gridcredit.tariff.working import Working, show


@dataclass(frozen=True)
class Right:
    """Rights from an area for whole months, in MW of Installed Capacity."""

    area: str
    icap_mw: Quantity
    first_month: Month
    last_month: Month

    def __post_init__(self) -> None:
        if self.last_month < self.first_month:
            raise InputError("last_month is before first_month")

    def months(self) -> list[date]:
        return months_between(self.first_month, add_months(self.last_month, 1))


@dataclass(frozen=True)
class Request(Right):
    """A request. One that is sent again under the same name replaces it, and loses its place."""

    request: str
    received: datetime
    complete: bool = True


class Award(NamedTuple):
    request: str
    area: str
    requested_mw: Fraction
    awarded_mw: Fraction
    outcome: str


def allocate(
    requests: Sequence[Request],
    held: Sequence[Right],
    kind: Auction,
    window: Window,
    rules_on: RulesOn,
    work: Working,
    auction: date | None = None,
) -> list[Award]:
    """Answer requests in order of receipt. `held` has rights from earlier rounds, or reserved.

    The day of the `auction` decides which Capability Period is on offer. Without it, the day on
    which the window closes does.
    """
    for each in (*held, *requests):
        rules = rules_on(each.first_month).external_rights
        if each.area not in rules.areas:
            raise InputError(f"unknown area {each.area!r}; they are {', '.join(rules.areas)}")
    indexed(requests, lambda it: (it.request, local_text(it.received)), "requests")
    work.step(
        "Manual 4.9.2", "window", f"{local_text(window.opens)} to {local_text(window.closes)}"
    )
    ordered = sorted(requests, key=lambda it: it.received)
    timely = {each.request for each in ordered if window.opens <= each.received <= window.closes}
    latest: dict[str, Request] = {}
    for each in ordered:
        if each.request in timely and each.received > window.resubmit_by:
            work.gap("conflict", f"{each.request} was sent again too late; its earlier form stands")
        else:
            latest.pop(each.request, None)
            latest[each.request] = each
    granted, awards = list(held), []
    for name, each in latest.items():
        mw, outcome = ZERO, _refusal(each, name in timely, kind, auction or window.closes.date())
        if outcome:
            work.step("Manual 4.9.2", name, outcome, mw)
        else:
            rules = rules_on(each.first_month).external_rights
            from_area = [right for right in granted if right.area == each.area]
            area, whole = (
                _left(rules.areas[each.area], from_area, each),
                _left(rules.total, granted, each),
            )
            mw = min(each.icap_mw, area, whole)
            outcome = (
                "accepted"
                if mw == each.icap_mw
                else "in part"
                if mw
                else "rejected: fully subscribed"
            )
            room = f"{show(area)} left from {each.area}, {show(whole)} left in all"
            formula = f"min({show(each.icap_mw)} asked, {room}), {span(each.months())}"
            work.step("Manual 4.9.2", name, formula, mw)
            granted.append(Right(each.area, mw, each.first_month, each.last_month))
        awards.append(Award(name, each.area, each.icap_mw, mw, outcome))
    return awards


def _refusal(request: Request, timely: bool, kind: Auction, auction: date) -> str:
    first, months = request.first_month, request.months()
    period = months_between(period_start(first), period_end(first))
    if not timely:
        return "rejected: outside the request period"
    if not request.complete:
        return "rejected: incomplete"
    if first <= auction:
        return "rejected: its first month has begun"
    offered = period_end(auction) if kind == "strip" else period_start(add_months(auction, 1))
    if period[0] != offered:
        return f"rejected: this auction is for {span(months_between(offered, period_end(offered)))}"
    if kind == "strip" and months != period:
        return "rejected: not for a whole Capability Period"
    if months[-1] > period[-1]:
        return "rejected: it runs past its Capability Period"
    return ""


def _left(cap: Cap, granted: Sequence[Right], request: Request) -> Fraction:
    """Return the room under a cap in the tightest of a request's months."""
    used = max(
        total(each.icap_mw for each in granted if each.first_month <= month <= each.last_month)
        for month in request.months()
    )
    return max(Fraction(cap.cap_mw) - Fraction(cap.grandfathered_mw) - used, ZERO)
