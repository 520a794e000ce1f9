"""Feeds and analysts that send, re-send, re-sort and re-save files, and move money in between.

Each seed is one story of two customers, checked as it goes against `Truth`, which knows
what is really held and paid and reads nothing of the product's. To add a move, write an async
function of a `Story` under `@move(weight)`. It acts on `story.api` and tells `story.truth`.

    python -m tests.laws.money --first 0 --seeds 1000
"""

import argparse
import asyncio
import io
import json
import os
import random
import tempfile
import time
from collections import defaultdict
from contextlib import asynccontextmanager, nullcontext, redirect_stderr
from dataclasses import dataclass, field
from itertools import product
from pathlib import Path
from typing import NamedTuple
from unittest.mock import patch

from gridcredit.cli.commands import publish
from gridcredit.cli.reading import EventFiles
from gridcredit.errors import Unavailable
from gridcredit.runtime.embedded import embedded_redis
from gridcredit.serve.arrivals import Arrivals
from gridcredit.serve.inbox import Inbox
from tests.support.desk import open_client
from tests.support.rig import open_rig

MOVES = {}
OWED = 1_000
"""Each customer's settlement. Payments are small beside it, so that every one shows."""
UNSECURED = 2_000
STORIES_PER_BOOK = 10
HEADER = "type,customer,unsecured,collateral,instrument,kind,scope,reference,amount"


class Broken(AssertionError):
    """The product and the truth differ."""


class Row(NamedTuple):
    """A row of the register: stated collateral (named ""), cash, or a payment."""

    customer: str
    name: str
    amount: int
    is_payment: bool = False

    def written(self, resaved):
        name = self.name.lstrip("0") if resaved else self.name
        amount = f"{self.amount}.00" if resaved else self.amount
        if self.is_payment:
            return f"payment,{self.customer},,,,,virtual,{name},{amount}"
        if name:
            return f"collateral_instrument,{self.customer},,,{name},cash,,,{amount}"
        return f"credit_support,{self.customer},{UNSECURED},{amount},,,,,"


@dataclass(eq=False)
class Entry:
    """One thing that happened to a holding."""

    amount: int
    row: Row | None = None
    """The row that stated it. Without one, a person did it."""
    is_return: bool = False
    is_edit: bool = False
    """Whether it changed the unsecured credit, and so differs from every row."""
    is_retracted: bool = False
    events: list = field(default_factory=list)


class Truth:
    def __init__(self):
        self.journals = defaultdict(list)
        self.payments = defaultdict(set)
        """The amounts that each payment has been stated at. It is made once, at one of them."""
        self.bounced = set()
        self.files = set()

    def held(self, customer, name):
        amount = 0
        for entry in self.journals[customer, name]:
            if not entry.is_retracted:
                amount = max(amount - entry.amount, 0) if entry.is_return else entry.amount
        return amount

    def holdings(self, customer):
        return {n: self.held(c, n) for c, n in list(self.journals) if c == customer}

    def possibly_paid(self, customer):
        made = [it for key, it in self.payments.items() if key[0] == customer and it]
        return set(map(sum, product(*made)))

    def take(self, row, again):
        """Take a row. Return `skipped`, `undoes`, `stands` or `new`."""
        if row.is_payment:
            if row in self.bounced and not again:
                return "bounced"
            self.bounced.discard(row)
            self.payments[row[:2]].add(row.amount)
            return "paid"
        journal, verdict = self.journals[row[:2]], "new"
        counted = [it for it in journal if not it.is_retracted]
        if not again and (taken := [it for it in journal if it.row == row]):
            last = counted[-1] if counted else Entry(0)
            if last.amount == row.amount and not (last.is_return or last.is_edit):
                return "stands"
            since = journal[journal.index(taken[-1]) + 1 :]
            if taken[-1].is_retracted or any(not (it.row or it.is_retracted) for it in since):
                return "skipped"
            verdict = "undoes"
        journal.append(Entry(row.amount, row))
        return verdict


