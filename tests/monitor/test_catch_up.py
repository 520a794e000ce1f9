"""A backlog of many closed days: what is held at once, and that its order changes no result."""

import gc
from datetime import date
from functools import cache
from itertools import pairwise

import pytest
from aiokafka.consumer.fetcher import PartitionRecords

from gridcredit.bus import MARKET, Copied, Outgoing, addressed, memory, partition_of
from gridcredit.bus.cursor import parts_of
from gridcredit.bus.kafka import open_kafka
from gridcredit.events import parse_event
from gridcredit.ledger.ledger import day_of
from gridcredit.monitor.jobs import _catch_up as catch_up
from gridcredit.monitor.options import MonitorOptions
from gridcredit.monitor.partition import Partition
from gridcredit.recovery.rebuild import rebuild
from gridcredit.runtime.collector import collector_paused
from gridcredit.settings import KafkaSettings, RedisSettings, Settings
from gridcredit.simulate import Market
from tests.faults.promises import from_scratch
from tests.support.events import encoded, needing, prices, retraction, settlement, support
from tests.support.outputs import alert

DAYS, KEPT_DAYS = 12, 2
YEAR_MS = 365 * 86_400_000


@cache
def history():
    """Return each message with its second. After each closing a bid comes again, and is late."""
    market = Market(customers=2, bid_hours=4, days=DAYS, first_day=date(2025, 1, 1))
    timed, bids = [], {}
    for second, _, fields in market.timeline():
        if fields["type"] not in ("prices", "ham_closed") or fields["hour"][11:13] == "12":
            timed.append((second, encoded(fields)))
        if fields["type"] == "bid":
            bids.setdefault(fields["hour"][:10], fields)
        elif fields["type"] == "closed_through":
            timed.append((second, encoded(bids[fields["day"]] | {"id": f"late-{second}"})))
    return timed


@cache
def expected():
    return from_scratch([message for _, message in history()]).to_json()


@pytest.fixture(autouse=True)
def any_backlog_counts(monkeypatch):
    monkeypatch.setattr(catch_up, "SMALL_BACKLOG", 10)


@pytest.fixture
def held(monkeypatch):
    """The most days that a commit found in memory, and left in Redis, for any one owner."""
    most, prepare = {"bids": 0, "prices": 0, "logs": 0}, Partition.prepare

    def counting(self, *arguments, **more):
        books = self.ledger.books.values()
        most["bids"] = max(most["bids"], *(len(book.days) for book in books), 0)
        most["prices"] = max(most["prices"], len(self.ledger.market.days))
        prepare(self, *arguments, **more)
        most["logs"] = max(most["logs"], len({log.day for log in self.journal.logs() if log.owner}))

    monkeypatch.setattr(Partition, "prepare", counting)
    return most


def publish(rig):
    for second, message in history():
        rig.now = max(rig.now, second) + 0.002
        rig.topics.append(addressed(parse_event(message), message))
        yield message


async def run_live(rig):
    rig.restart(history_days=KEPT_DAYS)
    for message in publish(rig):
        if b"closed_through" in message:
            await rig.settle()
    await rig.settle()


async def start_on_an_empty_redis(rig):
    await rig.database.clear()
    rig.restart(history_days=KEPT_DAYS)
    await rig.settle()
    assert rig.worker.has_caught_up({0, 1})


def retime(rig, place, index, timestamp):
    log = rig.topics.logs[place]
    log[index] = log[index]._replace(timestamp=timestamp(log[index].timestamp))


def busiest(rig, topic):
    return max(((topic, number) for number in (0, 1)), key=lambda at: len(rig.topics.logs[at]))


async def test_a_rebuild_on_kafka_holds_no_more_than_the_running_monitor(
    rig, held, kafka, redis_url
):
    await run_live(rig)
    live, said = dict(held), rig.sent("dead-letters")
    assert max(live.values()) < DAYS - 3
    assert len(said) == DAYS
    held.update(dict.fromkeys(held, 0))
    settings = Settings(
        KafkaSettings(kafka, partitions=2), RedisSettings(redis_url), rig.bus.prefix
    )
    logs = {
        at: rig.topics.logs[at] for each in rig.worker.partitions.values() for at in each.places
    }
    async with open_kafka(settings) as bus:
        await bus.copy([Copied(at, *message[1:]) for at, log in logs.items() for message in log])
        await rig.database.clear()
        options = MonitorOptions(history_days=KEPT_DAYS, announces=False)
        assert await rebuild(bus, rig.database, options, replace=False) == len(history())
    assert await rig.report() == expected()
    assert all(0 < held[it] <= live[it] for it in live), (held, live)


@pytest.mark.parametrize("how", ["at a claim", "while running", "ties", "market last", "old stamp"])
async def test_a_monitor_holds_a_few_days_however_the_history_was_published(
    rig, held, how, monkeypatch
):
    rig.restart(history_days=KEPT_DAYS)
    await rig.settle()
    list(publish(rig))
    if how in ("ties", "market last"):
        for place, log in rig.topics.logs.items():
            stamp = int(rig.now * 1000) + (how == "market last" and place == MARKET)
            log[:] = [it._replace(timestamp=stamp) for it in log if b'"late-' not in it.value]
            log[:] = [it._replace(offset=offset) for offset, it in enumerate(log)]
    elif how == "old stamp":
        retime(rig, busiest(rig, "rt"), -1, lambda it: it - 3_600_000 * 20)
    if how == "while running":
        monkeypatch.setattr(memory, "_POLLED_PER_PLACE", 10)
        while await rig.worker.step({0, 1}):
            rig.now += 1
        await rig.settle()
        del held["prices"]  # It had read the market's before it saw that it was behind.
    else:
        await start_on_an_empty_redis(rig)
    report = await rig.report()
    assert report["customers"] == expected()["customers"]
    assert report["late"] == (0 if how in ("ties", "market last") else DAYS)
    assert max(held.values()) < DAYS - 3, held


