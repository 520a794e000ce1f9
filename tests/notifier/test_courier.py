"""One courier, stepped by hand, on real Kafka and Redis. No agent runs unless a test plays one."""

import asyncio
import time
from datetime import UTC, datetime
from types import SimpleNamespace

import pytest
from aiokafka import TopicPartition
from aiokafka.admin import AIOKafkaAdminClient, RecordsToDelete
from click.testing import CliRunner

from gridcredit.bus import Outgoing
from gridcredit.bus.kafka import open_kafka
from gridcredit.cli import main
from gridcredit.notifier.courier import Courier
from gridcredit.notifier.feed import AgentMessage, Feed
from gridcredit.notifier.notice import Selection
from gridcredit.notifier.options import NotifierOptions, Route
from gridcredit.notifier.receiver import trusting
from gridcredit.notifier.record import Record
from gridcredit.notifier.webhooks import Endpoint, SignedWebhook
from gridcredit.settings import KafkaSettings, RedisSettings, Settings
from gridcredit.store.connecting._connection import open_database
from tests.support.commands import eventually
from tests.support.outputs import alert, call
from tests.support.receivers import SECRET, HttpReceiver

ALERTS = ("alerts", 0)
EVERYTHING = Selection()


@pytest.fixture
async def post(kafka, redis_url, prefix):
    settings = Settings(KafkaSettings(kafka, partitions=1), RedisSettings(redis_url), prefix)
    async with open_kafka(settings) as bus, open_database(settings) as database:
        feed, record = Feed(bus), Record(database, "webhook")

        async def deliver(*messages, wanted=EVERYTHING, **options):
            """Send messages, and return the courier that has dealt with all there are."""
            await bus.send(messages)
            await feed.refresh()
            hook = SignedWebhook(Endpoint(server.url, "URL", trusting(None)), SECRET)
            given = NotifierOptions(
                {"webhook": Route(hook, wanted)}, 0.01, session_seconds=300, **options
            )
            courier = Courier(record, feed, given, asyncio.Event())
            await courier.tend()
            while await courier.round():
                pass
            await courier.tend()
            await courier.logbook.copy()
            return courier

        async def undelivered(*arguments):
            command = ["undelivered", "--redis", redis_url, "--prefix", prefix, *arguments]
            return (await asyncio.to_thread(CliRunner().invoke, main, command)).output

        with HttpReceiver() as server:
            yield SimpleNamespace(**locals())


async def test_what_the_agents_skip_is_read_from_the_topic(post):
    await post.bus.send([alert(1), alert(2), alert(3), alert(4)])
    for offset in (0, 2):
        post.feed.bring(ALERTS, AgentMessage(offset, 0, b"ACME", alert(offset + 1).value))
    assert (await post.deliver()).backlog == 0
    assert post.server.ids() == ["AL-1", "AL-2", "AL-3", "AL-4"]


async def test_a_repeat_is_suppressed_but_not_other_words_under_an_old_id(post):
    await post.deliver(alert(1), call(1))
    courier = await post.deliver(alert(1), call(1), call(2), alert(1, summary="Other."))
    assert sorted(post.server.ids()) == ["AL-1", "AL-1", "CC-1-r1", "CC-1-r2"]
    assert courier.outcomes["repeat"] == 2


async def test_filters_still_tell_the_end_of_what_they_told(post):
    over = {"state": "cleared", "level": 0, "severity": "info"}
    await post.deliver(
        alert(1, kind="utilisation", severity="warning"),
        alert(2),
        alert(3, kind="owed_virtual"),
        alert(4, **over),
        alert(5, kind="utilisation", **over),
        alert(6, **over),
        alert(7, time="2023-12-31T23:59:59Z"),
        call(1),
        wanted=Selection(
            "critical", ("shortfall", "utilisation"), datetime(2024, 1, 1, tzinfo=UTC)
        ),
    )
    assert post.server.ids() == ["AL-2", "AL-4"]


