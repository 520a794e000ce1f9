"""Old facts are folded out of memory, and no figure ever shows it."""

import os
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from io import BytesIO
from itertools import pairwise

import pytest

from benchmarks.growth import bytes_held
from gridcredit.bus.memory import MemoryBus
from gridcredit.errors import StateError, Unavailable
from gridcredit.events import parse_event
from gridcredit.files.rulebook import load_rules
from gridcredit.ledger import Ledger
from gridcredit.monitor.options import MonitorOptions
from gridcredit.recovery.backup import back_up, restore_backup
from gridcredit.recovery.rebuild import rebuild
from gridcredit.recovery.verify import verify
from gridcredit.store.logs._compacted import read_compacted
from gridcredit.store.queries._ledgers import Ledgers
from gridcredit.store.queries._past import read_history
from tests.support.events import encoded, event, prices, retraction, rule_set
from tests.support.gate import batch, wheel
from tests.support.long_story import CUSTOMERS, FIRST_DAY, SHORT_RULES, LongStory, standing

pytestmark = pytest.mark.slow
SEEDS = range(*map(int, os.environ.get("FOLDING_SEEDS", "0 1").split()))


class Run:
    """A story told to a monitor, and to a ledger that keeps everything."""

    def __init__(self, rig, story, **options):
        self.rig, self.story, self.messages = rig, story, []
        self.options = {"history_days": 3000, **options}
        self.desk = Ledgers(rig.database)
        rig.now = self.story.now
        rig.start_afresh(partitions=1)
        self.change_rules(SHORT_RULES)

    @classmethod
    async def begin(cls, rig, story, months, **options):
        await rig.database.clear()
        run = cls(rig, story, **options)
        for _ in range(months):
            await run.live(30)
        return run

    @property
    def partition(self):
        return self.rig.worker.partitions[0]

    def change_rules(self, rules):
        self.rules, self.whole = rules, Ledger(rules)
        for message in self.messages:
            self.whole.record(parse_event(message))
        self.restart()

    def restart(self):
        self.rig.restart(rules=self.rules, **self.options)

    def send(self, *events):
        self.rig.now = max(self.rig.now, self.story.now)
        for message in map(encoded, events):
            self.messages.append(message)
            self.whole.record(parse_event(message))
            self.rig.send(message)

    async def live(self, days):
        self.send(*self.story.days(days), *self.story.settle_the_rest())
        await self.rig.play()
        self.send(self.story.closing())
        await self.rig.settle()
        await self.rig.settle()

    async def check(self):
        expected = self.whole.totals()
        report = await self.rig.report()
        assert report["customers"] == {name: its.to_json() for name, its in expected.items()}
        assert not report["rejected"]
        assert standing(self.partition.ledger) == standing(self.whole)

    async def check_the_desk(self, whole):
        for name in CUSTOMERS:
            async with self.desk.view(name, whole=whole) as view:
                assert not view.warnings
                if whole:
                    assert cited(view.ledger, name) == cited(self.whole, name)


def cited(ledger, name):
    return {it.name: sorted(it.sources()) for it in ledger.books[name].positions() if it.cents}


@pytest.mark.parametrize("seed", SEEDS)
async def test_a_monitor_that_folds_and_crashes_equals_a_ledger_that_keeps_all(rig, seed):
    run = await Run.begin(rig, LongStory(seed), months=6)
    random, folded = run.story.random, 0
    for _ in range(12):
        folded += len(run.partition.compactor.heads)
        saved = await rig.saved() if random.random() < 0.1 else None
        run.send(*(run.story.mistake() for _ in range(random.choice((1, 1, 3)))))
        if random.random() < 0.15:
            run.restart()
        elif random.random() < 0.05:
            run.change_rules(load_rules() if run.rules is SHORT_RULES else SHORT_RULES)
        await rig.play()
        await run.check()
        await run.check_the_desk(whole=random.random() < 0.2)
        if saved:
            await rig.go_back_to(saved)
        if saved or random.random() < 0.15:
            run.restart()
        await run.live(random.choice((1, 2, 16)))
        await run.check()
    assert folded > 12
    verdict = await verify(rig.database)
    assert (verdict.drift, verdict.faults) == ([], [])


