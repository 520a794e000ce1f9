"""The rest of the customers' business: load, capacity, TCCs, demand response and old debts."""

from collections.abc import Iterator, Sequence
from datetime import date, timedelta
from operator import itemgetter
from random import Random
from typing import Any

from gridcredit.simulate.customers import Customer
from gridcredit.simulate.timeline import Phase, Timed, clock_time, timed
from gridcredit.tariff.calendar import hours_of, month_of, month_start
from gridcredit.tariff.dsasp import like_period
from gridcredit.tariff.periods import (
    days_before,
    days_of,
    months_from,
    months_through,
    period_start,
    shift,
)
from gridcredit.tariff.rules import RuleBook

YEARS_OF_RECORDS = 2
_AUCTION_LEAD = timedelta(30)
_SPOT_NOTICE = timedelta(15)
_SPOT_LEAD = timedelta(5)


def other_business(
    seed: int, customers: Sequence[Customer], first: date, last: date, rules: RuleBook
) -> list[Timed]:
    """Return, in time order, all that the other components read from `first` through `last`.

    The customers take the lines of business in turn. If they are few, each takes several.
    """
    teller = _Teller(seed, first, last, rules)
    lines = (teller.load, teller.tccs, teller.capacity, teller.demand, teller.debts)
    events = [*teller.tcc_market(), *teller.capacity_market(), *teller.demand_market()]
    for n in range(max(len(customers), len(lines))):
        events += lines[n % len(lines)](customers[n % len(customers)].name)
    return sorted(events, key=itemgetter(0))


