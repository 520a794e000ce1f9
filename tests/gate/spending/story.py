"""Some days of one customer against an honest ISO, with the law checked at every step.

The ISO closes its markets on time, schedules the bids that stood, and posts the prices by which the
gate judged: RTC and real-time prices equal the DAM's wherever a CTS bid stands. Elsewhere any price
will do, since a curve is judged at its worst. Its facts come late, and in pieces.
"""

import heapq
import itertools
import re
from collections import Counter
from datetime import UTC, date, datetime, time, timedelta
from decimal import Decimal
from random import Random

from tests.gate.spending import model as iso
from tests.gate.spending.customer import Customer
from tests.gate.spending.model import NEW_YORK, Model, close_of

FIRST_DAYS = date(2025, 1, 20), date(2025, 3, 8), date(2025, 7, 30), date(2025, 11, 1)
"""Two run over a change of the clocks, and one over the end of a month."""
CUSTOMER = {"customer": "ACME"}
_WARNING = re.compile(r"(export|wheel)s? (\S+) at (\w+).*up to ([\d,.]+) HAM MWh hold no credit")


class Broken(AssertionError):
    """Its arguments are what went wrong, and the story so far."""


def at(day, hour):
    return datetime.combine(day, time(hour), NEW_YORK).astimezone(UTC)


