"""Seeded events that collide on purpose: few keys, few times, few ids."""

import random

from tests.support.business_stories import tell_business

HOURS = [
    "2024-10-31T23:00:00-04:00",
    "2024-11-01T03:00:00Z",  # The same hour.
    "2024-11-03T01:00:00-04:00",
    "2024-11-03T01:00:00-05:00",
    "2024-11-04T12:00:00-05:00",
]
DAYS = ["2024-10-31", "2024-11-03", "2024-09-10", "2024-10-15", "2024-06-01", "2024-08-20"]
BUSES = ["PJM", "NPX"]
ZONES = ["J", "N.Y.C.", "A"]


def random_story(seed, customers=2, length=150, business=0, only=()):
    """Return valid events. `business` more are of the other components and the clock."""
    chance = random.Random(seed)
    story = [_Teller(chance, customers).tell() for _ in range(length)]
    for _ in range(business):
        teller = _Teller(chance, customers)
        story.insert(chance.randint(0, len(story)), teller.stamp() | tell_business(teller, only))
    return story


class _Teller:
    def __init__(self, chance, customers):
        self.pick = chance.choice
        self.chance = chance
        self.customer = f"C{chance.randrange(customers)}"

    def tell(self):
        weights = {
            self.bid: 30,
            self.bid_withdrawn: 4,
            self.dam_schedule: 12,
            self.rt_schedule: 12,
            self.prices: 10,
            self.ham_closed: 3,
            self.rates: 3,
            self.settlement: 3,
            self.payment: 2,
            self.credit_support: 2,
        }
        [kind] = self.chance.choices(list(weights), list(weights.values()))
        return {"type": kind.__name__, **self.stamp(), **kind()}

    def stamp(self):
        time = self.pick(
            ["2024-11-05T12:00:00Z", "2024-11-05T07:00:00-05:00", "2024-11-06T00:00:00Z"]
        )
        return {"id": self.pick("abé"), "time": time}

    def quantity(self):
        return self.pick(["0", "10", "10.0", f"{self.chance.randrange(90_000) / 1000:.3f}"])

    def price(self):
        return self.pick(["0", "25", f"{self.chance.randrange(-5000, 30_000) / 100:.2f}"])

    def transaction(self):
        return {"customer": self.customer, "bid": self.pick("PQR"), "hour": self.pick(HOURS)}

    def bid(self):
        kind = self.pick(["import", "export", "export", "wheel", "virtual_supply", "virtual_load"])
        fields = {"kind": kind, "market": self.pick(["DAM", "HAM"]), "location": self.pick(BUSES)}
        if kind == "wheel":
            fields |= {"location": None, "source": self.pick(BUSES), "sink": self.pick(BUSES)}
        elif kind.startswith("virtual"):
            fields |= {"market": "DAM", "location": self.pick(ZONES)}
        if (kind, fields["market"]) == ("export", "HAM") and self.chance.random() < 0.4:
            return self.transaction() | fields | {"cts": [self.quantity() for _ in range(4)]}
        blocks = range(self.chance.randint(1, 3))
        curve = [{"mwh": self.quantity(), "price": self.price()} for _ in blocks]
        return self.transaction() | fields | {"blocks": curve}

    def bid_withdrawn(self):
        return self.transaction() | {"market": self.pick(["DAM", "HAM"])}

    def dam_schedule(self):
        return self.transaction() | {"mwh": self.quantity()}

    def rt_schedule(self):
        return self.dam_schedule()

    def prices(self):
        lbmp = {bus: self.price() for bus in self.pick([BUSES, BUSES, BUSES[:1]])}
        return {"market": self.pick(["DAM", "RT"]), "hour": self.pick(HOURS), "lbmp": lbmp}

    def ham_closed(self):
        return {
            "hour": self.pick(HOURS),
            "rtc": {self.pick(BUSES): [self.price() for _ in range(4)]},
        }

    def rates(self):
        def some(table, count):
            numbers = (n for n in range(1, count + 1) if self.chance.random() < 0.7)
            return {f"{table}-{n}": self.quantity() for n in numbers}

        return {
            "month": self.pick(["2024-09", "2024-10", "2024-11", "2024-12"]),
            "ipd": {bus: some("IPD", 18) for bus in BUSES},
            "epd": {bus: some("EPD", 18) for bus in BUSES},
            "vsg": some("VSG", 72),
            "vlg": some("VLG", 30),
        }

    def amount(self):
        scope = self.pick(["external", "virtual"])
        return {
            "customer": self.customer,
            "scope": scope,
            "amount": self.price() + self.pick(["", "5"]),
        }

    def settlement(self):
        imports = {"bids": self.pick([0, 30, 50]), "mwh": "200", "loss_mwh": self.quantity()}
        return self.amount() | {"day": self.pick(DAYS), "imports": self.pick([imports, None])}

    def payment(self):
        return self.amount() | {"reference": self.pick("xy")}

    def credit_support(self):
        return {
            "customer": self.customer,
            "unsecured": self.quantity(),
            "collateral": self.quantity(),
        }
