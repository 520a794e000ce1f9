"""Years of two customers' business in few events, and mistakes that reach far back into them."""

import json
from datetime import UTC, date, datetime, time, timedelta
from random import Random

from gridcredit.events.release import Release, with_release
from gridcredit.files.rulebook import rules_from_texts
from gridcredit.tariff.calendar import add_months, month_of
from tests.support import events as make

CUSTOMERS = ("ACME", "BOLT")
FIRST_DAY = date(2024, 1, 1)
SHORT_RULES = rules_from_texts(
    (
        """
        name = "Short look-backs"
        effective = 2000-01-01
        import_exemption = { section = "test", months = 1, longer_months = 2 }
        tcc_mark_to_market = { section = "test", days = 10 }
        energy = { section = "test", recent_days = 4 }
        """,
    )
)
_DAY = timedelta(days=1)


def standing(ledger):
    """Each position that has an amount or a gap."""
    return {
        (name, it.name): (it.cents, it.gaps)
        for name, book in ledger.books.items()
        for it in book.positions()
        if it.cents or it.gaps
    }


class LongStory:
    """`told` has every event so far. Unless `steady`, records have holes and long silences."""

    def __init__(self, seed, *, steady=False):
        self._steady = steady
        self.random = Random(seed)
        self.today = FIRST_DAY
        self.told = []
        self._silent = set()
        self._now = datetime.combine(FIRST_DAY, time(17), UTC)

    @property
    def now(self):
        return self._now.timestamp()

    def days(self, count):
        """Return the events of the next days, but for their closing."""
        first = len(self.told)
        for _ in range(count):
            self.today += _DAY
            self._now = datetime.combine(self.today, time(17), UTC)
            if self.today.day == 2:
                self._month()
            self._day(self.today - _DAY)
        self._tell("clock", day=str(self.today))
        return self.told[first:]

    def closing(self):
        return self._tell("closed_through", day=str(self.today - 3 * _DAY))

    def mistake(self):
        """Return a message that bears on the past. Each type of fact is as likely as another."""
        choose = self.random.choice
        kinds = sorted(
            {it["type"] for it in self.told} - {"retraction", "market_retraction", "bid"}
        )
        kind = choose(kinds)
        old = choose([it for it in self.told if it["type"] == kind])
        past = FIRST_DAY + self.random.randrange((self.today - FIRST_DAY).days - 5) * _DAY
        how = choose(("repeat", "correct", "correct", "lose", "retract", "retract", "other"))
        if how == "repeat":
            return old
        if how == "retract":
            return self.retract(old)
        if how == "other":
            return choose((self.released_bid, self.early_rent, self.set_back))(past)
        return self.restate(old, wins=how == "correct")

    def restate(self, old, *, wins=True):
        """Return another event with the key of an old one, which would move a figure."""
        changed = {name: self._dollars() for name in ("amount", "collateral") if name in old}
        changed |= {
            "auction_closed": {"day": "2030-01-01"},
            "tcc_payment": {"outstanding": "5"},
            "tcc_award": {"first_month": month_of(self.today)},
            "rates": {"vsg": {}},
        }.get(old["type"], {})
        again = self._keep(old | changed)
        if not wins:
            again["time"] = (datetime.fromisoformat(old["time"]) - timedelta(hours=1)).isoformat()
        return again

    def retract(self, old):
        return self._keep(make.retraction(old))

    def set_back(self, past, kind=None):
        return self._tell(kind or self.random.choice(("clock", "closed_through")), day=str(past))

    def early_rent(self, past):
        fields = {"customer": self.random.choice(CUSTOMERS), "amount": self._dollars()}
        return self._tell("congestion_rent", day=str(past - 40 * _DAY), **fields)

    def released_bid(self, past, customer=None):
        bid = self._bid(customer or self.random.choice(CUSTOMERS), past)
        release = Release(of="0" * 16, by="an analyst", time=self._now)
        return with_release(json.dumps(bid).encode(), release)

    def _day(self, day):
        for customer in CUSTOMERS:
            whose = {"customer": customer}
            dated = {"day": str(day), **whose}
            if self._comes("settlement", customer):
                record = {"bids": self.random.randrange(4), "mwh": "10"}
                record["loss_mwh"] = str(self.random.randrange(6))
                self._owed("settlement", 2, scope="external", imports=record, **dated)
                self._owed("payment", scope="external", reference=f"p{day}", **whose)
                if self.random.random() < 0.2:
                    self._bid(customer, day)
            if self._comes("energy_charge", customer):
                self._owed("energy_charge", **dated)
            if (day - FIRST_DAY).days > 45 and self._comes(
                "congestion_rent", customer, holes=0.005
            ):
                self._owed("congestion_rent", 9, **dated)
            if day.weekday() == 0:
                self._owed("congestion_payment", reference=f"c{day}", **whose)
                self._owed("ucap_payment", reference=f"u{day}", **whose)
                self._tell("credit_support", unsecured="0", collateral=self._dollars(), **whose)
        if self._comes("congestion_prices", ""):
            self._tell("congestion_prices", day=str(day), points={"A": 0, "G": self._dollars()})

    def _month(self):
        self._silent = {
            (kind, whose)
            for kind in ("settlement", "energy_charge", "congestion_prices")
            for whose in (*CUSTOMERS, "")
            if self.random.random() < (0.6 if (kind, whose) in self._silent else 0.15)
        }
        month, last = month_of(self.today), month_of(add_months(self.today, -1))
        table = {"ipd": {"PJM": {f"IPD-{n}": self._dollars() for n in range(1, 19)}}, "epd": {}}
        groups = range(1, 73 if self._comes("vsg", "", holes=0.3) else 1)
        table["vsg"] = {f"VSG-{n}": self._dollars() for n in groups}
        self._tell("rates", month=month, vlg={}, **table)
        self._tell("auction_closed", market="tcc", auction=month, day=f"{month}-20")
        for customer in CUSTOMERS:
            whose = {"customer": customer}
            self._owed("energy_month", 20, month=last, **whose)
            self._owed("wtsc_month", month=last, **whose)
            self._owed("ucap_purchase", 9, reference=month, month=month, **whose)
            terms = {"side": "purchase", "term": "one_month", "mw": "2", "price": "900", **whose}
            self._tell("tcc_bid", auction=month, bid="1", **terms)
            self._tell("tcc_award", tcc=month, poi="G", pow="A", first_month=month, **terms)
            if self._comes("tcc_payment", customer, holes=0.1):
                self._tell("tcc_payment", tcc=month, day=str(self.today), **whose)
            # Imports that wait for their day read the exemption and the rates.
            self._bid(customer, self.today + 20 * _DAY)
            self._bid(customer, self.today + 20 * _DAY, "virtual_supply")

    def _bid(self, customer, day, kind="import"):
        hour = f"{day}T17:00:00Z"
        return self._keep(make.bid(f"{kind}{day}", kind, (10, 5), customer=customer, hour=hour))

    def settle_the_rest(self):
        """Return settlements for the past days that have bids and lack them."""
        first = len(self.told)
        settled = {(it["customer"], it["day"], it["scope"]) for it in self.all("settlement")}
        for bid in self.all("bid"):
            scope = "external" if bid["kind"] == "import" else "virtual"
            key = bid["customer"], bid["hour"][:10], scope
            if key not in settled and key[1] < str(self.today - _DAY):
                settled.add(key)
                self._owed("settlement", customer=key[0], day=key[1], scope=scope)
        return self.told[first:]

    def all(self, kind):
        """Return the events of a type that stand or were beaten."""
        undone = {it["event"] for it in self.told if "retraction" in it["type"]}
        return [it for it in self.told if it["type"] == kind and it["id"] not in undone]

    def _comes(self, kind, whose, holes=0.05):
        return self._steady or ((kind, whose) not in self._silent and self.random.random() > holes)

    def _dollars(self, times=1):
        return f"{self.random.randrange(1, 100_000 * times) / 100:.2f}"

    def _owed(self, kind, times=1, **fields):
        return self._tell(kind, amount=self._dollars(times), **fields)

    def _tell(self, kind, **fields):
        return self._keep(make.event(kind, **fields))

    def _keep(self, event):
        self._now += timedelta(milliseconds=1)
        event |= {"id": f"e{len(self.told)}", "time": self._now.isoformat()}
        self.told.append(event)
        return event