class Story:
    def __init__(self, seed, service):
        self.random, self.service, self.model = Random(seed), service, Model()
        self.first = self.random.choice(FIRST_DAYS)
        self.now = at(self.first, 0)
        days = self.random.choices([1, 1, 2, 3], k=self.random.choice([1, 2, 3]))
        self.is_far = self.random.random() < 0.15
        """Whether it also bids for a day beyond the outlook."""
        if self.is_far:
            days[0] = 40
        hours = {at(self.first + timedelta(it), self.random.choice([0, 1, 17])) for it in days}
        self.hours = sorted(hours)
        self.customer = Customer(self.random, self.hours)
        self.agenda, self.numbers, self.log = [], itertools.count(1), []
        self.posting = Counter()
        """By hour, the parts of the DAM's results that have yet to come, once one has."""
        self.warned = Counter()
        self.seen = Counter()
        """What has happened, so that a test can tell that the stories do something."""

    async def play(self):
        await self.open_the_book()
        self.plan()
        while self.agenda:
            self.now, _, step, arguments = heapq.heappop(self.agenda)
            await step(*arguments)
            self.check_cover()
        return self.seen

    def later(self, when, step, *arguments):
        heapq.heappush(self.agenda, (when, next(self.numbers), step, arguments))

    def minutes(self, least, most):
        return timedelta(minutes=self.random.randint(least, most))

    def plan(self):
        random, marks = self.random, []
        if self.is_far:
            marks += [at(self.first, 12)] * 20
        for number in (1, 2, 3, 4, 38, 39, 40, 41):
            day = self.first + timedelta(number)
            self.later(at(day, 0) + self.minutes(0, 400), self.set_clock, day)
        for hour in self.hours:
            posted = close_of("DAM", hour) + self.minutes(1, 360)
            self.later(posted, self.run_the_dam, hour)
            self.later(close_of("HAM", hour) + self.minutes(1, 30), self.close_the_ham, hour)
            self.later(hour + self.minutes(61, 200), self.complete, hour)
            marks += [close_of("DAM", hour)] * 4
            marks += [posted + timedelta(hours=2)] * 2 + [close_of("HAM", hour)] * 2 + [hour]
        for _ in range(24):
            near = random.choice(
                [timedelta(seconds=-1), timedelta(0), *[self.minutes(-280, 120)] * 6]
            )
            steps = [self.submit] * 14 + [self.give_back, self.suspend, self.state_conversion]
            self.later(random.choice(marks) + near, random.choice(steps))

    def event(self, type, **fields):
        return {"type": type, "id": f"e{next(self.numbers)}", "time": self.now, **fields}

    async def state(self, type, **fields):
        self.log.append(f"{self.now} {type} {fields}")
        await self.service.state(self.event(type, **fields), self.now)

    def fail(self, what):
        raise Broken(what, "\n".join(self.log))

    # The ISO

    async def open_the_book(self):
        model, choice = self.model, self.random.choice

        def table(name, rate, count):
            return {f"{name}-{number}": rate for number in range(1, count + 1)}

        await self.set_clock(self.first)
        rates = {
            "ipd": {bus: table("IPD", rate, 18) for bus, rate in iso.IPD.items()},
            "epd": {bus: table("EPD", rate, 18) for bus, rate in iso.EPD.items()},
            "vsg": table("VSG", iso.VSG, 72),
            "vlg": table("VLG", iso.VLG, 30),
        }
        await self.service.state(self.event("rates", month="2025-01", **rates), self.now)
        model.unsecured, model.cash = choice([0, 0, 4000]), choice([4000, 8000, 15000])
        await self.state(
            "credit_support", **CUSTOMER, unsecured=model.unsecured, collateral=model.cash
        )
        model.auctions_end = self.first + timedelta(choice([0, 1, 9]))
        for market in ("tcc", "icap"):
            await self.state(
                "auction_closed", market=market, auction="spring", day=model.auctions_end
            )
        extra = 0.3 if self.is_far else self.random.random()
        if extra < 0.2:
            model.for_virtuals = 3000
            await self.state("credit_allocation", **CUSTOMER, markets={"virtual": 3000})
        elif extra < 0.45:
            model.letter = 10_000
            model.letter_expires = self.first + timedelta(35 if self.is_far else 1)
            terms = {"kind": "letter_of_credit", "amount": 10_000, "expires": model.letter_expires}
            await self.state("collateral_instrument", **CUSTOMER, instrument="L", **terms)

    async def set_clock(self, day):
        self.model.today = day
        await self.state("clock", day=day)

    def any_prices(self, *levels):
        return {it: self.random.choice(levels) for it in ("PJM", "NPX", "J")}

    async def run_the_dam(self, hour):
        lbmp = self.any_prices(-10, 0, 20, 60, 100, 150)
        parts = [(self.post_prices, hour, lbmp)]
        for name in [it for it in self.model.routes if it[1] == hour]:
            if bid := self.model.curves(name)[0]:
                mwh = iso.cleared(bid, self.model.price({hour: lbmp}, name))
                parts.append((self.post_schedule, name, mwh))
        self.posting[hour] = len(parts)
        for part in parts:
            self.later(self.now + self.minutes(0, 100), *part)

    async def post_prices(self, hour, lbmp):
        self.model.dam[hour] = lbmp
        self.posting[hour] -= 1
        await self.state("prices", market="DAM", hour=hour, lbmp=lbmp)

    async def post_schedule(self, name, mwh):
        self.model.scheduled[name] = mwh
        self.posting[name[1]] -= 1
        await self.state("dam_schedule", **CUSTOMER, bid=name[0], hour=name[1], mwh=mwh)

    async def close_the_ham(self, hour):
        self.model.rtc[hour] = lbmp = self.model.dam[hour]
        await self.state("ham_closed", hour=hour, rtc={it: [lbmp[it]] * 4 for it in iso.EPD})

    async def complete(self, hour):
        model = self.model
        lbmp = self.any_prices(0, 20, 60, 100, 150)
        if any("cts" in it and it["hour"] == hour for it in model.bids.values()):
            lbmp = {place: max(price, 0) for place, price in model.dam[hour].items()}
        model.rt[hour] = lbmp
        await self.state("prices", market="RT", hour=hour, lbmp=lbmp)
        for name, (kind, _) in model.routes.items():
            if name[1] == hour and "virtual" not in kind:
                model.flowed[name] = mwh = self.flow_of(name, kind)
                await self.state("rt_schedule", **CUSTOMER, bid=name[0], hour=hour, mwh=mwh)
        for (sort, its_hour, where, _), names in model.positions().items():
            if its_hour == hour and (hidden := model.hidden_mwh(sort, names)):
                self.seen["the tariff's exception"] += 1
                if hidden > self.warned[sort, hour, where[0] if sort == "wheel" else where]:
                    self.fail("no decision warned of MWh that hold no credit")

    def flow_of(self, name, kind):
        """Falling short of a DAM schedule costs a real-time price, by which no gate judges."""
        ham, scheduled = self.model.curves(name)[1], self.model.scheduled.get(name, Decimal(0))
        price = self.model.price(self.model.rt, name)
        if ham is None or kind == "import":
            return scheduled
        mwh = sum(ham["cts"]) / 4 if "cts" in ham else iso.cleared(ham, price)
        return max(mwh, scheduled) if price < 0 else mwh

    async def suspend(self):
        market = self.random.choice(["external", "external", "virtual", "tcc", "icap"])
        self.model.suspended = self.model.suspended ^ {market}
        terms = {"market": market, "suspended": market in self.model.suspended}
        await self.state("bidding_suspension", **CUSTOMER, **terms, reason="overdue", by="ann")

    async def state_conversion(self):
        """The ISO itself overdraws nobody."""
        fields = {
            "auction": "spring",
            "eta": "E1",
            "amount": Decimal(self.random.choice([900, 3000])),
        }
        bid = {"type": "eta_conversion", **fields}
        after = self.model.with_bids([bid])
        if self.customer.likes_auctions and self.is_covered(after):
            self.model = after
            self.customer.made.append(bid)
            self.now += timedelta(milliseconds=500)  # Later than any batch of this second.
            await self.state("eta_conversion", **CUSTOMER, **fields)

    # The customer

    def batch_of(self, bids):
        """Its own time is whatever the customer likes."""
        claimed = self.now + self.random.choice([timedelta(0), self.minutes(-2000, 1400)])
        batch = self.event("bid_batch", **CUSTOMER, batch=f"b{next(self.numbers)}", bids=bids)
        return batch | {"time": claimed}

    async def submit(self):
        bids = self.customer.batch(self.model, self.now)
        decision = await self.service.submit(self.batch_of(bids), self.now)
        if decision["decision"] == "rejected" and self.is_owed_acceptance(bids):
            self.log.append(f"{self.now} {bids}: {decision['summary']}")
            self.fail("an honest batch was rejected")
        self.take(bids, decision)

    async def give_back(self):
        """Ask for collateral, and now and then bid at the same moment."""
        model = self.model
        spare = model.cash + model.unsecured - sum(model.needs().values())
        amount = min(self.random.choice([spare, spare, 1000, model.cash]), model.cash)
        if amount <= 0:
            return
        bids = self.customer.batch(model, self.now) if self.random.random() < 0.5 else None
        is_made, decision = await self.service.give_back(
            amount, bids and self.batch_of(bids), self.now
        )
        self.log.append(f"{self.now} return of {amount}: {'made' if is_made else 'refused'}")
        self.seen["return made" if is_made else "return refused"] += 1
        if is_made:
            model.cash -= amount
        if bids:
            self.take(bids, decision)

    def take(self, bids, decision):
        self.log.append(f"{self.now} {bids}: {decision['reason']}")
        self.seen[decision["reason"]] += 1
        if decision["decision"] == "rejected":
            return
        for bid in bids:
            if law := self.model.forbids(bid, self.now):
                self.fail(law)
            self.seen["CTS bid"] += "cts" in bid
        self.model = self.model.with_bids(bids)
        self.customer.made += [it for it in bids if it["type"] != "bid_withdrawn"]
        for sort, hour, bus, mwh in _WARNING.findall("\n".join(decision["warnings"])):
            key = sort, datetime.fromisoformat(hour).astimezone(UTC), bus
            self.warned[key] = max(self.warned[key], Decimal(mwh.replace(",", "")))

    # The law

    def is_covered(self, model):
        return not model.shortfall(model.needs(reserving=True), with_letter=False)

    def is_owed_acceptance(self, bids):
        """A gate that rejected everything would keep the law, so this is the other half."""
        if all(map(self.model.repeats, bids)):
            return True
        if any(self.model.forbids(it, self.now) for it in bids):
            return False
        after = self.model.with_bids(bids)
        return all(map(after.is_priced, bids)) and self.is_covered(after)

    def check_cover(self):
        """While the DAM's results are half in, the requirement may spike."""
        model = self.model
        if any(self.posting.values()):
            return
        if model.shortfall(model.needs(excusing=True)):
            self.fail("the customer is short")
        if model.letter:
            outlasting = model.needs(excusing=True, after=model.letter_expires)
            if model.shortfall(outlasting, with_letter=False):
                self.fail("the customer's bids outlast their support")
