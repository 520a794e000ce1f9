"""`gridcredit rebuild` and `dead-letters`, and topics that are not fit for use."""

import json

import pytest
from aiokafka import TopicPartition
from aiokafka.admin import AIOKafkaAdminClient, NewPartitions, NewTopic, RecordsToDelete

from gridcredit.bus import Outgoing, partition_of
from gridcredit.bus.kafka import open_kafka
from gridcredit.bus.topics import TOPICS
from gridcredit.errors import StateError
from gridcredit.settings import KafkaSettings, Settings
from tests.support.commands import becomes, eventually
from tests.support.events import encoded, needing, support, write_events
from tests.support.redis import remove_keys
from tests.support.topics import read_topic

MONITOR = "monitor", "--grace-seconds", "0", "--no-clock", "--session-seconds", "2"


@pytest.fixture
def settings(kafka, prefix):
    return Settings(KafkaSettings(kafka, partitions=2), prefix=prefix)


@pytest.fixture
async def bus(settings):
    async with open_kafka(settings) as opened:
        yield opened


@pytest.fixture
async def admin(kafka):
    client = AIOKafkaAdminClient(bootstrap_servers=kafka)
    await client.start()
    yield client
    await client.close()


def keyed(topic, fields, key=b"ACME"):
    return Outgoing(topic, key, encoded(fields))


async def test_rebuild_restores_an_emptied_redis_and_sends_nothing_again(site, bus, redis_url):
    async def said():
        return [await read_topic(bus, it) for it in ("collateral-calls", "alerts", "dead-letters")]

    with site.running(*MONITOR) as monitor:
        steps = [
            ("bids", needing(20_000)),
            ("customers", support(0, 25_000)),
            ("bids", needing(99_000)),
        ]
        for count, (topic, fields) in enumerate(steps, 1):
            await bus.send([keyed("rt", b"{bad"), keyed(topic, fields)])
            await read_topic(bus, "collateral-calls", at_least=count)
        await read_topic(bus, "dead-letters", at_least=3)
        monitor.terminate()
        monitor.wait()
    report, before = site.status(), await said()
    assert "--replace" in site.run("rebuild", check=False).stderr

    remove_keys(redis_url, site.prefix)
    site.run("rebuild")
    assert (site.status(), await said()) == (report, before)
    with site.running(*MONITOR):
        await bus.send([keyed("customers", support(0, 99_000))])
        calls = await read_topic(bus, "collateral-calls", at_least=4)
    told = [(call["number"], call["action"]) for call in calls]
    assert told == [(1, "issued"), (1, "cured"), (2, "issued"), (2, "cured")]


async def test_what_retention_has_removed_stops_a_rebuild_and_a_monitor(site, bus, admin):
    await bus.send([keyed("bids", needing(1)), keyed("bids", needing(2))])
    place = TopicPartition(f"{site.prefix}.bids", partition_of(b"ACME", 2))
    await admin.delete_records({place: RecordsToDelete(1)})
    for command in (["rebuild"], MONITOR):
        done = site.run(*command, check=False)
        assert done.returncode == 1
        assert "retention has removed" in done.stderr
        assert f"{place.topic} partition {place.partition}" in done.stderr


async def test_dead_letters_are_listed_corrected_and_sent_again(site, bus, tmp_path):
    mistyped = encoded(needing(70, customer="B")).replace(b'"70"', b'\n"7O"')
    await bus.send([keyed("bids", needing(5), key=None), keyed("bids", mistyped, b"B")])
    with site.running(*MONITOR):
        await read_topic(bus, "dead-letters", at_least=2)
        lines = site.run("dead-letters", "list", "--json").stdout.splitlines()
        ids = {letter["cause"][:5]: letter["id"] for letter in map(json.loads, lines)}
        assert "blocks[0].price: must be a finite" in site.run("dead-letters", "list").stdout

        assert (
            "nothing was sent"
            in site.run("dead-letters", "resend", *ids.values(), check=False).stderr
        )
        site.run("dead-letters", "resend", ids["wrong"])
        corrected = site.run("dead-letters", "export", ids["block"]).stdout.replace("7O", "70")
        site.run("publish", write_events(tmp_path / "corrected.jsonl", [corrected.encode()]))
        becomes(
            lambda: {name: it["shortfall"] for name, it in site.status()["customers"].items()},
            {"ACME": "5.00", "B": "70.00"},
        )


async def test_all_the_letters_of_one_cause_are_sent_again(site, bus):
    astray = [keyed("bids", needing(n, bid=f"W{n}"), key=None) for n in (1, 2, 4)]
    await bus.send([*astray, astray[0], keyed("bids", b"{", b"B")])
    with site.running(*MONITOR):
        await read_topic(bus, "dead-letters", at_least=5)
        for cause, refusal in (("rejected", "nothing was sent"), ("late", "no dead letter has")):
            assert (
                refusal in site.run("dead-letters", "resend", "--cause", cause, check=False).stderr
            )
        assert "Sent 3 events" in site.run("dead-letters", "resend", "--cause", "Wrong key").stdout
        becomes(lambda: site.status()["customers"].get("ACME", {}).get("shortfall"), "7.00")


async def test_a_dead_letter_topic_of_any_shape_takes_every_letter(site, admin, settings):
    small = {"max.message.bytes": "100000"}
    await admin.create_topics([NewTopic(f"{site.prefix}.dead-letters", 1, 1, topic_configs=small)])
    large = b"{" + b"x" * 300_000
    async with open_kafka(settings) as bus:
        await bus.send(Outgoing("bids", None, large, number) for number in range(2))
        with site.running(*MONITOR):
            letters = await read_topic(bus, "dead-letters", at_least=4)  # Read by both numbers.
    assert {(it["origin"]["partition"], it["truncated"]) for it in letters} == {
        (0, True),
        (1, True),
    }
    assert site.run("dead-letters", "export").stdout.split() == [large.decode()] * 2


@pytest.mark.parametrize(
    ("topics", "cause"),
    [
        ([("bids", 2, {}), ("dam", 3, {})], r"equal numbers of partitions.*bids has 2.*dam has 3"),
        ([("market", 2, {})], "market has 2 partitions and must have 1"),
        ([("rt", 2, {"cleanup.policy": "compact"})], "rt is compacted"),
    ],
)
async def test_topics_that_are_not_fit_are_named(admin, settings, prefix, topics, cause):
    await admin.create_topics(
        [NewTopic(f"{prefix}.{name}", count, 1, topic_configs=it) for name, count, it in topics]
    )
    with pytest.raises(StateError, match=cause):
        async with open_kafka(settings):
            pass


async def test_a_changed_partition_count_stops_a_running_monitor_and_the_next(site, bus, admin):
    with site.running(*MONITOR) as monitor:
        assert eventually(lambda: "took partition 1" in monitor.log())
        grown = {f"{site.prefix}.{name}": NewPartitions(3) for name in TOPICS if name != "market"}
        await admin.create_partitions(grown)
        assert monitor.wait(120) == 1
        assert "had 2 partitions and now has 3" in monitor.log()
    assert "was built on 2" in site.run(*MONITOR, check=False).stderr