async def test_a_receiver_that_is_down_is_never_given_up(post):
    statuses = iter([503, 401, 404, 429, 502])
    post.server.answer = lambda _: next(statuses, 200)
    courier = await post.deliver(alert(1), alert(2), give_up_seconds=0)
    assert post.server.ids() == ["AL-1", "AL-2"]
    assert (courier.outcomes["failed"], courier.aside) == (5, 0)


@pytest.mark.parametrize("status", [400, 500])
async def test_a_receiver_that_fails_on_every_message_is_never_given_up(post, status):
    """As with a wrong secret. It is mended while the courier waits."""
    messages = [alert(1), alert(2), alert(3, "OTHER")]

    def answer(request):
        tried = [each.headers["webhook-id"] for each in post.server.requests]
        return 200 if tried.count("AL-1") > 4 else status

    post.server.answer = answer
    courier = await post.deliver(*messages, give_up_seconds=0)
    assert (post.server.ids(), courier.aside) == (["AL-1", "AL-2", "AL-3"], 0)


async def test_a_rejected_message_is_set_aside_only_once_another_is_taken(post):
    post.server.answer = lambda request: 400 if b"CC-1" in request.body else 200
    delivering = asyncio.create_task(post.deliver(call(1), give_up_seconds=0))
    await asyncio.to_thread(eventually, lambda: len(post.server.requests) > 5)
    assert await post.record.aside() == {}
    await post.bus.send([alert(1)])
    await post.feed.refresh()
    assert (await delivering).aside == 1
    assert post.server.ids() == ["AL-1"]
    assert "CC-1-r1: it answered HTTP 400" in await post.undelivered()


async def test_the_time_to_answer_is_a_setting(post, caplog):
    delays = iter([1.0])
    post.server.answer = lambda _: time.sleep(next(delays, 0)) or 204
    await post.deliver(alert(1), attempt_seconds=0.3)
    assert "it did not answer in 0.3 s" in caplog.text


async def test_what_cannot_be_delivered_is_set_aside_listed_and_resent(post):
    statuses = {"AL-1": 413, "AL-2": 500}
    post.server.answer = lambda request: statuses.get(request.headers["webhook-id"], 200)
    junk = Outgoing("alerts", b"ACME", b"\xff{"), alert(9, id="a\r\nb: c")
    courier = await post.deliver(alert(1), alert(2), *junk, alert(3), give_up_seconds=0.01)
    assert (post.server.ids(), courier.aside) == (["AL-3"], 4)
    listed = (await post.undelivered()).splitlines()
    assert listed[0] == "webhook\talerts:0:0\tAL-1: it answered HTTP 413"
    assert listed[1] == "webhook\talerts:0:1\tAL-2: it answered HTTP 500"
    assert listed[2].startswith("webhook\talerts:0:2\tcannot be decoded: Invalid JSON")

    statuses.clear()
    assert "4 to be resent" in await post.undelivered("--resend")
    assert (await post.deliver()).aside == 2
    assert post.server.ids() == ["AL-3", "AL-1", "AL-2"]
    assert "not set aside: alerts:0:0" in await post.undelivered("--discard", "alerts:0:0")
    await post.undelivered("--discard", "alerts:0:2")
    assert (await post.deliver()).aside == 1


async def test_messages_that_kafka_deleted_undelivered_are_reported(post, kafka, prefix):
    await post.deliver(alert(1))
    await post.bus.send([alert(2), alert(3), alert(4)])
    admin = AIOKafkaAdminClient(bootstrap_servers=kafka)
    await admin.start()
    await admin.delete_records({TopicPartition(f"{prefix}.alerts", 0): RecordsToDelete(3)})
    await admin.close()
    await post.deliver()
    assert post.server.ids() == ["AL-1", "AL-4"]
    assert "Kafka deleted offsets 1 to 2" in await post.undelivered()


async def test_a_topic_that_has_shrunk_is_read_again(post):
    await post.record.advance(ALERTS, 50)
    await post.deliver(alert(1))
    assert post.server.ids() == ["AL-1"]


async def test_one_notifier_leads_until_it_lets_go(post):
    other = Record(post.database, "webhook")
    assert (await post.record.lead(300), await other.lead(300)) == (True, False)
    await post.record.lead(0)
    await asyncio.sleep(0.01)
    assert (await other.lead(300), await post.record.lead(300)) == (True, False)


