"""Law 1: a seeded history, and the five books that must agree on it.

To run many: `make histories SEEDS=2000`, or `FIRST=17 SEEDS=1` to replay one.
"""

import asyncio
import json
import random
from collections import Counter
from datetime import UTC, datetime, timedelta

import click

from gridcredit.admission._export import exported_lines
from gridcredit.bus import Outgoing, addressed
from gridcredit.bus._order import with_order
from gridcredit.bus.memory import MemoryBus, Message
from gridcredit.events import parse_event
from gridcredit.events.catalog import EVENT_TYPES
from gridcredit.events.release import Release, digest_of, with_release
from gridcredit.files.events import text_entries
from gridcredit.files.rulebook import load_rules
from gridcredit.library.applying import apply_events
from gridcredit.library.reading import EventReader
from gridcredit.monitor.jobs import _catch_up
from gridcredit.recovery.transfer import kept_places, transfer
from gridcredit.store.queries._status import read_status
from tests.faults.simulate import own_database
from tests.support.events import encoded, examples
from tests.support.rig import Rig
from tests.support.stories import random_story

CUSTOMERS = "C0", "C1"
TRADED_DAYS = "2024-10-31", "2024-11-03", "2024-11-04"
CLOSINGS = "2024-10-30", "2024-10-31", "2024-11-03", "2024-11-04", "2024-11-09"
HISTORY_DAYS = 0, 0, 1, 3, 35
EXAMPLES = [json.loads(line) for line in examples()]
RULE_FILES = [
    'name = "Cap"\neffective = 2000-01-01\n[unsecured]\nsection = "ours"\ncap = 5\n',
    'name = "Limit"\neffective = 2000-01-01\n[price_limit]\nsection = "ours"\ndollars = 150\n',
    'name = "Energy"\neffective = 2024-11-01\n[energy]\nsection = "ours"\ndays_covered = 20\n',
]


class Disagreement(Exception):
    pass


class _CopyableBus(MemoryBus):
    async def copy(self, messages):
        for place, appended, key, value, order in messages:
            log = self.topics.logs[place]
            log.append(with_order(Message(len(log), appended, key, value), order))


