"""Short ways to write events. Unless told otherwise each is later than the one before."""

import itertools
import json
from datetime import UTC, datetime, timedelta
from pathlib import Path

from gridcredit.events import parse_event
from gridcredit.files.rulebook import load_rules
from gridcredit.ledger import Ledger

HOUR = "2024-07-10T12:00:00-04:00"
"""A summer weekday's HB12: IPD-2 and EPD-2 at a bus, VSG-14 and VLG-9 in zone J."""
DAY = HOUR[:10]
_START = datetime(2024, 8, 1, tzinfo=UTC)
_numbers = itertools.count(1)


def event(type, **fields):
    number = next(_numbers)
    time = (_START + timedelta(seconds=number)).isoformat()
    return {"type": type, "id": f"e{number}", "time": time, **fields}


def _of_transaction(type, bid, /, **fields):
    return event(type, **{"customer": "ACME", "bid": bid, "hour": HOUR, **fields})


def bid(name, kind, /, *blocks, **fields):
    """`blocks` are (MWh, price). Externals are at PJM, wheels NPX to PJM, virtuals in zone J."""
    path = {"location": "J" if kind.startswith("virtual") else "PJM"}
    if kind == "wheel":
        path = {"source": "NPX", "sink": "PJM"}
    curve = {"blocks": [{"mwh": str(mwh), "price": str(price)} for mwh, price in blocks]}
    given = {"market": "DAM", "kind": kind, **path, **({} if "cts" in fields else curve), **fields}
    return _of_transaction("bid", name, **given)


def withdrawn(name, market="DAM", **fields):
    return _of_transaction("bid_withdrawn", name, market=market, **fields)


def scheduled(name, mwh, **fields):
    return _of_transaction("dam_schedule", name, mwh=str(mwh), **fields)


def flowed(name, mwh, **fields):
    return _of_transaction("rt_schedule", name, mwh=str(mwh), **fields)


def prices(market, hour=HOUR, **lbmp):
    return event("prices", market=market, hour=hour, lbmp={k: str(v) for k, v in lbmp.items()})


def rates(month="2024-07", ipd="12", epd="9", vsg="20", vlg="15", **fields):
    """A table with the rates of `HOUR`. `None` leaves one out."""

    def group(name, rate):
        return {} if rate is None else {name: rate}

    return event(
        "rates",
        month=month,
        ipd={"PJM": group("IPD-2", ipd)},
        epd={"PJM": group("EPD-2", epd)},
        vsg=group("VSG-14", vsg),
        vlg=group("VLG-9", vlg),
        **fields,
    )


def settlement(scope, amount, day=DAY, **fields):
    given = {"customer": "ACME", "scope": scope, "day": day, "amount": str(amount), **fields}
    return event("settlement", **given)


def payment(scope, reference, amount, **fields):
    given = {"customer": "ACME", "scope": scope, "reference": reference, **fields}
    return event("payment", amount=str(amount), **given)


def support(unsecured, collateral, customer="ACME"):
    amounts = {"unsecured": str(unsecured), "collateral": str(collateral)}
    return event("credit_support", customer=customer, **amounts)


def own(type, **fields):
    """An event of ACME's."""
    return event(type, **{"customer": "ACME", **fields})


def clock(day):
    return event("clock", day=str(day))


def rule_set(*files, by="ann", **fields):
    return event("rule_set", files=files, by=by, **fields)


def encoded(fields):
    return fields if isinstance(fields, bytes) else json.dumps(fields).encode()


def write_events(path, events):
    path.write_bytes(b"".join(encoded(each) + b"\n" for each in events))
    return path


def examples():
    """Return the lines of all the shipped examples, which use every component."""
    paths = sorted((Path(__file__).parents[2] / "schemas/examples").glob("*.jsonl"))
    return [line for path in paths for line in path.read_bytes().splitlines()]


class Story:
    """A ledger that is repriced after every event, as a lightly loaded monitor's is."""

    def __init__(self, *events, rules=None):
        self.ledger = Ledger(rules or load_rules())
        self.moved = []
        self.then(*events)

    def then(self, *events):
        """Apply events, and return ACME's Operating Requirement."""
        self.moved = []
        for each in events:
            self.ledger.apply(parse_event(encoded(each)))
            self.moved += self.ledger.reprice()
        return self.report().get("ACME", {}).get("operating_requirement")

    def report(self):
        return {name: totals.to_json() for name, totals in self.ledger.totals().items()}

    def component(self, name, *events):
        """Apply events, and return one of ACME's components."""
        self.then(*events)
        return self["components"][name]

    def bidding(self, *events):
        """Apply events, and return ACME's Bidding Requirement."""
        self.then(*events)
        return self["bidding_requirement"]

    def gaps(self):
        """Return the details of ACME's gaps."""
        self.ledger.reprice()
        positions = self.ledger.books["ACME"].positions()
        return [f"{gap.kind}: {gap.detail}" for each in positions for gap in each.gaps]

    def __getitem__(self, field):
        return self.report()["ACME"][field]


def needing(dollars, **fields):
    """A bid that needs this much credit, with no rate. Each replaces the one before."""
    return bid("W", "wheel", (1, dollars), **fields)


def retraction(of, reason="a mistake", **fields):
    """The event that takes another back."""
    whose = {"customer": of["customer"]} if "customer" in of else {}
    kind = "retraction" if whose else "market_retraction"
    return event(kind, **{"event": of["id"], "reason": reason, **whose, **fields})