async def test_calls_go_first_and_overtake_a_backlog_of_alerts(post):
    loop = asyncio.get_running_loop()

    async def call_again():
        await post.bus.send([call(2)])
        await post.feed.refresh()

    def answer(request):
        if request.headers["webhook-id"] == "AL-2":
            asyncio.run_coroutine_threadsafe(call_again(), loop).result()
        return 200

    post.server.answer = answer
    await post.bus.send([alert(1), alert(2), alert(3)])
    await post.deliver(call(1))
    assert post.server.ids() == ["CC-1-r1", "AL-1", "AL-2", "CC-1-r2", "AL-3"]


async def saved(post, pattern="*"):
    redis = post.database.redis
    keys = [key async for key in redis.scan_iter(f"{post.prefix}:notifier:webhook:{pattern}")]
    return {key: await redis.dump(key) for key in keys if not key.endswith(b"leader")}


async def go_back(post, to, pattern="*"):
    await post.database.redis.delete(*await saved(post, pattern))
    for key, value in to.items():
        await post.database.redis.restore(key, 0, value)


@pytest.mark.parametrize("loss", ["all", "since a backup", "offsets", "aside"])
async def test_a_redis_that_forgot_repeats_nothing_and_loses_nothing(post, loss):
    """A cluster can lose one key and keep the next."""
    statuses, critical = {"AL-1": 413, "AL-2": 413, "AL-3": 413}, Selection("critical")
    post.server.answer = lambda request: statuses.get(request.headers["webhook-id"], 200)
    await post.deliver(call(1), alert(1), alert(2), wanted=critical)
    await post.undelivered("--resend", "alerts:0:0")
    backup = await saved(post)
    del statuses["AL-1"]
    await post.undelivered("--discard", "alerts:0:1")
    await post.deliver(call(2), alert(3), alert(4, kind="utilisation"), wanted=critical)
    assert post.server.ids() == ["CC-1-r1", "CC-1-r2", "AL-1", "AL-4"]

    pattern = loss if loss in ("offsets", "aside") else "*"
    await go_back(post, backup if loss == "since a backup" else {}, pattern)
    over = {"kind": "utilisation", "state": "cleared", "level": 0, "severity": "info"}
    await post.deliver(call(1), call(3), alert(5, **over), wanted=critical)
    assert post.server.ids()[4:] == ["CC-1-r3", "AL-5"]
    assert list(await post.record.aside()) == [(ALERTS, 2)]
    statuses.clear()
    await post.undelivered("--resend")
    await post.deliver()
    assert post.server.ids()[6:] == ["AL-3"]


async def test_a_courier_at_work_needs_no_copy_to_put_redis_right(post):
    courier = await post.deliver(call(1))
    await post.bus.send([call(2)])
    await post.feed.refresh()
    await courier.round()
    await go_back(post, {})
    await post.bus.send([call(3)])
    await post.feed.refresh()
    await courier.round()
    assert post.server.ids() == ["CC-1-r1", "CC-1-r2", "CC-1-r3"]


async def test_progress_that_only_redis_has_is_kept_and_copied(post):
    """As after an upgrade. Another receiver's copies come between."""
    await post.bus.send([alert(1), alert(2)])
    await post.record.advance(ALERTS, 2)
    await post.deliver()
    await post.bus.send([Outgoing("deliveries", b"slack", b"{}", 0)] * 50)
    await go_back(post, {})
    await post.deliver(alert(3))
    assert post.server.ids() == ["AL-3"]


async def test_deliveries_go_on_if_kafka_refuses_the_topic_of_copies(post, kafka, prefix, caplog):
    """One broker cannot hold three replicas."""
    settings = Settings(KafkaSettings(kafka, replicas=3), prefix=prefix)
    async with open_kafka(settings) as post.feed.bus:
        await post.deliver(alert(1))
        await post.deliver(alert(2))
    assert post.server.ids() == ["AL-1", "AL-2"]
    assert f"no copy of its progress on {prefix}.deliveries" in caplog.text
