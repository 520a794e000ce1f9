"""The real commands against Apache Kafka and Redis."""

import asyncio
import base64
import json
import signal

import pytest
from aiokafka import AIOKafkaProducer
from aiokafka.admin import AIOKafkaAdminClient

from gridcredit.bus import Outgoing, partition_of
from gridcredit.bus.kafka import open_kafka
from gridcredit.settings import KafkaSettings, Settings
from tests.support.commands import Installation, becomes, eventually
from tests.support.events import DAY, bid, encoded, event, rates, support, write_events
from tests.support.figures import cold_snap, headline
from tests.support.stories import random_story
from tests.support.topics import read_topic


def requirement(site, customer="ACME"):
    return site.status()["customers"].get(customer, {}).get("operating_requirement")


def publish(site, *events):
    site.run("publish", write_events(site.folder / "events.jsonl", events))


def wait_until_both_work(first, second):
    def sharing():
        return all("took partition" in each.log() for each in (first, second))

    assert eventually(sharing)


def test_two_monitors_give_the_cold_snap_figures(site, shared):
    lines, expected = cold_snap(shared)
    with site.running("monitor") as first, site.running("monitor") as second:
        wait_until_both_work(first, second)
        sent = 0
        for count, figures in expected.items():
            publish(site, *lines[sent:count])
            sent = count
            becomes(lambda: headline(site.status()["customers"]), figures)


def test_status_equals_replay_after_a_kill_and_a_clean_stop(site):
    events = random_story(seed=1, customers=12, length=1500)
    whole = write_events(site.folder / "whole.jsonl", events)
    expected = json.loads(site.run("replay", whole, "--json").stdout)
    monitor = ("monitor", "--session-seconds", "3", "--no-clock")
    with site.running(*monitor) as first, site.running(*monitor) as second:
        wait_until_both_work(first, second)
        publish(site, *events[:800])
        first.kill()
        publish(site, *events[600:])
        becomes(site.status, expected)
        second.send_signal(signal.SIGTERM)
        assert second.wait(60) == 0
        assert "Traceback" not in second.log()


async def test_bad_messages_become_dead_letters_and_the_stream_goes_on(site, kafka, prefix):
    good = encoded(bid("V", "virtual_load", (10, 50)))
    home = partition_of(b"ACME", 6)
    bad = {
        "malformed JSON": Outgoing("bids", b"ACME", b"\xff{not json"),
        "mwh: must not be negative": Outgoing("bids", b"ACME", good.replace(b'"10"', b'"-10"')),
        "wrong key": Outgoing("bids", b"OTHER", good),
        "wrong partition": Outgoing("bids", b"ACME", good, (home + 1) % 6),
        "wrong topic": Outgoing("market", None, good),
        "the limit is": Outgoing("dam", b"ACME", b"\x00" * 1_500_000),
    }
    settings = Settings(KafkaSettings(kafka), prefix=prefix)
    async with open_kafka(settings) as bus:
        await bus.send([*bad.values(), Outgoing("bids", b"ACME", good)])
        await bus.send([Outgoing("market", None, encoded(rates()))])
        with site.running("monitor"):
            becomes(lambda: requirement(site), "150.00")
            letters = await read_topic(bus, "dead-letters", at_least=len(bad))
            assert site.status()["rejected"] == len(bad)
    for cause, message in bad.items():
        [letter] = [letter for letter in letters if cause in letter["cause"]]
        assert base64.b64decode(letter["value_base64"]) == message.value
        assert letter["origin"]["topic"] == f"{prefix}.{message.topic}"


async def test_aborted_transactions_count_for_nothing_and_leave_no_lag(site, kafka, prefix):
    publish(site, rates())
    async with AIOKafkaProducer(
        bootstrap_servers=kafka, transactional_id=prefix, compression_type="zstd"
    ) as producer:
        for name, commits in (("A", False), ("B", True), ("C", False)):
            await producer.begin_transaction()
            message = encoded(bid(name, "virtual_load", (10, 50)))
            await producer.send_and_wait(f"{prefix}.bids", message, key=b"ACME")
            await (producer.commit_transaction() if commits else producer.abort_transaction())
    with site.running("monitor"):
        assert eventually(lambda: site.run("status", "--check", check=False).returncode == 0)
        assert requirement(site) == "150.00"


def test_a_backlog_from_before_a_closing_is_not_late(site):
    closing = event("closed_through", day=DAY)
    publish(site, rates(), bid("A", "import", (10, 5)), closing, bid("B", "import", (99, 5)))
    expected = json.loads(site.run("replay", site.folder / "events.jsonl", "--json").stdout)
    assert expected["late"] == expected["customers"]["ACME"]["unsettled_days"] == 1
    with site.running("monitor", "--no-clock"):
        becomes(site.status, expected)


async def test_the_group_shows_offsets_and_the_monitor_gives_the_date(site, kafka, prefix):
    publish(site, support(1, 2), support(3, 4))
    admin = AIOKafkaAdminClient(bootstrap_servers=kafka)
    await admin.start()
    try:
        with site.running("monitor"):
            async with open_kafka(Settings(KafkaSettings(kafka), prefix=prefix)) as bus:
                [clock] = await read_topic(bus, "market", at_least=1)
            async with asyncio.timeout(120):
                shown = {}
                while sum(each.offset for each in shown.values()) != 2:
                    await asyncio.sleep(0.2)
                    shown = await admin.list_consumer_group_offsets(f"{prefix}.monitor")
    finally:
        await admin.close()
    assert clock["type"] == "clock"
    assert {tp.topic for tp, each in shown.items() if each.offset} == {f"{prefix}.customers"}


@pytest.mark.parametrize("mechanism", ["PLAIN", "SCRAM-SHA-512"])
def test_tls_and_passwords(secure_kafka, secure_redis, prefix, tmp_path, mechanism):
    site = Installation(
        tmp_path,
        prefix=prefix,
        kafka=secure_kafka.address,
        kafka_ca=secure_kafka.ca_file,
        kafka_sasl=mechanism,
        kafka_user=secure_kafka.user,
        kafka_password=secure_kafka.password,
        redis=f"rediss://{secure_redis.user}@{secure_redis.address}",
        redis_ca=secure_redis.ca_file,
        redis_password=secure_redis.password,
    )
    publish(site, rates(), bid("V", "virtual_load", (10, 50)))
    with site.running("monitor"):
        becomes(lambda: requirement(site), "150.00")

    refused = site.run("status", check=False, GRIDCREDIT_REDIS_PASSWORD="guess")
    assert refused.returncode == 1
    assert "refuses the password" in refused.stderr
    events = tmp_path / "events.jsonl"
    refused = site.run("publish", events, check=False, GRIDCREDIT_KAFKA_PASSWORD="guess")
    assert refused.returncode == 1
    assert "SASL" in refused.stderr


async def test_sigterm_leaves_nothing_half_done(site, kafka, prefix):
    """What Redis has counted as rejected has been published, though the stop came mid-stream."""
    async with open_kafka(Settings(KafkaSettings(kafka), prefix=prefix)) as bus:
        await bus.send(Outgoing("bids", b"ACME", b"{" + b" " * 300) for _ in range(30_000))
        with site.running("monitor") as monitor:
            await read_topic(bus, "dead-letters", at_least=1)
            monitor.send_signal(signal.SIGTERM)
            assert monitor.wait(60) == 0
        assert len(await read_topic(bus, "dead-letters")) == site.status()["rejected"]
        assert "ERROR" not in monitor.log()
