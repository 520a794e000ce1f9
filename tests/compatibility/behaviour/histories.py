"""The histories that are recorded. Changing one changes no test until a release is recorded."""

import json
from datetime import UTC, datetime, timedelta
from random import Random

from tests.compatibility.behaviour.analysts import commands, office
from tests.faults.bidders import Bidders
from tests.faults.mistakes import Mistakes
from tests.support.events import (
    bid,
    clock,
    encoded,
    event,
    examples,
    flowed,
    needing,
    payment,
    prices,
    rates,
    retraction,
    scheduled,
    settlement,
    support,
)
from tests.support.gate import batch, suspension, tcc_bid, wheel
from tests.support.long_story import LongStory
from tests.support.stories import random_story

SHORT_LOOK_BACKS = """name = "Short look-backs"
effective = 2000-01-01
import_exemption = { section = "test", months = 1, longer_months = 2 }
tcc_mark_to_market = { section = "test", days = 10 }
energy = { section = "test", recent_days = 4 }
"""


def _last_year(script):
    today = script.time.date()
    return {"from": str(today - timedelta(days=360)), "to": str(today - timedelta(days=1))}


async def read_the_book(script, since, customers=None):
    """Ask every route that answers from the book. `since` is a time within the history."""
    listed = await script.get("customers")
    for path in ("calls", "alerts", "held", "book", "outlook", "next-steps", "files"):
        await script.get(path)
    await script.get("stress", shock=["200", "J=-50%"])
    await script.get("book", at=since)
    await script.get("book", at=since, recorded="true")
    await script.get("statements", **_last_year(script))
    await script.get("activity", from_="2024-01-01")
    for name in customers or [each["customer"] for each in listed["customers"]]:
        for path in ("customer", "explanation", "collateral", "profile", "bidding", "notice"):
            await script.get(path, customer=name)
        await script.get("change", customer=name, from_=since, top=8)
        await script.get("history", customer=name, from_=since)


async def run_the_commands(script, customer, since, rules=""):
    """Run the commands that only read, on the book and on its history as a plain file."""
    await script.write_history()
    await script.run_both(f"replay ./history.jsonl {rules}")
    await script.run_both("status BOOK")
    await script.run_both("verify BOOK")
    await script.run_both(f"explain '{customer}' BOOK")
    await script.run(f"explain '{customer}' --from {since} BOOK")
    await script.run(f"explain '{customer}' --events ./history.jsonl {rules}")
    await script.run_both("stress --shock 150 BOOK")
    await script.run(f"audit book --at {since} BOOK")
    period = "--from {from} --to {to}".format(**_last_year(script))
    await script.run(f"audit statements {period} --csv BOOK")


async def every_type(script):
    """The shipped examples, which have every type of event and every component."""
    lines = sorted(examples(), key=lambda line: datetime.fromisoformat(json.loads(line)["time"]))
    await script.start("2025-10-20T12:00:00Z")
    for first in range(0, len(lines), 12):
        await script.send(*lines[first : first + 12])
    since = "2025-07-14T12:00:00Z"
    await script.start()
    await script.wait("2025-10-20T18:00:00Z")
    await read_the_book(script, since)
    await run_the_commands(script, "Example Trading", since)
    for path in ("customers", "calls", "alerts", "book", "outlook"):
        await script.get(path, format="csv")
    await script.get("stress", shock="100", format="csv")
    await script.get("stress", day="2025-07-15")
    await script.get("activity", from_="2025-01-01", format="csv")
    await script.get("customers", only="short", limit=3)
    await script.get("customers", only="flagged", search="retail")
    await script.get("customers/Example Trading")
    trading = {"customer": "Example Trading"}
    for form in ("text", "csv", "html"):
        await script.get("explanation", format=form, **trading)
        await script.get("change", format=form, from_=since, **trading)
    await script.get("explanation", at=since, component="external", **trading)
    await script.get("explanation", gaps="true", day="2025-07-15", top=1, **trading)
    await script.get("change", from_="2025-10-20T12:30:00Z", recorded="true", **trading)
    await script.get("history", from_=since, format="csv", **trading)
    statement = "customer,component,amount\nExample Trading,virtual,2222\nNobody,energy,5\n"
    await script.post("reconcile", statement, content_type="text/csv", name="iso.csv")
    await script.post("reconcile", statement, content_type="text/csv", at=since, format="csv")
    await script.post("reconcile", "customer\nA\n", content_type="text/csv")
    await script.write("iso.csv", statement)
    await script.run_both(f"reconcile ./iso.csv --at {since} BOOK")


