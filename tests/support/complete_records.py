"""Seeded records that lack nothing, one for each component and for the Bidding Requirement.

Each teller yields events. Those that nothing else could show to be missing are marked `optional`:
the fact that opens a record, a customer's own choice, and a record that may still be late.
"""

from datetime import timedelta

from gridcredit.tariff.calendar import hours_of, month_of, month_start
from gridcredit.tariff.periods import days_before, days_of, months_through, period_start, shift
from gridcredit.tariff.tcc_terms import MONTHS
from tests.support.events import event, own
from tests.support.tccs import PATH, award, paid


def optional(fields, when=True):
    return fields | {"optional": when}


def months_back(today, first, last):
    return months_through(shift(month_of(today), -first), shift(month_of(today), -last))


def prior_period(today):
    first = shift(period_start(month_of(today)), -12)
    return months_through(first, shift(first, 5))


def energy(random, today):
    is_new = random.random() < 0.3
    if is_new:
        yield own("energy_terms", new_customer={"peak_load": 1, "average_price": 40})
    for month in () if is_new else prior_period(today):
        yield own("energy_month", month=month, amount=random.randint(1, 40) * 1000)
    days = days_before(today, 12)[: random.choice([11, 12])]
    for day in days:
        charge = own("energy_charge", day=str(day), amount=random.randint(500, 2500))
        yield optional(charge, day == today - timedelta(1))


def wtsc(random, today):
    for month in months_through(prior_period(today)[0], shift(month_of(today), -2)):
        yield own("wtsc_month", month=month, amount=random.randint(1, 10**5))


def true_up(random, today):
    yield event("true_up_caps", four_month_percent=random.randint(5, 40), final_percent=5)
    first = random.randint(8, 20)
    for version, last, least in (("initial", 2, 100), ("four_month", 6, 110), ("final", 10, 115)):
        for month in months_back(today, first, last):
            amount = 1000 * random.randint(least, least + 15 * (version != "initial"))
            yield own("monthly_settlement", month=month, version=version, amount=amount)


def former_rmr(random, today):
    months = months_back(today, random.randint(1, 6), 1)
    yield own("rmr_obligation", generator="G", monthly=100, first_month=months[0], months=9)
    for month in months:
        yield own("rmr_repayment", generator="G", month=month, amount=random.randint(0, 130))


def dadrp(random, today):
    """The summers are so alike that an earlier one can set the amount held."""
    months = months_through(f"{today.year - 3}-04", shift(month_of(today), -1))
    for month in months:
        yield own("dadrp_month", month=month, mwh=random.randint(450, 550))
        yield event("reference_bus_price", month=month, lbmp=random.randint(36, 44))


def dsasp(random, today):
    service = random.choice(["reserves", "regulation"])
    yield optional(own("dsasp_resource", resource="R", mw=5, service=service, region="east"))
    first = shift(month_of(today), -12 - (today.month - 1) % 2)
    for month in (first, shift(first, 1)):
        yield event("reserve_activations", month=month, days={f"{month}-09": random.randint(1, 9)})
        for day in days_of(month):
            for market in ("DAM", "RT"):
                prices = [random.randint(0, 99) for _ in hours_of(day)]
                products = dict.fromkeys(("east", "west", "regulation"), prices)
                yield event("ancillary_prices", market=market, day=str(day), **products)


def _sold(random, term, month, day, round=1):
    where = {"term": term, "auction_month": month, "round": round}
    yield event("tcc_round", **where, day=str(day), final=True)
    yield event("tcc_price", **where, **PATH, price=random.randint(-3000, 300))