class _Teller:
    def __init__(self, seed: int, first: date, last: date, rules: RuleBook) -> None:
        self.draw = Random(f"{seed} other business").randint
        self.first, self.last, self.rules = first, last, rules
        self.month = month_of(first)
        self.period = period_start(self.month)
        self.auction_day = month_start(self.period) - _AUCTION_LEAD
        self.spot_month = shift(month_of(first + timedelta(4)), 1)
        earliest = shift(self.month, -12 * YEARS_OF_RECORDS)
        count = 12 * (YEARS_OF_RECORDS + last.year - first.year) + last.month - first.month
        self.months = months_from(earliest, count)
        self._told = 0

    def tell(self, on: date, type_: str, /, **fields: Any) -> Timed:
        self._told += 1
        return timed(clock_time(on, 0), Phase.OPENING, type_, str(self._told), **fields)

    def monthly(self, type_: str, month: str, **fields: Any) -> Timed:
        return self.tell(month_start(shift(month, 1)), type_, month=month, **fields)

    def daily(self, type_: str, day: date, **fields: Any) -> Timed:
        return self.tell(day + timedelta(1), type_, day=str(day), **fields)

    def days(self, before: int) -> list[date]:
        return days_before(self.last, (self.last - self.first).days + before)

    def load(self, customer: str) -> Iterator[Timed]:
        draw, size = self.draw, self.draw(20, 60)
        for month in self.months:
            yield self.monthly(
                "energy_month", month, customer=customer, amount=size * draw(2500, 3500)
            )
            yield self.monthly("wtsc_month", month, customer=customer, amount=size * draw(100, 200))
        for day in self.days(max(each.energy.recent_days for each in self.rules.rules)):
            yield self.daily("energy_charge", day, customer=customer, amount=size * draw(90, 140))

    def tccs(self, customer: str) -> Iterator[Timed]:
        tcc, day = {"customer": customer, "tcc": "TCC-1"}, self.auction_day
        terms = {"side": "purchase", "term": "one_year", "mw": self.draw(5, 15), "price": -900}
        yield self.tell(day, "tcc_award", **tcc, **terms, poi="G", pow="A", first_month=self.period)
        yield self.tell(day, "tcc_payment", **tcc, day=str(day))
        auction = f"{shift(self.period, 6)} round 1"
        yield self.tell(self.first, "tcc_bid", customer=customer, auction=auction, bid="1", **terms)

    def tcc_market(self) -> Iterator[Timed]:
        # The auctions that price the one-year TCC: its own, then those of its last months.
        sales = (("one_year", 0, -1000), ("six_month", 6, -550), ("one_month", 11, -90))
        for term, later, price in sales:
            month = shift(self.period, later)
            if (day := month_start(month) - _AUCTION_LEAD) > self.last:
                break
            where = {"auction_month": month, "term": term, "round": 1}
            yield self.tell(day, "tcc_round", **where, day=str(day), final=True)
            yield self.tell(day, "tcc_price", **where, poi="G", pow="A", price=price)
        for day in self.days(max(each.tcc_mark_to_market.days for each in self.rules.rules)):
            yield self.daily("congestion_prices", day, points={"A": 0, "G": self.draw(0, 6)})

    def capacity(self, customer: str) -> Iterator[Timed]:
        bought = {"reference": f"spot {self.month}", "amount": self.draw(200, 600) * 100}
        yield self.tell(self.first, "ucap_purchase", customer=customer, month=self.month, **bought)
        mw = {"shares": {"NYCA": self.draw(20, 60)}, "deficiencies": {"NYCA": self.draw(1, 4)}}
        for told, month, day in self.spot_auctions():
            yield self.tell(told, "icap_position", customer=customer, month=month, **mw)
            if (after := day + timedelta(1)) <= self.last:
                bought |= {"reference": f"spot {month}"}
                yield self.tell(after, "ucap_purchase", customer=customer, month=month, **bought)

    def spot_auctions(self) -> Iterator[tuple[date, str, date]]:
        """Yield the day on which each is announced, the month that it sells, and its day."""
        yield self.first, self.spot_month, self.first + timedelta(4)
        month = shift(self.spot_month, 1)
        while (told := month_start(month) - _SPOT_NOTICE) <= self.last:
            yield told, month, month_start(month) - _SPOT_LEAD
            month = shift(month, 1)

    def capacity_market(self) -> Iterator[Timed]:
        curves = {"NYCA": {"reference_price": "8.50", "zero_crossing_percent": 112}}
        prices = {"NYCA": "2.75"}
        for told, month, day in self.spot_auctions():
            yield self.tell(told, "icap_spot_auction", month=month, day=str(day), curves=curves)
            yield self.tell(told, "icap_monthly_prices", month=month, day=str(told), prices=prices)

    def demand(self, customer: str) -> Iterator[Timed]:
        for month in self.months:
            yield self.monthly("dadrp_month", month, customer=customer, mwh=self.draw(300, 700))
        for service in ("reserves", "regulation"):
            resource = {"resource": f"{service} plant", "service": service, "region": "east"}
            mw = self.draw(2, 12)
            yield self.tell(self.first, "dsasp_resource", customer=customer, mw=mw, **resource)

    def demand_market(self) -> Iterator[Timed]:
        draw = self.draw
        for month in self.months:
            yield self.monthly("reference_bus_price", month, lbmp=draw(28, 52))
        # The records may begin in a summer, whose average price needs its earlier months too.
        for month in months_through(period_start(self.months[0]), shift(self.months[0], -1)):
            yield self.monthly("reference_bus_price", month, lbmp=40)
        days = (*self.days(0), self.last)
        like = {month for day in days for month in like_period(day, self.rules.on(day).dsasp)}
        for month in sorted(like):
            yield self.monthly("reserve_activations", month, days={f"{month}-09": draw(1, 3)})
            for day in days_of(month):
                for market, most in (("DAM", 9), ("RT", 25)):
                    names = ("east", "west", "regulation")
                    prices = {name: [draw(0, most) for _ in hours_of(day)] for name in names}
                    yield self.daily("ancillary_prices", day, market=market, **prices)

    def debts(self, customer: str) -> Iterator[Timed]:
        caps = {"four_month_percent": 20, "final_percent": 5}
        yield self.tell(self.first, "true_up_caps", **caps)
        for n, month in enumerate(self.months):
            hundreds = self.draw(300, 500)
            for version, later, percent in (
                ("initial", 0, 100),
                ("four_month", 4, 113),
                ("final", 8, 115),
            ):
                if n + later < len(self.months):
                    fields = {"customer": customer, "month": month, "version": version}
                    day = month_start(shift(month, later + 1))
                    yield self.tell(day, "monthly_settlement", **fields, amount=hundreds * percent)
        term = {"generator": "OLD MILL", "first_month": self.month, "months": 14}
        monthly = self.draw(20, 60) * 100
        yield self.tell(self.first, "rmr_obligation", customer=customer, monthly=monthly, **term)