class Story:
    def __init__(self, seed, rig, api, folder):
        self.seed, self.rig, self.api, self.folder = seed, rig, api, folder
        self.random = random.Random(seed)
        self.customers = [f"Alder {seed}", f"Birchwood {seed}"]
        self.truth = Truth()
        self.register = {}
        """What the feed believes, which lags behind what analysts do."""
        self.sent = []
        self.resaved = set()
        self.told = []

    def expect(self, holds, what):
        if not holds:
            raise Broken("\n".join([f"seed {self.seed}: {what}", *self.told]))

    def a_holding(self):
        """Return a customer, the name of something that it holds, and the amount."""
        every = [(*key, self.truth.held(*key)) for key in list(self.truth.journals)]
        return self.random.choice([it for it in every if it[2]] or [None])

    async def send(self, rows, *, resaved=False, again=False, way=None, is_retry=False):
        """Send a file by any way in. Return the truth's verdicts on its rows."""
        lines = [row.written(resaved) for row in rows]
        way = way or ("upload" if again else self.random.choice(["upload", "inbox", "publish"]))
        self.told.append(f"{way}{' anew' if again else ''}: {lines}")
        self.rig.now += 1
        content = "\n".join([HEADER, *lines, ""]).encode()
        answer = await getattr(self, f"_{way}")(content, again)

        names = frozenset(
            row._replace(name=row.name.lstrip("0")) if resaved else row for row in rows
        )
        is_repeat = names in self.truth.files and not again
        self.truth.files.add(names)
        self.sent.append(rows)
        if resaved:
            self.resaved.update(row[:2] for row in rows)
        verdicts = [] if is_repeat else [self.truth.take(row, again) for row in rows]
        if answer is not None:
            self.expect(bool(answer["repeat_of"]) == is_repeat, "a repeat was misjudged")
            self._check_named(answer, rows, [] if is_retry else verdicts)
        return verdicts

    def _check_named(self, answer, rows, verdicts):
        remarks = [*answer["warnings"], *answer.get("ignored", ())]
        named = {int(it["place"].rpartition(":")[2]) - 2 for it in remarks}
        for number, verdict in enumerate(verdicts):
            if verdict in ("skipped", "undoes", "stands"):
                wanted = verdict != "stands"
                self.expect((number in named) == wanted, f"{rows[number]} {verdict}: {remarks}")

    async def _upload(self, content, again):
        headers, params = {"Content-Type": "text/csv"}, {"again": again}
        answer = await self.api.post("/api/events", content=content, headers=headers, params=params)
        self.expect(answer.status_code == 200, answer.text)
        return answer.json()

    async def _inbox(self, content, _):
        (self.folder / "register.csv").write_bytes(content)
        inbox = Inbox(self.folder, self.api.desk, self.rig.bus, Arrivals(lambda: self.rig.now))
        await inbox.sweep()
        self.rig.now += 11
        await inbox.sweep()
        self.expect(not list((self.folder / "rejected").iterdir()), "the inbox raised an alarm")
        [result] = (self.folder / "done").glob("*.result.json")
        answer = json.loads(result.read_text())
        for path in (self.folder / "done").iterdir():
            path.unlink()
        return answer

    async def _publish(self, content, _):
        (path := self.folder / ".published.csv").write_bytes(content)
        os.utime(path, (self.rig.now, self.rig.now))
        bus = patch.object(publish, "open_bus", lambda _: nullcontext(self.rig.bus))
        with bus, redirect_stderr(io.StringIO()):
            await publish._publish((path,), EventFiles([path]), None, False, False)

    async def act(self, path, **body):
        """Do something as an analyst. Return the ids of its events, or None if it is refused."""
        self.rig.now += 1
        answer = await self.api.post(f"/api/{path}", json={"by": "ann"} | body)
        self.told.append(f"{path} {body}: {answer.status_code}")
        self.expect(answer.status_code in (200, 409), answer.text)
        return answer.json().get("events", ()) if answer.status_code == 200 else None

    def ids_of(self, customer, topic, **fields):
        """Return the ids of a customer's events that have some values, oldest first."""
        its = [it for it in self.rig.sent(topic) if it.get("customer") == customer]
        found = [it for it in its if all(test(it.get(name)) for name, test in fields.items())]
        return [it["id"] for it in sorted(found, key=lambda it: it["time"])]

    async def owe(self, customer, amount, day):
        fields = {"type": "settlement", "customer": customer, "scope": "virtual", "day": day}
        stamp = {"id": f"settlement-{day}", "time": "2024-08-30T00:00:00-04:00"}
        await self.rig.play(fields | stamp | {"amount": str(amount)})

    async def check(self):
        await self.rig.play()
        report = (await self.rig.report())["customers"]
        for customer in self.customers:
            held = sum(self.truth.holdings(customer).values())
            found = report[customer]["collateral"]
            self.expect(found == f"{held}.00", f"{customer} holds {held}, not {found}")
            paid = OWED - int(report[customer]["operating_requirement"][:-3])
            self.expect(
                paid in self.truth.possibly_paid(customer), f"{customer} has not paid {paid}"
            )