async def test_each_way_of_reaching_a_folded_fact_gives_the_right_figures(rig):
    story = LongStory(0, steady=True)
    run, past = await Run.begin(rig, story, months=6), FIRST_DAY + timedelta(days=50)

    def old(kind, n=2):
        return [it for it in story.all(kind) if it.get("customer", "ACME") == "ACME"][n]

    summed = "settlement", "payment", "congestion_rent", "congestion_payment", "ucap_payment"
    ways = {
        **{kind: lambda kind=kind: story.restate(old(kind)) for kind in summed},
        "a repeat": lambda: old("payment", 9),
        "a loser": lambda: story.restate(old("settlement", 9), wins=False),
        "a retraction": lambda: story.retract(old("congestion_payment", 5)),
        "a TCC that was not paid for": lambda: story.restate(old("tcc_payment", 1)),
        "an auction that goes on": lambda: story.restate(old("auction_closed", 1)),
        "an auction that never closed": lambda: story.retract(old("auction_closed")),
        "the last clock's retraction": lambda: story.retract(story.all("clock")[-1]),
        "a clock that is set back": lambda: story.set_back(past, "clock"),
        "a late bid": lambda: story.released_bid(past),
        "an earlier start of the rents": lambda: story.early_rent(past),
    }
    for way, make in ways.items():
        assert run.partition.compactor.heads.keys() == {"", *CUSTOMERS}, way
        run.send(make())
        await rig.play()
        assert standing(run.partition.ledger) == standing(run.whole), way
        await run.live(1)
    await run.check()

    price = prices("DAM", f"{story.today}T17:00:00Z", PJM=20)
    run.send(price, retraction(price))
    await rig.play()
    assert run.partition.compactor.heads.keys() == {"", *CUSTOMERS}

    kept = {table.id for table in run.partition.ledger.market.tables}
    run.send(*(story.retract(it) for it in story.all("rates") if it["id"] in kept))
    await rig.play()
    await run.check()


async def test_as_much_is_held_after_300_days_as_after_150(rig):
    run = await Run.begin(rig, LongStory(0, steady=True), months=0, history_days=5)
    held = []
    for month in range(1, 11):
        await run.live(30 + month % 2)
        if month in (5, 10):
            running = bytes_held(run.partition)
            run.restart()
            await rig.settle()
            held.append((running, bytes_held(run.partition), bytes_held(run.whole)))
    await run.check()
    growth = [later / earlier for earlier, later in zip(*held, strict=True)]
    # A month adds a few facts that are read for years. A ledger that keeps all nearly doubles.
    assert max(growth[:2]) < 1.1 < 1.7 < growth[2]

    # One span now stands for the days whose bids are gone, and they still come back.
    bid = run.story.all("bid")[12]
    deleted = run.partition.journal.deleted[bid["customer"]]
    assert bid["hour"][:10] not in {str(log.day) for log in deleted}
    its = (it for it in run.story.all("settlement") if it["customer"] == bid["customer"])
    run.send(retraction(next(it for it in its if it["day"] == bid["hour"][:10])))
    await rig.settle()
    assert bid["hour"][:10] in map(str, run.partition.ledger.books[bid["customer"]].days)
    await run.check()


async def test_a_fold_is_only_a_shortcut_and_the_log_is_the_authority(rig, monkeypatch):
    run = await Run.begin(rig, LongStory(0, steady=True), months=4)
    redis, keys, story = rig.database.redis, rig.database.keys(0), run.story

    async def outage(*_):
        raise Unavailable("Redis is away")

    run.send(story.restate(story.all("payment")[4]))
    with monkeypatch.context() as patch, pytest.raises(Unavailable):
        patch.setattr("gridcredit.monitor.jobs._compaction.read_marks", outage)
        await rig.play()
    await run.live(1)
    await run.check()

    await redis.hset(keys.compacted("ACME"), "marks", b"damaged")
    run.send(story.restate(story.all("payment")[6]))
    await run.live(1)
    await run.check()

    # An earlier fold has in its sums a payment that the log has corrected since.
    outdated = await redis.dump(keys.compacted("ACME"))
    run.send(story.restate(story.all("payment")[10]))
    await rig.play()
    await redis.restore(keys.compacted("ACME"), 0, outdated, replace=True)
    await redis.hset(keys.compacted("BOLT"), "kept", b"damaged")
    run.restart()
    await rig.play()
    await run.check()

    run.change_rules(load_rules())  # They look further back.
    await rig.play()
    await run.check()
    for log in map(run.partition.journal.undated, ("", *CUSTOMERS)):
        assert await read_compacted(rig.database, 0, log, SHORT_RULES) is None

    await run.live(1)
    await redis.ltrim(keys.log(run.partition.journal.undated("ACME")), 1, -1)
    run.send(story.restate(story.all("payment")[8]))
    with pytest.raises(Unavailable, match="lost events of partition 0"):
        await rig.play()
    with pytest.raises(StateError, match=r"is damaged.*restore a backup"):
        await rig.play()


