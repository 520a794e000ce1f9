"""A book moves between folders, prefixes and partition counts, and nothing is said twice."""

import asyncio
import json
import time
from contextlib import AsyncExitStack
from datetime import timedelta

import pytest
from aiokafka.admin import AIOKafkaAdminClient, NewPartitions

from gridcredit.bus import Copied, Outgoing, addressed, partition_of
from gridcredit.bus.local import begin_book
from gridcredit.bus.opening import open_bus
from gridcredit.bus.topics import TOPICS
from gridcredit.errors import StateError, Unavailable
from gridcredit.events import parse_event
from gridcredit.monitor.options import MonitorOptions
from gridcredit.monitor.worker import Worker
from gridcredit.notifier.notice import read_notice
from gridcredit.notifier.record import Record
from gridcredit.recovery.move import Site, move
from gridcredit.runtime.folder import Folder
from gridcredit.settings import KafkaSettings, RedisSettings, Settings
from gridcredit.store.connecting._connection import open_database
from gridcredit.store.queries._status import read_status
from gridcredit.store.writer import Writer
from gridcredit.watch.policy import Policy
from tests.support.commands import Installation, becomes, eventually
from tests.support.events import DAY, bid, encoded, event, needing, rates, scheduled, support
from tests.support.receivers import SECRET, HttpReceiver
from tests.support.serve import SUPPORT, serving, stop
from tests.support.topics import read_topic

NAMES = [f"C{number}" for number in range(8)]
AT_ONCE = MonitorOptions(policy=Policy(grace=timedelta(0)))


@pytest.fixture
async def site_at(redis_url, prefix, tmp_path):
    """Open a folder, or with `kafka` some topics, whose state is in the shared Redis."""
    async with AsyncExitStack() as stack:

        async def opened(name, partitions, kafka=None):
            own, data = f"{prefix}-{name}", None if kafka else tmp_path / name
            if data:
                begin_book(Folder(data), own, partitions)
            topics = KafkaSettings(kafka or "unused", partitions=partitions)
            settings = Settings(topics, RedisSettings(redis_url), own, data)
            database = await stack.enter_async_context(open_database(settings))
            stack.push_async_callback(database.clear)
            return Site(settings, await stack.enter_async_context(open_bus(settings)), database)

        yield opened


async def play(site, *events, after=19):
    """Send events, and have a new monitor work until its timers have run for `after` seconds."""
    for message in map(encoded, events):
        await site.bus.send([addressed(parse_event(message), message)])
        await asyncio.sleep(0.002)
    ahead, every = 0, set(range(site.bus.partitions))
    worker = Worker(site.bus, Writer(site.database), AT_ONCE, lambda: time.time() + ahead)
    while not worker.has_caught_up(every):
        await worker.step(every, 0.1)
    for ahead in (after - 4, after - 2, after):  # noqa: B007
        await worker.step(every)
    return (await read_status(site.database)).report.to_json()


async def fill(site):
    """Everyone is called. A bid precedes its day's closing, a schedule follows it, and is late."""
    count = site.bus.partitions
    astray = encoded(support(0, 10**6, "C0"))
    elsewhere = (partition_of(b"C0", count) + 1) % count
    await site.bus.send([Outgoing("customers", b"C0", astray, elsewhere)])
    await site.bus.send([Outgoing("bids", None, b"{"), Outgoing("market", None, b"")])
    # It was absurd when it was first appended, and is not now.
    held = encoded(support(0, 10**6, "C5"))
    await site.bus.copy([Copied(("customers", partition_of(b"C5", count)), 1, b"C5", held)])
    bids = [bid("V", "virtual_supply", (1000, 30), customer=name) for name in NAMES]
    closing = event("closed_through", day=DAY)
    await play(site, rates(), *bids, closing, scheduled("V", 0, customer="C1"), after=10)
    report = await play(site, after=15)
    assert (report["rejected"], report["late"], report["held"]) == (3, 1, 1)
    assert {its["shortfall"] for its in report["customers"].values()} == {"20000.00"}
    return report


async def said(site):
    topics = ("alerts", "collateral-calls")
    return sorted([json.dumps(it) for name in topics for it in await read_topic(site.bus, name)])


@pytest.mark.parametrize("partitions", [1, 5])
async def test_figures_lateness_and_calls_are_the_same_after_a_move(site_at, partitions):
    old, new = await site_at("old", 3), await site_at("new", partitions)
    report, before = await fill(old), await said(old)
    assert (await move(old, new, MonitorOptions())).compared
    assert await play(new) == report
    assert await said(new) == before
    assert len(await read_topic(new.bus, "dead-letters")) == 4

    await play(new, support(0, 20_000, "C3"))
    its = [it for it in await read_topic(new.bus, "collateral-calls") if it["customer"] == "C3"]
    assert [(it["id"], it["action"]) for it in its] == [
        (its[0]["id"], "issued"),
        (its[0]["id"], "cured"),
    ]
    with pytest.raises(StateError, match="has moved to"):
        await play(old, support(0, 1))
    with pytest.raises(StateError, match="already"):
        await move(old, new, MonitorOptions())