def move(weight):
    def add(play):
        MOVES[play] = weight
        return play

    return add


@move(4)
async def the_feed_changes_a_row_and_sends_its_register(story):
    pick = story.random.choice
    customer, name = pick(story.customers), pick(["", "", "0071", "0072", "000123", "000124"])
    is_payment = name.startswith("000")
    if is_payment and (customer, name) in story.resaved:
        return  # Under two spellings, it is two facts to correct.
    amount = pick([10, 20] if is_payment else [300_000, 400_000, 500_000])
    story.register[customer, name] = Row(customer, name, amount, is_payment)
    await story.send(list(story.register.values()))


@move(5)
async def an_old_file_comes_again_in_some_form(story):
    rows = list(story.random.choice(story.sent))
    story.random.shuffle(rows)
    if story.random.random() < 0.6:
        rows = rows[: story.random.randint(1, len(rows))]
    await story.send(rows, resaved=story.random.random() < 0.4)


@move(1)
async def an_analyst_states_an_old_row_anew(story):
    await story.send([story.random.choice(story.random.choice(story.sent))], again=True)


@move(3)
async def an_analyst_returns_collateral(story):
    if found := story.a_holding():
        customer, name, held = found
        amount = story.random.choice([held, min(held, 100_000)])
        order = {"customer": customer, "instrument": name or None, "amount": str(amount)}
        if made := await story.act("collateral", action="return", confirm=True, **order):
            story.truth.journals[customer, name].append(Entry(amount, is_return=True, events=made))


@move(1)
async def an_analyst_amends_an_instrument(story):
    if (found := story.a_holding()) and found[1]:
        customer, name, held = found
        amount = story.random.choice([it for it in (250_000, 300_000, 400_000) if it != held])
        order = {"customer": customer, "instrument": name, "amount": str(amount)}
        if made := await story.act("collateral", action="amend", confirm=True, **order):
            story.truth.journals[customer, name].append(Entry(amount, events=made))


@move(1)
async def an_analyst_edits_the_unsecured_credit(story):
    customer, unsecured = story.random.choice(story.customers), len(story.told)
    entry = Entry(story.truth.held(customer, ""), is_edit=True)
    entry.events = await story.act("profile/edit", customer=customer, unsecured=str(unsecured))
    story.truth.journals[customer, ""].append(entry)


@move(1)
async def a_sending_is_cut_short_and_tried_again(story):
    """The topics take the messages, and their answer is lost."""
    rows, send = story.random.choice(story.sent), story.rig.bus.send
    rows = [*rows, Row(story.customers[1], f"009{len(story.told)}", 1)]
    failing = iter([False] * story.random.randrange(2) + [True])

    async def losing(messages):
        await send(messages)
        if next(failing, False):
            raise Unavailable("the answer was lost")

    content = "\n".join([HEADER, *(row.written(False) for row in rows), ""])
    story.told.append("the next file is first cut short")
    story.rig.now += 1
    with patch.object(story.rig.bus, "send", losing):
        await story.api.post("/api/events", content=content, headers={"Content-Type": "text/csv"})
    await story.send(story.random.sample(rows, len(rows)), is_retry=True)


@move(1)
async def an_analyst_takes_back_an_order(story):
    journals = story.truth.journals.items()
    made = [
        (key[0], it) for key, its in journals for it in its if it.events and not it.is_retracted
    ]
    if made:
        customer, entry = story.random.choice(made)
        order = {"customer": customer, "events": entry.events, "reason": "a slip"}
        entry.is_retracted = await story.act("retract", **order) is not None