def _tcc_auctions(random, today):
    """Each monthly auction sells one month, or all that are left of the Capability Period."""
    this, sells_many = month_of(today), random.random() < 0.5
    for month in months_back(today, 30, -2):
        for term, lead in (("two_year", 60), ("one_year", 45), ("six_month", 25)):
            day = month_start(month) - timedelta(lead)
            is_sold = month.endswith("-05") if term == "two_year" else month == period_start(month)
            if is_sold and day <= today:
                yield from _sold(random, term, month, day)
    for round, month in enumerate(months_through(shift(this, -1), shift(this, 1)), 1):
        if (day := month_start(month) - timedelta(12)) <= today:
            for each in months_through(
                month, shift(period_start(month), 5) if sells_many else month
            ):
                yield from _sold(random, "one_month", each, day, round)


def _congestion(random, today, most):
    for day in days_before(today, 91)[: random.choice([90, 91])]:
        prices = event(
            "congestion_prices", day=str(day), points={"A": random.randint(0, most), "G": 0}
        )
        yield optional(prices, day == today - timedelta(1))


def tcc_award(random, today):
    """A TCC in any stage. Its path has no congestion, so the award calculation counts."""
    term = random.choice(["two_year", "two_year", "one_year", "six_month"])
    months = months_back(today, MONTHS[term] - 1, 0)
    first = random.choice(
        [it for it in months if it.endswith("-05") or (term != "two_year" and it.endswith("-11"))]
    )
    yield from (award(term, -500, first), paid())
    yield from _tcc_auctions(random, today)
    yield from map(optional, _congestion(random, today, 0))


def tcc_mark(random, today):
    yield optional(own("grandfathered_tcc", tcc="G", mw=3, first_month="2000-01", **PATH))
    for each in _tcc_auctions(random, today):
        if each["type"] == "tcc_round":
            yield optional(each, each["auction_month"] > month_of(today))
    yield from _congestion(random, today, 90)
    days = days_before(today, 8)[:-1]
    for day in days:
        yield optional(own("congestion_rent", day=str(day), amount=9), day == days[0])
    yield own("congestion_payment", reference="wire", amount=10)


def _spot_auction(random, month, day):
    places = ("NYC", "G-J", "LI", "NYCA")
    curves = {place: {"reference_price": 30, "zero_crossing_percent": 115} for place in places}
    yield event("icap_spot_auction", month=month, day=str(day), curves=curves)
    for lead in (42, 12):
        prices = {place: random.randint(1, 12) for place in places}
        yield event(
            "icap_monthly_prices", month=month, day=str(day - timedelta(lead)), prices=prices
        )
    mw = {place: random.randint(1, 50) for place in places}
    yield own("icap_position", month=month, shares=mw, deficiencies={"NYCA": 2})


def ucap(random, today):
    for month in months_back(today, 3, 0):
        yield from _spot_auction(random, month, month_start(month) - timedelta(5))
        yield own("ucap_purchase", reference=month, month=month, amount=random.randint(50, 99))
    following = shift(month_of(today), 1)
    yield from _spot_auction(random, following, today + timedelta(6))
    yield own("ucap_payment", reference="wire", amount=60)


def bidding(random, today):
    month = shift(month_of(today + timedelta(5)), 1)
    yield optional(
        own("icap_position", month=shift(month, -1), shares={"NYCA": 9}, deficiencies={})
    )
    yield event(
        "icap_spot_auction", month=shift(month, -1), day=str(today - timedelta(27)), curves={}
    )
    yield from _spot_auction(random, month, today + timedelta(random.randint(0, 5)))
    bid = {"auction": "A", "bid": "B", "side": "purchase", "term": "one_year", "mw": 1, "price": 1}
    yield optional(own("tcc_bid", **bid))
    yield optional(own("eta_conversion", auction="A", eta="E", amount=7))
    yield optional(own("icap_authorization", auction="A", amount=7))
    for market in ("tcc", "icap"):
        day = today + timedelta(random.randint(-2, 2))
        yield event("auction_closed", market=market, auction="A", day=str(day))


TELLERS = (energy, ucap, tcc_award, tcc_mark, wtsc, dadrp, dsasp, true_up, former_rmr, bidding)