class History:
    """Producers and analysts act at random, while a monitor works, falls behind and restarts."""

    def __init__(self, seed, database):
        self.chance = chance = random.Random(seed)
        self.done = Counter()
        self._pool_seconds = chance.choice([0, 0, 0, 0, 3])
        self.rig = Rig(database, chance.randint(1, 2), "2024-11-12T12:00:00Z", **self._options())
        self._story = random_story(seed, len(CUSTOMERS), chance.randint(20, 45), business=6)
        self._sent, self._ids = [], 0

    async def run(self):
        """Raise `Disagreement` if any figure or count differs between the books."""
        moves = {
            self._tell: 40,
            self._example: 3,
            self._settle: 14,
            self._close: 6,
            self._retract: 9,
            self._hold: 2,
            self._release: 4,
            self._dismiss: 2,
            self._repeat: 3,
            self._spoil: 2,
            self._batch: 4,
            self._change_rules: 1.5,
            self._work: 8,
            self._restart: 1.5,
        }
        await self.rig.database.clear()
        while self._story:
            [move] = self.chance.choices(list(moves), list(moves.values()))
            self.done[move.__name__.strip("_")] += 1
            await move()
        await self._work()
        for _ in range(self.chance.randint(0, 4)):  # By now the most days have been dropped.
            await self.chance.choice([self._retract, self._retract, self._release])()
        await self._compare()

    async def _compare(self):
        rig = self.rig
        rig.now += 10  # Every pool of batches ends.
        live = await self._book()
        self.done.update({name: live[name] for name in ("late", "held", "rejected")})
        await self._restart()
        _require("restarted", await self._book(), live)

        text = b"\n".join([line async for line in exported_lines(rig.bus)])
        entries = text_entries(text, "export", datetime.now(UTC))
        replayed = apply_events(EventReader(entries, lambda _: None), load_rules()).report()
        _require("exported", replayed.to_json() | {"set aside": live["set aside"]}, live)

        _require("rebuilt", await self._from_nothing(), live)

        source, counts = rig.bus, {rig.topics.partitions}
        bounds = await source.bounds(kept_places(source.partitions))
        rig.start_afresh(self.chance.randint(1, 3))
        await transfer(source, bounds, counts, _CopyableBus(rig.topics), lambda _: None)
        _require("moved", await self._from_nothing(), live)

    async def _from_nothing(self):
        await self.rig.database.clear()
        self.rig.restart(announces=False, **self._options())
        usual, _catch_up.SMALL_BACKLOG = _catch_up.SMALL_BACKLOG, self.chance.choice([0, 1000])
        try:
            return await self._book()
        finally:
            _catch_up.SMALL_BACKLOG = usual

    async def _book(self):
        await self.rig.settle()
        while not self.rig.worker.has_caught_up(set(range(self.rig.topics.partitions))):
            await self.rig.play(after=1.01)
        await self.rig.play(after=1.01)
        status = await read_status(self.rig.database)
        counts = {reason: it.count for reason, it in status.signals().uncounted.items()}
        return status.report.to_json() | {"set aside": counts}

    def _options(self):
        history_days = self.chance.choice(HISTORY_DAYS)
        return {"history_days": history_days, "pool_seconds": self._pool_seconds}

    def _time(self, **ahead):
        return (datetime.fromtimestamp(self.rig.now, UTC) + timedelta(**ahead)).isoformat()

    def _id(self):
        """Some events share their ids, across days and types."""
        self._ids += 1
        return f"e{self._ids if self.chance.random() < 0.8 else self._ids % 3}"

    def _send(self, fields):
        """Some producers indent their JSON, or frame it."""
        text = json.dumps(fields, indent=self.chance.choice([None] * 9 + [1])).encode()
        self._append(self.chance.choice([b""] * 15 + [b"\0\0\0\0\n"]) + text)

    def _state(self, type, **fields):
        self._send({"type": type, "id": self._id(), "time": self._time(), **fields})

    def _append(self, message):
        self.rig.now += self.chance.choice([0, 0.002, 0.002, 0.5])
        event = parse_event(message)
        self.rig.topics.append(addressed(event, message))
        self._sent.append((event, message))
        self.done[f"type {event.type}"] += 1

    async def _tell(self):
        self._send(self._story.pop() | {"id": self._id()})

    async def _example(self):
        """The shipped examples have the types that the stories lack."""
        kind = self.chance.choice(sorted({it["type"] for it in EXAMPLES} & EVENT_TYPES.keys()))
        example = self.chance.choice([it for it in EXAMPLES if it["type"] == kind])
        if example["type"] not in ("settlement", "bid_batch"):  # Their times must fit their days.
            example = example | {"time": self._time()}
        self._send(example)

    async def _settle(self):
        customer, day = self.chance.choice(CUSTOMERS), self.chance.choice(TRADED_DAYS)
        for scope in self.chance.sample(["external", "virtual"], self.chance.randint(1, 2)):
            amount = str(self.chance.randrange(500))
            self._state("settlement", customer=customer, scope=scope, day=day, amount=amount)

    async def _close(self):
        """Closings mostly move on as the story ends, and now and then go back."""
        furthest = max(len(CLOSINGS) - len(self._story) // 6, 1)
        self._state("closed_through", day=self.chance.choice(CLOSINGS[:furthest][-3:]))

    async def _retract(self):
        if not self._sent:
            return
        kinds = self.chance.choice([("bid", "bid_batch"), ("settlement",), EVENT_TYPES])
        event, _ = self.chance.choice(
            [it for it in self._sent if it[0].type in kinds] or self._sent
        )
        if event.topic == "market":
            self._state("market_retraction", event=event.id, reason="a slip")
        else:
            self._state("retraction", customer=event.customer, event=event.id, reason="a slip")

    async def _hold(self):
        self._send(self._story.pop() | {"id": self._id(), "time": self._time(days=2)})

    def _perhaps_set_aside(self):
        """An analyst sees what a monitor has set aside, and may act before it has read on."""
        entries = (it.intake.set_aside.entries for it in self.rig.worker.partitions.values())
        digests = {digest for some in entries for digest in some}
        return [message for _, message in self._sent if digest_of(message) in digests]

    async def _release(self):
        if messages := [it for it in self._perhaps_set_aside() if b"gridcredit_rel" not in it]:
            message = self.chance.choice(messages)
            release = Release(of=digest_of(message), by="an analyst", time=self._time())
            self._append(with_release(message, release))
            self.done["released"] += 1

    async def _dismiss(self):
        digests = [digest_of(it) for it in self._perhaps_set_aside()][:2]
        named = self.chance.choice([digests or None, None])
        self._state("dismissal", messages=named, through=self._time(), reason="looked at")

    async def _repeat(self):
        if self._sent:
            self._append(self.chance.choice(self._sent)[1])

    async def _spoil(self):
        valid = encoded(self._story[-1])
        topic, key = self.chance.choice(["bids", "market", "customers"]), b"nobody"
        self.rig.topics.append(
            Outgoing(topic, key, self.chance.choice([b"{bad", b"\xff\n", valid]))
        )

    async def _batch(self):
        customer = self.chance.choice(CUSTOMERS)
        if self.chance.random() < 0.5:
            self._state("credit_support", customer=customer, unsecured="90000", collateral="0")
        bids = [
            {
                "bid": self.chance.choice("PS"),
                "hour": f"{self.chance.choice([*TRADED_DAYS, '2024-11-20'])}T17:00:00Z",
                "market": "DAM",
                "kind": "wheel",
                "source": "NPX",
                "sink": "PJM",
                "blocks": [{"mwh": "1", "price": str(self.chance.choice([0, 40, 10**6]))}],
            }
            for _ in range(self.chance.randint(1, 2))
        ]
        self._state("bid_batch", customer=customer, batch=f"b{self.chance.randrange(9)}", bids=bids)

    async def _change_rules(self):
        files = self.chance.sample(RULE_FILES, self.chance.randint(0, 2))
        self._state("rule_set", files=files, by="an analyst")

    async def _work(self):
        """It takes one step, or all that there is and the tick that drops the closed days."""
        if self.chance.random() < 0.3:
            self.rig.now += 0.4
            await self.rig.worker.step(set(range(self.rig.topics.partitions)))
        else:
            await self.rig.settle()

    async def _restart(self):
        self.rig.restart(**self._options())


def _require(book, found, live):
    if found != live:
        raise Disagreement(f"{book} and live: {'; '.join(_differences(found, live, ''))}")


def _differences(found, live, place):
    if isinstance(found, dict) and isinstance(live, dict):
        for key in sorted({*found, *live}):
            yield from _differences(found.get(key), live.get(key), f"{place}/{key}")
    elif found != live:
        yield f"{place} is {str(found)[:60]} and {str(live)[:60]}"


async def run_histories(database, seeds):
    """Return what differs in each seed that has a difference, and a count of all that was done."""
    differing, done = {}, Counter()
    for seed in seeds:
        history = History(seed, database)
        try:
            await history.run()
        except Disagreement as error:
            differing[seed] = str(error)
        except Exception as error:
            error.add_note(f"in seed {seed}")
            raise
        done += history.done
    return differing, done


@click.command()
@click.option("--first", default=0)
@click.option("--seeds", default=2000)
def main(first, seeds):
    async def run():
        async with own_database() as database:
            return await run_histories(database, range(first, first + seeds))

    differing, done = asyncio.run(run())
    for seed, difference in differing.items():
        click.echo(f"seed {seed}: {difference}")
    events = sum(count for name, count in done.items() if name.startswith("type "))
    click.echo(f"{seeds} histories of {events} events; in {len(differing)} the books differ.")
    raise SystemExit(bool(differing))


if __name__ == "__main__":
    main()