@move(2)
async def a_wire_or_a_payment_bounces(story):
    """The analyst retracts every row that ever stated it."""
    row = story.random.choice(list(story.register.values()))
    journal = [] if row.is_payment else story.truth.journals[row[:2]]
    if not row.name or any(not (it.row or it.is_retracted) for it in journal):
        return
    topic, key = ("settlements", "reference") if row.is_payment else ("customers", "instrument")
    names = row.name, row.name.lstrip("0")
    ids = set(story.ids_of(row.customer, topic, **{key: names.__contains__}))
    retracted = {
        it.get("event") for it in story.rig.sent("customers") if it.get("customer") == row[0]
    }
    order = {"customer": row.customer, "events": sorted(ids - retracted), "reason": "it bounced"}
    if order["events"] and await story.act("retract", **order) is not None:
        for entry in journal:
            entry.is_retracted = True
        if row.is_payment:
            amounts = story.truth.payments.pop(row[:2], ())
            story.truth.bounced.update(row._replace(amount=it) for it in amounts)
        if story.random.random() < 0.3:  # The bank was wrong.
            await story.send([row], again=True)


async def an_old_file_meets_a_call(story):
    """The last move. Only money that is newly stated, and undoes no return, may cure at once."""
    customer, truth = story.customers[0], story.truth
    old = [row for rows in story.sent for row in rows if row[0] == customer and not row.is_payment]
    rises = [row for row in old if row.amount > truth.held(*row[:2])]
    if not rises:
        return
    row, paid = story.random.choice(rises), max(truth.possibly_paid(customer))
    cover = sum(truth.holdings(customer).values()) + UNSECURED
    await story.owe(
        customer, cover - OWED + paid + row.amount - truth.held(*row[:2]) - 100, "2024-08-02"
    )
    await story.rig.play(after=61)
    await story.send([row, Row(story.customers[1], "0099", 1)])
    await story.rig.settle()
    calls = [it for it in story.rig.sent("collateral-calls") if it["customer"] == customer]
    story.expect(calls, "there is no call")
    story.expect(calls[-1]["status"] != "cured", f"{row}, which is old, cured a call at once")


async def play(story, moves=12):
    for customer in story.customers:
        await story.owe(customer, OWED, "2024-08-01")
        story.register[customer, ""] = Row(customer, "", 500_000)
    await story.send(list(story.register.values()))
    await story.check()
    for each in story.random.choices(list(MOVES), list(MOVES.values()), k=moves):
        await each(story)
        if story.random.random() < 0.7:  # Otherwise the next move finds the monitor behind.
            await story.check()
    await story.check()
    await an_old_file_meets_a_call(story)


@asynccontextmanager
async def _book(redis_url, prefix):
    async with open_rig(redis_url, prefix, partitions=1) as rig, open_client(rig, redis_url) as api:
        try:
            await rig.settle()
            yield rig, api
        finally:
            await rig.database.clear()


async def run(redis_url, prefix, seeds, *, until=float("inf"), keep_going=False):
    """Play some seeds. Return how many were played, and the faults if it is to keep going."""
    played, faults, seeds = 0, [], list(seeds)
    while played < len(seeds) and time.monotonic() < until:
        async with _book(redis_url, prefix) as (rig, api):
            for seed in seeds[played : played + STORIES_PER_BOOK]:
                with tempfile.TemporaryDirectory() as folder:
                    try:
                        await play(Story(seed, rig, api, Path(folder)))
                    except Broken as fault:
                        if not keep_going:
                            raise
                        faults.append(str(fault))
                played += 1
    return played, faults


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--first", type=int, default=0)
    parser.add_argument("--seeds", type=int, default=1000)
    parser.add_argument("--seconds", type=float, default=float("inf"), help="Stop after so long.")
    given, began = parser.parse_args(), time.monotonic()
    seeds, until = range(given.first, given.first + given.seeds), began + given.seconds
    with embedded_redis() as url:
        played, faults = asyncio.run(run(url, "money", seeds, until=until, keep_going=True))
    print(*faults[:3], *(it.partition("\n")[0] for it in faults[3:]), sep="\n\n")
    print(f"{played} seeds in {time.monotonic() - began:.0f} s; {len(faults)} broke a law")
    raise SystemExit(bool(faults))


if __name__ == "__main__":
    main()
