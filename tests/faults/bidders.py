"""Customers who bid through the gate, and what must be true of its decisions.

Each bid is a wheel of 1 MWh, which needs its price in credit. So the promises are checked by
adding up prices, with no ledger. One virtual bid needs a rate, and has the price 0.
"""

import json

from tests.faults.promises import check_copies, require
from tests.support.events import encoded, event, needing, retraction, support
from tests.support.gate import batch, wheel

SUPPORT = 1000
ONLY_BATCHES = ("G0", "G3")
"""Nothing else moves their figures, so any excess is the gate's doing."""
ERRING = "G1"
"""It also has a plain bid that is later than its batches, and a batch that is retracted."""
SWAPPING = "G4"
"""It swaps a wheel for a virtual bid, which frees credit only once the rate has fallen, and bids
that credit again at once. So two owners can differ on whether the swap lowers its requirement."""
_HOUR = "2024-11-08T00:00:00Z"
_TIME = "2024-11-06T00:00:00Z"


class Bidders:
    def __init__(self, chance, count):
        self.refused = 0
        """How many batches reuse a name for other bids."""
        self._chance = chance
        self._batches, self._others, self._answers = {}, [], []
        self._in_order = []
        for n in range(count):
            self._add(n)
        if count:
            others = [support(SUPPORT, 0, name) for name in (*ONLY_BATCHES, ERRING)]
            others += [retraction(it) for it in self._in_order if it["customer"] == ERRING][:1]
            others = [each | {"time": _TIME} for each in others]
            later = {"bid": "W0", "hour": _HOUR, "time": "2024-11-06T06:00:00Z"}
            others.append(needing(100, customer=ERRING, **later))
            self._others = [each | {"id": f"gate-{n}"} for n, each in enumerate(others)]

    def _add(self, n):
        chance = self._chance
        if n > 3 and chance.random() < 0.2:
            again = chance.choice(list(self._batches.values())) | {"id": f"again-{n}"}
            if chance.random() < 0.3:
                again |= {"bids": [wheel("other", n, hour=_HOUR)]}
                self.refused += 1
            self._in_order.append(again)
            return
        customer = chance.choice([*ONLY_BATCHES, ONLY_BATCHES[0], ERRING])
        bids = [
            wheel(f"W{chance.randrange(6)}", chance.choice([0, 150, 300, 450, 700]), hour=_HOUR)
            for _ in range(chance.choice([1, 1, 2]))
        ]
        fields = batch(f"b{n}", *bids, customer=customer) | {"id": f"batch-{n}", "time": _TIME}
        self._batches[customer, f"b{n}"] = fields
        self._in_order.append(fields)

    def swap(self):
        """Return the messages of `SWAPPING`: its start, its swap, and all that follows the swap."""
        virtual = {"bid": "V", "hour": "2025-02-03T17:00:00Z", "market": "DAM", "location": "J"}
        virtual |= {"kind": "virtual_supply", "blocks": [{"mwh": "1", "price": "0"}]}
        batches = []
        for name, bids in {
            "first": [wheel("W0", 900, hour=_HOUR)],
            "swap": [wheel("W0", 0, hour=_HOUR), virtual],
            "second": [wheel("W1", 900, hour=_HOUR)],
        }.items():
            batches.append(batch(name, *bids, customer=SWAPPING) | {"id": name, "time": _TIME})
            self._batches[SWAPPING, name] = batches[-1]
        credit = support(SUPPORT, 0, SWAPPING) | {"id": "swap-support", "time": _TIME}
        high, low = _rates("2000", _TIME), _rates("0", "2024-11-06T01:00:00Z")
        self._others += [credit, high, low]
        acts = [credit, high, batches[0]], [batches[1]], [low, batches[2]]
        return [[encoded(each) for each in act] for act in acts]

    def mixed_into(self, messages):
        """The batches keep their order, and come in bursts. Support tends to come first."""
        mixed, chance = list(messages), self._chance
        bursts = [chance.randint(len(mixed) // 4, len(mixed)) for _ in range(4)]
        places = sorted(chance.choice(bursts) for _ in self._in_order)
        for place, fields in reversed(list(zip(places, self._in_order, strict=True))):
            mixed.insert(place, encoded(fields))
        for fields in self._others:
            early = fields["type"] == "credit_support"
            mixed.insert(chance.randint(0, len(mixed) // (4 if early else 1)), encoded(fields))
        return mixed

    def note_answers(self, commit):
        """Take a commit that Redis has accepted. Whoever asks is given the decisions in it."""
        at = 4
        for key in commit.keys[1:]:
            count = commit.arguments[at + 1]
            if key == commit.lease.keys.decisions:
                self._answers.append(json.loads(commit.arguments[at + 1 + count]))
            at += 2 + count

    def check(self, published, faults, *, one_history):
        """Return the messages that the book must have had, by the decisions that hold."""
        first = {}
        for decision in published:
            first.setdefault((decision["customer"], decision["batch"]), decision)
        require(first.keys() == self._batches.keys(), "every batch gets a decision")
        answered = {(it["customer"], it["batch"]) for it in self._answers}
        require(answered == first.keys(), "every decision can be asked for")
        for answer in self._answers:
            holds = first[answer["customer"], answer["batch"]]
            require(answer == holds, f"no decision changes: {holds} became {answer}")
        if one_history:
            check_copies(published, "customer", "batch")
        faults.update(f"batch: {it['reason']}" for it in first.values())
        faults["void decision"] += sum(it not in first.values() for it in published)
        for customer in (*ONLY_BATCHES, SWAPPING):
            self._check_room(customer, first)
        entered = [bid for key, it in first.items() for bid in _entered(self._batches[key], it)]
        return [encoded(each) for each in (*self._others, *entered)]

    def _check_room(self, customer, decisions):
        """Batches that were pooled count together, so the room is checked after the last."""
        prices, left = {}, 0
        for key, fields in self._batches.items():
            decision = decisions[key]
            if key[0] == customer and decision["decision"] == "accepted":
                for bid in fields["bids"]:
                    prices[bid["bid"]] = int(bid["blocks"][0]["price"]) if "blocks" in bid else 0
                left = (left or decision["pooled"]) - 1
                fits = left or sum(prices.values()) <= SUPPORT
                require(fits, f"no accepted batch overdraws: {key} leaves {prices}")
        require(sum(prices.values()) <= SUPPORT, f"no accepted batch overdraws: {prices}")


def _rates(rate, time):
    groups = {f"VSG-{n}": rate for n in range(1, 73)}
    return event("rates", id=rate, time=time, month="2025-02", ipd={}, epd={}, vsg=groups, vlg={})


def _entered(fields, decision):
    for number, bid in enumerate(fields["bids"] if decision["decision"] == "accepted" else (), 1):
        time = decision["retimed"].get(str(number), fields["time"])
        yield {
            "type": "bid",
            "id": fields["id"],
            "time": time,
            "customer": fields["customer"],
        } | bid
