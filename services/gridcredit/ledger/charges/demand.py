"""26.4.2.7 and 26.4.2.8: DADRP, and each DSASP resource."""

from collections.abc import Iterator
from datetime import date
from functools import lru_cache
from itertools import repeat

from gridcredit.events.demand import (
    AncillaryPrices,
    DadrpMonth,
    DadrpProjection,
    DsaspResource,
    ReferenceBusPrice,
    ReserveActivations,
)
from gridcredit.ledger.charge import Charge, Facts, by, whole
from gridcredit.tariff import dsasp
from gridcredit.tariff.calendar import hours_of
from gridcredit.tariff.dadrp import DadrpRecord, dadrp_component
from gridcredit.tariff.money import ZERO
from gridcredit.tariff.periods import days_of
from gridcredit.tariff.requirement import Component
from gridcredit.tariff.working import Amount, Working


def _dadrp(_: str, facts: Facts, work: Working) -> Amount:
    today = facts.today()
    if today is None:
        return ZERO
    record = DadrpRecord(
        {month: its.mwh for month, its in facts.all(DadrpMonth).items()},
        {day: its.mwh for day, its in facts.all(DadrpProjection).items()},
        {month: its.lbmp for month, its in facts.all(ReferenceBusPrice).items()},
    )
    return dadrp_component(record, today, facts.rule(lambda rules: rules.dadrp), work)


def _dsasp(name: str, facts: Facts, work: Working) -> Amount:
    resource = facts.one(DsaspResource, name)
    if resource is None or not resource.mw or (today := facts.today()) is None:
        return ZERO
    rule = facts.rule(lambda rules: rules.dsasp)
    period = dsasp.like_period(today, rule)
    product: dsasp.Product = "regulation" if resource.service == "regulation" else resource.region
    hours = [hour for month in period for hour in _hours(product, month, facts)]
    differential = dsasp.price_differential(product, period, hours, rule, work)
    if product == "regulation":
        return dsasp.regulation_requirement(resource.mw, differential, rule, work)
    daily: list[int] = []
    for month in period:
        if activations := facts.one(ReserveActivations, month):
            daily += activations.days.values()
        else:
            work.gap("unpriced", f"no reserve_activations event has come for {month}")
    return dsasp.reserves_requirement(resource.mw, differential, daily, rule, work)


def _hours(product: dsasp.Product, month: str, facts: Facts) -> Iterator[dsasp.HourPrices]:
    dam, rt = (facts.all(AncillaryPrices, (market, month)) for market in ("DAM", "RT"))
    for day in days_of(month):
        if day in dam and day in rt:
            yield from zip(getattr(dam[day], product), getattr(rt[day], product), strict=True)
        else:
            yield from repeat((None, None), _hour_count(day))


@lru_cache(maxsize=1024)
def _hour_count(day: date) -> int:
    return len(hours_of(day))


CHARGES = (
    Charge(
        Component.DADRP, "DADRP", {DadrpMonth: whole, DadrpProjection: whole}, _dadrp, stepwise=True
    ),
    Charge(
        Component.DSASP, "DSASP resource", {DsaspResource: by("resource")}, _dsasp, stepwise=True
    ),
)