async def collisions(script, seed, start, business):
    """Events that fight over few keys, with mistakes, batches, bad messages and restarts."""
    chance = Random(seed)
    events = random_story(seed, customers=3, length=110, business=business)
    events = [each | {"id": f"{each['id']}{len(encoded(each)) % 23}"} for each in events]
    events += chance.choices(events, k=10)
    for n, day in enumerate(("2024-10-31", "2024-11-03"), 1):
        closing = event("closed_through", day=day, id=f"c{n}", time=f"2024-11-0{4 + n}T00:00:00Z")
        events.insert(len(events) * (n + 2) // 5, closing)
    messages = Mistakes(map(encoded, events), chance, 12, "2024-11-06T12:00:00Z").messages
    if not business:
        messages = Bidders(chance, 16).mixed_into(messages)
    misplaced = encoded(support(0, 5, "C1") | {"id": "misplaced", "time": "2024-11-06T00:00:00Z"})
    bad = [("bids", "C0", "{bad"), ("market", None, "[]"), ("rt", "C1", misplaced.decode())]
    for message in bad:
        messages.insert(chance.randrange(len(messages)), message)

    await script.start(start)
    while messages:
        count = chance.choice([1, 4, 10, 20])
        await script.send(*messages[:count])
        del messages[:count]
        if chance.random() < 0.15:
            await script.start()
    since = "2024-11-05T18:00:00Z"
    aside = (await script.get("held"))["messages"]
    for reason in ("held", "late", "rejected"):
        digests = [each["digest"] for each in aside if each["reason"] == reason]
        for digest, action in zip(digests, ("release", "dismiss", "release"), strict=False):
            await script.act(f"held/{action}", {"messages": [digest]}, preview=False)
    await script.wait((script.time + timedelta(hours=3)).isoformat())
    await read_the_book(script, since, ["C0", "C1", "C2"])
    await run_the_commands(script, "C1", since)


async def months(script):
    """Long enough for days to be dropped and old facts compacted, with a backlog of closings."""
    story = LongStory(3)

    def now():
        return (datetime.fromtimestamp(story.now, UTC) + timedelta(minutes=7)).isoformat()[
            :16
        ] + "Z"

    await script.start("2024-01-01T17:00:00Z", rules=[SHORT_LOOK_BACKS], history_days=20)
    for _ in range(8):
        await script.send(*story.days(15), *story.settle_the_rest(), at=now())
        await script.send(story.closing())
    for _ in range(8):
        await script.send(story.mistake())
    await script.start()

    backlog = []
    for _ in range(3):
        backlog += [*story.days(6), *story.settle_the_rest()]
        for n in range(400):
            backlog.append(
                payment("virtual", f"p{n % 3}", 1, id="same", time="2024-05-01T00:00:00Z")
            )
        backlog.append(story.closing())
        closed = f"{story.today - timedelta(days=4)}T17:00:00Z"
        backlog.append(needing(700, hour=closed, id=f"late-{story.today}", time=closed))
    await script.wait(now())
    await script.send(*backlog, unread=True)
    await script.start()

    for _ in range(6):
        await script.send(story.mistake())
    firsts = [story.all(kind)[0] for kind in ("settlement", "bid", "energy_month", "payment")]
    for wrong in (*firsts, story.all("settlement")[-3]):
        why = {"events": [wrong["id"]], "customer": wrong["customer"], "reason": "It was wrong."}
        await script.act("retract", why)
    since = "2024-05-16T00:00:00Z"
    await read_the_book(script, since)
    await script.get("book", at="2024-02-01T00:00:00Z")
    await script.get("change", customer="ACME", from_="2024-02-01T00:00:00Z")
    await script.write("rules.toml", SHORT_LOOK_BACKS)
    await run_the_commands(script, "ACME", since, "--rules ./rules.toml")
    await script.start(rules=[])
    await script.get("explanation", customer="BOLT", top=5)


async def market_day(script):
    """One day from its bids to its closing: the gate, pools, suspensions, an outage and a call."""
    hour, later = "2024-07-10T12:00:00-04:00", "2024-07-12T12:00:00-04:00"
    others = [f"T{n}" for n in range(6)]
    await script.start("2024-07-08T09:00:00-04:00")
    await script.tell(
        clock("2024-07-08"),
        rates(),
        support(1000, 9000),
        *(support(0, 3000, name) for name in others),
    )
    await script.tell(batch("1", wheel("W", 6000)), batch("2", wheel("X", 4001)))
    await script.tell(batch("3", wheel("W", 3000)), batch("4", wheel("X", 4001)))
    await script.tell(batch("4", wheel("X", 4001)), batch("4", wheel("X", 1)))
    await script.tell(batch("5", tcc_bid("T", 2)), batch("6", wheel("X", 0), tcc_bid("T", 1)))
    [wrong] = await script.tell(batch("7", wheel("Y", 900)))
    await script.tell(retraction(wrong))
    await script.tell(suspension("external"))
    await script.tell(batch("8", wheel("Z", 1)), batch("9", wheel("W", 2000)))
    await script.tell(suspension("external", False))

    virtual = {"bid": "V", "hour": hour, "market": "DAM", "kind": "virtual_load", "location": "J"}
    for name, mwh in (("small", "10"), ("large", "10000")):
        bids = [virtual | {"blocks": [{"mwh": mwh, "price": "30"}]}]
        await script.post("check", {"bids": bids}, "acme")
        await script.write("bids.jsonl", [script.stamped(bid("V", "virtual_load", (mwh, 30)))])
        await script.run_both("check ACME ./bids.jsonl BOOK")
        await script.act("bids", {"batch": name, "bids": bids}, "acme", preview=False, wait=0)
        await script.get(f"bids/{name}", "acme")
        await script.post("bids", {"batch": name, "bids": bids}, "acme", wait=0)
    await script.post("bids", {"batch": "small", "bids": bids}, "acme", wait=0)
    await script.post("check", {"customer": "ACME", "bids": [virtual]})
    await script.get("bids/unsent", "acme")
    why = {"customer": "ACME", "markets": ["virtual"], "reason": "A call is overdue."}
    await script.act("bidding/suspend", why, preview=False)
    await script.post("check", {"bids": bids}, "acme")
    await script.run_both("bidding show ACME BOOK")
    await script.act("bidding/restore", why, preview=False)
    await script.post("bidding/suspend", why | {"customer": "Nobody"})

    waiting = batch("adds", wheel("A", 1)), batch("lowers", wheel("W", 1500)), needing(1600)
    await script.send(*map(script.stamped, (*waiting, batch("fits", wheel("B", 1)))), unread=True)
    await script.start()
    await script.start("2024-07-08T14:02:00-04:00", pool_seconds=900)
    await script.tell(batch("p1", wheel("P", 2000, later)), batch("p2", wheel("Q", 2000, later)))
    await script.start()
    await script.tell(batch("p3", wheel("P", 9000, later)), batch("p4", wheel("P", 10, later)))
    await script.wait()
    await script.start(pool_seconds=0)
    await script.run_both("decision ACME p2 BOOK")

    await script.tell(
        bid("E", "export", (20, 40)),
        *(bid("I", "import", (100, 30), customer=name) for name in others),
    )
    await script.wait("2024-07-09T14:00:00-04:00")
    await script.tell(clock("2024-07-09"))
    await script.wait()
    await script.tell(prices("DAM", PJM=50, NPX=45, J=60), scheduled("E", 20), scheduled("V", 10))
    await script.tell(scheduled("W", 1), *(scheduled("I", 100, customer=it) for it in others))
    await script.wait("2024-07-10T13:10:00-04:00")
    await script.tell(clock("2024-07-10"))
    await script.tell(flowed("E", 20), *(flowed("I", 10 * n, customer=f"T{n}") for n in range(6)))
    await script.tell(prices("RT", PJM=900, NPX=45, J=10))
    for _ in range(3):
        await script.wait()
    await script.tell(prices("RT", PJM=300, NPX=45, J=10))
    await read_the_book(script, "2024-07-09T12:00:00Z", ["ACME", "T0"])
    await script.wait("2024-07-18T09:00:00-04:00")
    await script.tell(clock("2024-07-18"))
    await script.tell(
        settlement("external", 1000),
        settlement("virtual", 500),
        *(settlement("external", 25_000, customer=name) for name in others),
    )
    await script.tell(event("closed_through", day="2024-07-10"))
    await script.tell(needing(50), batch("closed", wheel("C", 1)))
    await script.tell(payment("external", "INV-1", 25_000, customer="T0"))
    for _ in range(3):
        await script.wait()
    await read_the_book(script, "2024-07-10T12:00:00Z", ["ACME", "T0"])
    await run_the_commands(script, "T0", "2024-07-10T12:00:00Z")
    # This comes last, since the audit lists the events of one instant by their random ids.
    await script.act("bidding/suspend", {"customer": "T1", "reason": "Unpaid."}, preview=False)


HISTORIES = {
    "every-type": every_type,
    "collisions": lambda script: collisions(script, 5, "2024-11-07T00:00:00Z", business=0),
    "business": lambda script: collisions(script, 8, "2025-06-02T12:00:00Z", business=170),
    "months": months,
    "market-day": market_day,
    "office": office,
    "commands": commands,
}
