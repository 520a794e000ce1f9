"""One seeded run: events, monitors and faults in a random order, and then the promises."""

import json
import random
from collections import Counter
from datetime import UTC, datetime, timedelta

from gridcredit.bus import Outgoing, addressed
from gridcredit.bus.memory import MemoryTopics
from gridcredit.errors import StateError
from gridcredit.events import parse_event
from gridcredit.monitor.jobs import _catch_up as catch_up
from gridcredit.monitor.options import MonitorOptions
from gridcredit.recovery.verify import verify
from gridcredit.store.queries._board import read_board, read_progress
from gridcredit.store.queries._status import read_status
from gridcredit.watch.policy import Policy
from tests.faults import promises
from tests.faults.bidders import Bidders
from tests.faults.mistakes import Mistakes
from tests.faults.promises import Broken, require
from tests.faults.stage import Actor
from tests.support.events import encoded, event, needing
from tests.support.stories import random_story

PARTITIONS = frozenset({0, 1})
CUSTOMERS = 3
POLICY = Policy(
    grace=timedelta(seconds=2),
    cure_after=timedelta(seconds=4),
    amend_dollars=0,
    amend_every=timedelta(seconds=4),
    posting_wait=timedelta(seconds=4),
)


class World:
    def __init__(self, seed, database, actor=Actor):
        self.chance = random.Random(seed)
        self.database = database
        self.now = datetime(2024, 11, 7, tzinfo=UTC).timestamp()
        self.topics = MemoryTopics(len(PARTITIONS), lambda: self.now)
        self._errs = seed % 2 == 1
        # A retraction is refused once its day's history is gone, which depends on the timing.
        self.options = MonitorOptions(
            policy=POLICY, history_days=35 if self._errs else 1, pool_seconds=3 * (seed % 7 == 6)
        )
        self.bidders = Bidders(self.chance, 14 * (seed % 3 == 0 or seed % 10 == 5))
        self.loads_slowly = seed % 5 in (1, 4)
        """Whether even these small books take many steps to load."""
        self.is_paced = seed % 4 > 1
        self.written = set()
        """Every value that a commit has put into Redis."""
        self.trace = []
        self.faults = Counter()
        self._actor = actor
        self._actors = [actor(self, PARTITIONS)]
        self._frozen = None
        self._saved = [{}]
        self._bad = 0
        self._to_send = self._script(seed)
        self._loses_writes = seed % 3 == 0
        self._polls_backlogs = seed % 11 < 5

    async def run(self):
        """Raise `Broken` if a promise does not hold."""
        usual = catch_up.SMALL_BACKLOG
        try:
            catch_up.SMALL_BACKLOG = usual if self._polls_backlogs else 0
            await self.database.clear()
            while self._to_send:
                await self._anything()
            last = await self._heal()
            if self._loses_writes and not self.options.pool_seconds:
                await self._contest_a_swap(last)
                last = await self._heal()
            await self._let_timers_run(last)
            await self._check()
        except StateError as error:
            raise Broken(f"a monitor refuses the state: {error}") from None
        finally:
            catch_up.SMALL_BACKLOG = usual
            for actor in self._actors:
                await actor.kill()

    def _script(self, seed):
        chance, events = self.chance, random_story(seed, CUSTOMERS, length=45)
        for n in range(14):  # Shortfalls that come and go.
            customer, dollars = f"C{chance.randrange(CUSTOMERS)}", chance.choice([0, 0, 50_000 + n])
            fixed = {"id": f"n{n}", "time": f"2024-11-06T00:00:{n:02}Z"}
            events.append(needing(dollars, customer=customer, hour="2024-11-08T00:00:00Z") | fixed)
        events += chance.choices(events, k=10)
        chance.shuffle(events)
        if chance.random() < 0.5:
            for n, day in enumerate(("2024-10-31", "2024-11-03"), 1):
                closing = event(
                    "closed_through", day=day, id="c", time=f"2024-11-0{4 + n}T00:00:00Z"
                )
                events.insert(len(events) * (n + 2) // 5, closing)
        if self._errs:  # The stories share three ids, and a retraction should leave some events.
            events = [each | {"id": f"{each['id']}{len(encoded(each)) % 7}"} for each in events]
        count = 8 * self._errs
        self._mistakes = Mistakes(map(encoded, events), chance, count, "2024-11-06T12:00:00Z")
        self.faults.update(retraction=self._mistakes.retracted, held=self._mistakes.held)
        return self.bidders.mixed_into(self._mistakes.messages)[::-1]

    async def _anything(self):
        moves = {
            self._work: 120,
            self._send: 25,
            self._send_bad: 1,
            self._wait: 12,
            self._fail: 3,
            self._crash: 1.5,
            self._rebalance: 1.5,
            self._freeze: 1.5,
            self._save: self._loses_writes,
            self._go_back: self._loses_writes * 0.7,
        }
        [move] = self.chance.choices(list(moves), list(moves.values()))
        await move()

    def _awake(self):
        return [actor for actor in self._actors if actor is not self._frozen] or self._actors

    def _note(self, what, actor=None):
        self.faults[f"{what} at {actor.at}" if actor else what] += 1
        self.trace.append((what, actor and actor.at))

    async def _work(self):
        actor = self.chance.choice(self._awake())
        await actor.advance()
        self.trace.append((self._actors.index(actor), actor.at))
        if self._loses_writes:
            await self._trouble_the_gate(actor)

    async def _trouble_the_gate(self, actor):
        """Make faults at the moments when they matter, which chance alone would seldom hit."""
        in_hand, luck = actor.decisions_in_hand(), self.chance.random()
        if in_hand and luck < 0.05:
            await self._decide_twice(actor)
        elif in_hand and luck < 0.2:
            self._frozen = actor
            await self._rebalance()
            await self._go_back()
        elif actor.is_about_to_look_up_a_batch() and luck < 0.3:
            await self._answer_from_the_past(actor)

    async def _decide_twice(self, old, meanwhile=()):
        """Redis loses an unpublished decision, and a new owner makes another. Both are sent."""
        self._note("redis goes back")
        await self._load(self._saved[-1])
        for message in meanwhile:
            self._append(message)
        for other in [each for each in self._actors if each is not old]:
            await other.kill()
        new = self._actor(self, PARTITIONS)
        old.assigned = frozenset()
        self._actors, self._frozen = [old, new], None
        await self._advance_until(new, new.decisions_in_hand)
        while old.decisions_in_hand() and self.chance.random() < 0.9:
            await old.advance()

    async def _advance_until(self, actor, is_there):
        for _ in range(150):
            if is_there():
                return True
            await actor.advance()
        return False

    async def _contest_a_swap(self, actor):
        """Amid the other faults a monitor is mostly catching up, and so accepts few batches."""
        start, swap, the_rest = self.bidders.swap()
        for message in start:
            self._append(message)
        await self._steps(actor, 8)
        for message in swap:
            self._append(message)
        if await self._advance_until(actor, actor.is_about_to_look_up_a_batch):
            await self._answer_from_the_past(actor)
        await self._advance_until(actor, actor.decisions_in_hand)
        await self._decide_twice(actor, the_rest)

    async def _answer_from_the_past(self, actor):
        """A replica that is behind answers the reads before the actor's next call."""
        self._note("stale read")
        present = await self._dump()
        await self._load(self.chance.choice(self._saved[-3:]))
        await actor.advance()
        await self._load(present)

    async def _send(self):
        """Batches of bids that follow one another are sent at once."""
        self._append(message := self._to_send.pop())
        if b"bid_batch" in message and self._to_send and b"bid_batch" in self._to_send[-1]:
            await self._send()

    def _append(self, message):
        self.now += 0.002
        self.topics.append(addressed(parse_event(message), message))

    async def _send_bad(self):
        self._bad += 1
        self.topics.append(Outgoing(self.chance.choice(["bids", "market"]), b"C0", b"{bad"))

    async def _wait(self):
        self.now += self.chance.choice([0.3, 1.1, 4])

    async def _fail(self):
        actor = self.chance.choice(self._awake())
        self._note("fault", actor)
        await actor.advance(fault=True)

    async def _crash(self):
        actor = self.chance.choice(self._actors)
        self._note("crash", actor)
        await actor.kill()
        self._actors[self._actors.index(actor)] = self._actor(self, actor.assigned)

    async def _rebalance(self):
        """A frozen monitor hears nothing of it, and keeps what it believes it owns."""
        self._note("rebalance")
        if len(self._actors) < 3:
            self._actors.append(self._actor(self, frozenset()))
        owners = {number: self.chance.choice(self._awake()) for number in sorted(PARTITIONS)}
        for actor in self._awake():
            actor.assigned = frozenset(n for n in PARTITIONS if owners[n] is actor)

    async def _freeze(self):
        self._frozen = None if self._frozen else self.chance.choice(self._actors)
        if self._frozen:
            self._note("freeze", self._frozen)
            await self._rebalance()

    async def save_before_a_decision(self):
        if self._loses_writes:
            await self._save()

    async def _save(self):
        self._saved.append(await self._dump())

    async def _go_back(self):
        self._note("redis goes back")
        del self._saved[self.chance.randint(1, len(self._saved)) :]
        await self._load(self._saved[-1])

    async def _dump(self):
        keys = await self.database.redis.keys(f"{self.database.prefix}:*")
        dumps = self.database.redis.pipeline(transaction=False)
        for key in keys:
            dumps.dump(key)
        return dict(zip(keys, await dumps.execute(), strict=True))

    async def _load(self, dump):
        await self.database.clear()
        restores = self.database.redis.pipeline(transaction=False)
        for key, value in dump.items():
            restores.restore(key, 0, value)
        await restores.execute()

    async def _heal(self):
        """All finish what they were at, in any order, and then one is left with the work."""
        last = self.chance.choice(self._actors)
        for actor in self._actors:
            actor.assigned = PARTITIONS if actor is last else frozenset()
        for actor in self.chance.sample(self._actors, len(self._actors)):
            await self._steps(actor, 2)
        for _ in range(100):
            self.now += 3.1
            await self._steps(last, 1)
            if [each.progress.lag for each in last.worker.partitions.values()] == [0, 0]:
                break
        return last

    async def _let_timers_run(self, last):
        for _ in range(7):
            self.now += 3.1
            await self._steps(last, 1)
        for tick in range(6):  # An alert may fall due at any tick. The next clears the outbox.
            if tick >= 3 and not await self._in_the_outboxes():
                break
            self.now += 1.01
            await self._steps(last, len(PARTITIONS) if self.is_paced else 1)

    async def _in_the_outboxes(self):
        keys = [self.database.keys(number).outbox for number in PARTITIONS]
        return sum([await self.database.redis.llen(key) for key in keys])

    async def _steps(self, actor, count):
        until = actor.steps + count
        while actor.steps < until:
            await actor.advance()

    async def _check(self):
        one_history = not self.faults["redis goes back"]
        decisions = self.sent("bid-decisions")
        entered = self.bidders.check(decisions, self.faults, one_history=one_history)
        expected = promises.from_scratch([*self._mistakes.counted(), *entered])
        found = (await read_status(self.database)).report
        promises.check_figures(found, expected)
        counts = (found.rejected, found.late)
        bad = self._bad + self.bidders.refused
        require(counts == (bad, expected.late), f"each bad message counts once: {counts}")
        letters = {letter["id"] for letter in self.sent("dead-letters")}
        more = len(letters) - sum(counts)  # A late event that is then retracted leaves its letter.
        require(more == 0 or (more > 0 and self._errs), "each bad message is a dead letter")
        require(found.held == self._mistakes.held, f"what is absurd is held: {found.held}")
        board = await read_board(self.database)
        alerted = sum(its.level("held_event") for its in board.standings.values())
        require(alerted == found.held, f"each held event has an alert: {alerted}")
        verdict = await verify(self.database)
        require(not (verdict.drift or verdict.faults), f"the state verifies: {verdict}")
        promises.check_requirements(self.sent("requirements"), expected, one_history=one_history)
        doubted = {name for name, its in board.standings.items() if its.level("held_event")}
        calls = self.sent("collateral-calls")
        promises.check_calls(calls, expected, one_history=one_history, doubted=doubted)
        if one_history:
            promises.check_copies(self.sent("alerts"), "id")
        require(not await self._in_the_outboxes(), "the outbox empties")
        for number in PARTITIONS:
            left = await self.database.redis.hlen(self.database.keys(number).pending)
            require(not left, "no batch stays pending")
        for number, progress in enumerate(await read_progress(self.database)):
            stored = await self.database.redis.hlen(self.database.keys(number).decisions)
            require(progress.decisions == stored, "the decisions are counted, so that a loss shows")

    def sent(self, topic):
        logs = (self.topics.logs[topic, number] for number in sorted(PARTITIONS))
        return [json.loads(message.value) for log in logs for message in log]