async def test_a_receiver_gets_just_what_it_had_not_got(site_at):
    old, new = await site_at("old", 3), await site_at("new", 1)
    await fill(old)
    place, record = ("collateral-calls", partition_of(b"C7", 3)), Record(old.database, "hook")
    got = await old.bus.read(place, 0, 99)
    await record.advance(place, len(got))
    await move(old, new, MonitorOptions())

    record, place = Record(new.database, "hook"), ("collateral-calls", 0)
    unread = await new.bus.read(place, (await record.offsets()).get(place, 0), 99)
    due = [it.key for it in unread if not (await record.recall(read_notice(place[0], it.value)))[0]]
    assert 0 < len(got) < len(NAMES)
    assert sorted(due + [it.key for it in got]) == [name.encode() for name in NAMES]


async def test_a_move_that_is_cut_short_bars_the_target_and_is_resumed(site_at, monkeypatch):
    old, new = await site_at("old", 2), await site_at("new", 3)
    await fill(old)
    copy = new.bus.copy

    async def copy_half(messages):
        await copy(messages[: len(messages) // 2])
        raise Unavailable("gone")

    with monkeypatch.context() as patched, pytest.raises(Unavailable):
        patched.setattr(new.bus, "copy", copy_half)
        await move(old, new, MonitorOptions())
    with pytest.raises(StateError, match="is not finished"):
        await play(new)
    assert not await Record(new.database, "hook").lead(5)
    report = await play(old, support(0, 7, "C2"))
    await move(old, new, MonitorOptions())
    assert await play(new) == report
    assert await said(new) == await said(old)


async def test_the_book_stays_where_it_is_unless_the_copy_is_the_same(site_at):
    old, new, used = await site_at("old", 2), await site_at("new", 1), await site_at("used", 1)
    await fill(old)
    await play(used, needing(1))
    with pytest.raises(StateError, match="in use already"):
        await move(old, used, MonitorOptions())
    # It counts as sent before the closing, which the source has long since sealed.
    backdated = encoded(scheduled("V", 0, customer="C4"))
    await play(old)
    await old.bus.copy(
        [Copied(("dam", partition_of(b"C4", 2)), 1_750_000_000_000, b"C4", backdated)]
    )
    with pytest.raises(StateError, match=r"does not give the stored figures \(C4\)"):
        await move(old, new, MonitorOptions())
    assert (await play(old, support(0, 7, "C2")))["customers"]["C2"]["collateral"] == "7.00"
    with pytest.raises(StateError, match="is not finished"):
        await play(new)


async def test_topics_whose_partition_count_was_changed_move_to_a_new_prefix(site_at, kafka):
    old = await site_at("old", 2, kafka)
    report, before = await fill(old), await said(old)
    admin = AIOKafkaAdminClient(bootstrap_servers=kafka)
    await admin.start()
    grown = [f"{old.bus.prefix}.{name}" for name in TOPICS if name != "market"]
    await admin.create_partitions(dict.fromkeys(grown, NewPartitions(4)))
    while any(len(it["partitions"]) < 4 for it in await admin.describe_topics(grown)):
        await asyncio.sleep(0.1)
    await admin.close()
    old, new = await site_at("old", 4, kafka), await site_at("new", 3, kafka)
    assert not (await move(old, new, MonitorOptions())).compared
    assert await play(new) == report
    assert await said(new) == before
    with pytest.raises(StateError, match="the book has moved"):
        await play(old)


def test_a_served_folder_moves_to_kafka_with_no_call_sent_twice(site):
    options = "--grace-seconds", 0, "--webhook-kinds", "collateral_call"
    with HttpReceiver() as hook:
        told = {"webhook_url": hook.url, "webhook_secret": SECRET}
        local = Installation(site.folder, data=site.folder / "book", **told)
        with serving(local, *options) as served:
            served.upload(SUPPORT, "text/csv")
            served.upload([support(0, 0, "C0"), *(needing(50_000, customer=it) for it in NAMES)])
            becomes(lambda: len(hook.ids()), len(NAMES))
            assert (
                "is serving" in site.run("move", "--data", site.folder / "book", check=False).stderr
            )
            past = served.get("/api/history?customer=C0").json()["points"]
            stop(served)
        report = local.status()
        assert "Every figure matches" in site.run("move", "--data", site.folder / "book").stdout
        assert "has moved to" in local.run("serve", check=False).stderr
        assert site.status() == report

        site.env |= local.env
        with serving(site, *options) as served:
            assert served.upload(SUPPORT, "text/csv").json()["repeat_of"]
            assert served.get("/api/history?customer=C0").json()["points"][: len(past)] == past
            served.upload([support(0, 50_000, "C0")])
            assert eventually(lambda: hook.verified()[-1]["action"] == "cured")
    *issued, cured = hook.verified()
    assert sorted(it["customer"] for it in issued) == NAMES
    assert cured["id"] == next(it["id"] for it in issued if it["customer"] == "C0")