@pytest.mark.parametrize("topic", ["bids", "settlements", "market"])
@pytest.mark.parametrize(("index", "shift"), [(1, YEAR_MS), (-3, -9 * 86_400_000)])
async def test_timestamps_that_do_not_rise_change_no_result(rig, monkeypatch, topic, index, shift):
    list(publish(rig))
    place = MARKET if topic == "market" else busiest(rig, topic)
    if topic == "market":
        index = [it.offset for it in rig.topics.logs[place] if b"closed_through" in it.value][index]
    elif topic == "bids" and shift > 0:  # It is read at the closing before that of its own day.
        days = [day_of(parse_event(it.value)) for it in rig.topics.logs[place]]
        index = next(at for at, (day, then) in enumerate(pairwise(days)) if day > then)
    retime(rig, place, index, lambda it: it + shift)
    await start_on_an_empty_redis(rig)
    staged = await rig.report()
    monkeypatch.setattr(catch_up, "SMALL_BACKLOG", len(history()))
    await start_on_an_empty_redis(rig)
    assert staged == await rig.report()


async def test_no_call_rests_on_a_figure_that_later_events_have_outdated(rig):
    timed = {"time": "2024-12-01T00:00:00Z", "hour": "2025-03-01T00:00:00Z"}
    rig.now = history()[0][0]
    rig.send(support(0, 1), short := needing(50_000, **timed))
    list(publish(rig))
    rig.restart(history_days=KEPT_DAYS)
    for step in range(2 * DAYS):
        if step == DAYS // 2:  # They come while it catches up, and take several polls to read.
            assert not rig.worker.has_caught_up({0, 1})
            rig.send(*[short] * 3500, needing(1, **timed | {"time": "2024-12-02T00:00:00Z"}))
        rig.now += 70
        await rig.worker.step({0, 1})
    assert rig.worker.has_caught_up({0, 1})
    assert [it for it in rig.sent("collateral-calls") if it["customer"] == "ACME"] == []


async def test_a_day_that_a_retraction_in_the_backlog_needs_outlives_its_history(rig):
    day = {"hour": "2024-12-20T15:00:00Z"}
    stray = settlement("external", 12, "2024-12-20", time="2024-12-22T00:00:00Z")
    rig.now = history()[0][0] + 86400 * 60
    rig.send(needing(1_000_000, **day), stray)
    list(publish(rig))
    rig.send(retraction(stray))
    await rig.database.clear()
    for _ in range(DAYS):  # Each monitor gets a little further.
        rig.restart(history_days=KEPT_DAYS)
        for _ in range(4):
            await rig.worker.step({0, 1})
    await rig.settle()
    report = await rig.report()
    assert report["customers"]["ACME"]["operating_requirement"] == "1000000.00"
    assert (report["rejected"], report["late"]) == (0, DAYS)


async def test_a_partition_that_is_far_behind_holds_up_no_other(rig):
    list(publish(rig))
    rig.restart(history_days=KEPT_DAYS)
    home = partition_of(b"ACME", 2)
    while await rig.worker.step({home}):
        pass
    for dollars in range(1, 4):
        rig.now += 2
        rig.send(
            needing(dollars, hour="2025-03-01T00:00:00Z"),
            prices("DAM", "2025-03-01T00:00:00Z", J=dollars),
        )
        await rig.worker.step({0, 1})
        assert rig.worker.partitions[home].totals["ACME"].requirement == 100 * dollars
    assert rig.worker.partitions[1 - home].progress.lag is None
    await rig.settle()
    assert (await rig.report())["customers"].items() >= expected()["customers"].items()


async def test_the_steps_count_the_messages_of_a_backlog(rig):
    list(publish(rig))
    rig.restart(history_days=KEPT_DAYS)
    counts = []
    while count := await rig.worker.step({0, 1}):
        counts.append(count)
    assert 0 <= sum(counts) - len(history()) <= counts.count(1)


async def test_alerts_older_than_the_history_stay_out_of_the_stream(rig):
    for number in range(1, 6):
        rig.now += 86400
        rig.topics.append(alert(number)._replace(partition=0))
    await rig.database.clear()
    rig.restart(history_days=KEPT_DAYS, announces=False)
    await rig.settle()
    assert await rig.database.redis.xlen(rig.database.keys(0).alerts) == KEPT_DAYS + 1


async def test_a_part_of_a_fetch_leaves_nothing_for_the_cycle_collector(kafka, prefix):
    async with open_kafka(Settings(KafkaSettings(kafka, partitions=1), prefix=prefix)) as bus:
        await bus.send([Outgoing("market", None, b"%d" % number) for number in range(10)])
        gc.collect()
        with collector_paused():
            parts = [[it.value for it in part] async for part in parts_of(bus, MARKET, 1, 8, 3)]
            assert not [it for it in gc.get_objects() if type(it) is PartitionRecords]
    assert parts == [[b"1", b"2", b"3"], [b"4", b"5", b"6"], [b"7"]]
