"""A customer that sends anything. It knows its own bids and the timetable, and no more."""

from decimal import Decimal

from tests.gate.spending.model import key_of

KINDS = ("export", "export", "wheel", "wheel", "import", "virtual_load", "virtual_supply")
BUSES = ("PJM", "NPX")


class Customer:
    def __init__(self, random, hours):
        self.random, self.hours = random, hours
        self.kinds = random.sample(KINDS, random.choice([1, 1, 2, 3, 7]))
        """Few kinds make its bids meet in pools."""
        self.likes_auctions = random.random() < 0.4
        self.made = []
        """The bids of its accepted batches, standing or not."""

    def batch(self, model, now):
        """More often than not it minds the timetable, or little would be accepted."""
        size, bids = self.random.choice([1, 1, 1, 2, 2, 3]), []
        while len(bids) < size:
            bid = self.any_bid(model)
            if not model.is_closed(bid, now) or self.random.random() < 0.25:
                bids.append(bid)
        return bids

    def any_bid(self, model):
        choice = self.random.choice
        if not self.made or self.random.random() < 0.35:
            in_auction = self.likes_auctions and self.random.random() < 0.4
            return self.auction_bid() if in_auction else self.new_bid()
        old = choice(self.made)
        old = model.bids.get(key_of(old), old)
        if "auction" in old:
            return choice([dict, self.trimmed, self.withdrawn, self.auction_bid])(old)
        ways = [dict, self.trimmed, self.withdrawn, self.revised, self.rerouted, self.beside]
        return choice([*ways, self.in_other_market, self.in_other_market])(old)

    def mwh(self):
        return Decimal(self.random.choice([0, 1, 10, 20, 20, 50, 50, 100, 200]))

    def route(self):
        kind = self.random.choice(self.kinds)
        if kind == "wheel":
            source, sink = self.random.sample(BUSES, 2)
            return {"kind": kind, "source": source, "sink": sink}
        return {"kind": kind, "location": "J" if "virtual" in kind else self.random.choice(BUSES)}

    def on(self, route, name, hour, market):
        choice = self.random.choice
        bid = {"type": "bid", "bid": name, "hour": hour, "market": market}
        bid |= {it: route[it] for it in ("kind", "location", "source", "sink") if it in route}
        if "virtual" in route["kind"]:
            bid["market"] = "DAM"
        if (bid["kind"], market) == ("export", "HAM") and self.random.random() < 0.5:
            return bid | {"cts": choice([[self.mwh()] * 4, [self.mwh() for _ in range(4)]])}
        prices = sorted(self.random.sample([-500, 0, 20, 60, 100, 150], choice([1, 1, 2])))
        return bid | {"blocks": [{"mwh": self.mwh(), "price": it} for it in prices]}

    def new_bid(self):
        choice = self.random.choice
        return self.on(self.route(), choice("ABCDE"), choice(self.hours), choice(["DAM", "HAM"]))

    def revised(self, old):
        return self.on(old, old["bid"], old["hour"], old["market"])

    def in_other_market(self, old):
        return self.on(old, old["bid"], old["hour"], "HAM" if old["market"] == "DAM" else "DAM")

    def rerouted(self, old):
        return self.on(self.route(), old["bid"], old["hour"], self.random.choice(["DAM", "HAM"]))

    def beside(self, old):
        choice = self.random.choice
        return self.on(old, choice("ABCDE"), old["hour"], choice(["DAM", "HAM"]))

    def withdrawn(self, old):
        if "auction" in old:
            return old | {"mw" if "mw" in old else "amount": Decimal(0)}
        return {"type": "bid_withdrawn"} | {it: old[it] for it in ("bid", "hour", "market")}

    def trimmed(self, old):
        """A little less of something, and sometimes another price with it."""
        cut, move = self.random.choice([Decimal("0.01"), 5]), self.random.choice([0, 0, -10, 10])

        def less(amount):
            return max(amount - cut, Decimal(0))

        if "amount" in old:
            return old | {"amount": less(old["amount"])}
        if "mw" in old:
            return old | {"mw": less(old["mw"]), "price": old["price"] + move}
        if "cts" in old:
            return old | {"cts": [less(it) for it in old["cts"]]}
        blocks = [{"mwh": less(it["mwh"]), "price": it["price"] + move} for it in old["blocks"]]
        return old | {"blocks": blocks}

    def auction_bid(self, _=None):
        choice = self.random.choice
        amount = {"auction": "spring", "amount": Decimal(choice([0, 500, 2000, 6000]))}
        terms = {"bid": choice("TU"), "side": choice(["purchase", "sale"]), "term": "one_year"}
        terms |= {"mw": Decimal(choice([0, 1, 2])), "price": choice([-2000, 100, 3000])}
        return choice(
            [
                {"type": "tcc_bid", "auction": "spring", **terms},
                {"type": "tcc_authorization", **amount},
                {"type": "icap_authorization", **amount},
                {"type": "eta_conversion", "eta": "E1", **amount},
            ]
        )