async def test_the_past_a_backup_and_a_rebuild_have_every_fact(rig):
    run = await Run.begin(rig, LongStory(0, steady=True), months=4)
    then, backup = datetime(2024, 2, 1, tzinfo=UTC), BytesIO()
    assert run.partition.compactor.heads
    early = Ledger(run.rules)
    for each in (it for it in map(parse_event, run.messages) if it.time <= then):
        early.record(each)
    past = (await read_history(rig.database, "ACME", then)).ledger_at(then)
    assert past.totals()["ACME"].components == early.totals()["ACME"].components

    await back_up(rig.database, backup)
    await rig.database.clear()
    await restore_backup(rig.database, lambda: BytesIO(backup.getvalue()), "backup", replace=False)
    run.restart()
    await rig.play()
    await run.check()

    await rig.database.clear()
    options = MonitorOptions(rules=run.rules, announces=False)
    await rebuild(MemoryBus(rig.topics, rig.database.prefix), rig.database, options, replace=False)
    run.restart()
    await rig.play()
    await run.check()


async def test_the_gate_and_the_watch_see_the_old_facts_that_bear_on_them(rig):
    story = LongStory(0, steady=True)
    run = await Run.begin(rig, story, months=5)
    assert run.partition.compactor.heads.keys() == {"", *CUSTOMERS}

    stated = [it for it in story.all("credit_support") if it["customer"] == "ACME"]
    rises = ((Decimal(b["collateral"]) - Decimal(a["collateral"]), b) for a, b in pairwise(stated))
    amount, statement = next(it for it in rises if it[0] > 0)
    wire = event("collateral_instrument", customer="ACME", instrument="W1", kind="cash")
    run.send(wire | {"id": "late", "time": statement["time"], "amount": str(amount)})
    await rig.settle()
    [alert] = [it for it in rig.sent("alerts") if it["event"] == "late"]
    assert f"credit_support {statement['id']} does" in alert["summary"]

    # The day was settled long ago, so its bid needs no credit, even in the midst of two batches.
    await run.live(1)
    assert "ACME" in run.partition.compactor.heads
    late = story.released_bid(FIRST_DAY + timedelta(days=5), "ACME")
    too_much, noon = wheel("W", 10**7, f"{story.today}T22:00:00Z"), f"{story.today}T16:00:00Z"
    rig.send(batch("1", too_much, time=noon), late, batch("2", too_much, time=noon))
    await rig.settle()
    before, after = rig.sent("bid-decisions")
    assert (after["requirement"], after["warnings"]) == (before["requirement"], before["warnings"])


async def test_a_rule_set_that_looks_further_back_gets_the_compacted_facts(rig):
    run = await Run.begin(rig, LongStory(0), months=6)
    assert run.partition.compactor.heads
    before = await rig.report()
    run.send(shipped := rule_set(time="2024-06-01T00:00:00Z"))
    await rig.settle()
    await run.check()
    assert await rig.report() != before

    await run.live(30)
    heads = run.partition.compactor.heads
    run.restart()
    run.rig.worker.takeovers.assign({0}, 0, is_paced=False)
    assert (await run.rig.worker.takeovers.advance({0})).compactor.heads == heads != {}
    await rig.settle()
    await run.check_the_desk(whole=False)
    run.send(retraction(shipped, time="2024-06-02T00:00:00Z"))
    await rig.settle()
    await run.check()
