"""Someone else's Kafka: stock settings, ACLs, client certificates and bearer tokens."""

import asyncio
import json
import re
import time
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import pytest
from aiokafka import AIOKafkaProducer, TopicPartition
from aiokafka.admin import AIOKafkaAdminClient, NewTopic, RecordsToDelete
from cryptography.hazmat.primitives import serialization

from gridcredit.bus import _STATEMENTS, DELIVERIES, Outgoing
from gridcredit.bus.checkup import _of_event_hubs, check_kafka
from gridcredit.bus.fitness import read_configs
from gridcredit.bus.kafka import open_kafka
from gridcredit.bus.reach import why_unreachable
from gridcredit.bus.topics import TOPICS
from gridcredit.errors import InputError, StateError, Unavailable
from gridcredit.monitor.process._checkup import check_agreement, check_topics
from gridcredit.runtime.supervisor import free_ports
from gridcredit.settings import KafkaSettings, RedisSettings, Settings
from tests.cli.test_doctor import doctor
from tests.notifier.test_process import sample
from tests.support import issuer as oauth
from tests.support.commands import Installation, eventually
from tests.support.events import encoded, needing, support, write_events
from tests.support.mends import administering, allow, mend
from tests.support.outputs import alert
from tests.support.receivers import SECRET, HttpReceiver
from tests.support.topics import read_topic

MANUAL = Path(__file__).parents[2] / "docs/kafka.md"


@pytest.fixture
async def admin(stock_kafka):
    async with administering(stock_kafka.bootstrap) as client:
        yield client


@pytest.fixture
def plain(stock_kafka, prefix):
    return Settings(KafkaSettings(stock_kafka.bootstrap), prefix=prefix)


@pytest.fixture
def client(stock_kafka, issuer, tls_credentials, prefix):
    """A user that is named after the test, and that may do nothing yet."""
    login = {"username": prefix, "password": oauth.SECRET, "token_url": issuer.url}
    kafka = KafkaSettings(stock_kafka.secure_bootstrap, ca_file=tls_credentials.ca_file, **login)
    return Settings(kafka, prefix=prefix)


def with_kafka(settings, **more):
    return replace(settings, kafka=replace(settings.kafka, **more))


async def open_and_close(settings):
    async with open_kafka(settings) as bus:
        return bus.partitions


async def faults(settings):
    return [it for it in (await check_kafka(settings)).findings if it.is_fault]


async def start_first(settings):
    async with AIOKafkaProducer(bootstrap_servers=settings.kafka.servers) as producer:
        await producer.send_and_wait(f"{settings.prefix}.bids", encoded(needing(5)), key=b"ACME")


def listed_acls():
    rows = re.findall(
        r"^\| (topic|group)s that start `credit\.` \| (\w+) \|", MANUAL.read_text(), re.M
    )
    assert len(rows) == 5
    return rows


async def test_our_topics_inherit_no_limit(plain, admin):
    await open_and_close(plain)
    configs = await read_configs(admin, plain.prefix, TOPICS.keys() - {"requirements"})
    assert {(it["retention.bytes"], it["retention.ms"]) for it in configs.values()} == {
        ("-1", "-1")
    }
    assert await faults(plain) == []


async def test_a_topic_that_a_client_made_is_refused_against_partitions(plain, admin, caplog):
    await start_first(plain)
    six = with_kafka(plain, partitions=6)
    with pytest.raises(StateError, match=r"--partitions is 6, but \w+\.bids has 1") as refusal:
        await open_and_close(six)
    assert [it for it in await admin.list_topics() if plain.prefix in it] == [
        f"{plain.prefix}.bids"
    ]

    await mend(admin, str(refusal.value).partition("to mend it: ")[2])
    assert await open_and_close(six) == 6
    [fault] = await faults(six)
    assert str(fault) in caplog.text
    for setting in ("retention.ms=604800000", "retention.bytes=1073741824", "type=CreateTime"):
        assert setting in fault.problem
    await mend(admin, fault.mend)
    assert await faults(six) == []


async def test_the_doctors_commands_give_this_book_six_partitions(plain, admin):
    await start_first(plain)
    typed = "--kafka", plain.kafka.servers, "--prefix", plain.prefix
    *_, grow, create, _ = (await asyncio.to_thread(doctor, *typed))["findings"]
    assert create["mend"].split() == [
        f"GRIDCREDIT_KAFKA={plain.kafka.servers}",
        f"GRIDCREDIT_PREFIX={plain.prefix}",
        *("gridcredit", "publish", "/dev/null"),
    ]
    await mend(admin, grow["mend"])
    assert await open_and_close(plain) == 6


async def test_a_state_and_topics_that_do_not_belong_together(plain, admin, rig, redis_url):
    book = replace(plain, redis=RedisSettings(redis_url))
    await rig.play(needing(5))
    [elsewhere] = await check_agreement(book)
    assert "may belong with another Kafka" in elsewhere.problem

    await rig.database.clear()
    assert await check_agreement(book) == []
    async with open_kafka(plain) as bus:
        await bus.send([Outgoing("market", None, b"{}")])
    assert await check_agreement(book) == []
    await admin.delete_records({TopicPartition(f"{plain.prefix}.market", 0): RecordsToDelete(1)})
    [lost] = await check_agreement(book)
    assert (lost.is_fault, lost.mend) == (True, "gridcredit restore --replace BACKUP")
    await rig.database.bar("it has moved")
    assert "it has moved" in str(await check_agreement(book))


@pytest.mark.parametrize(
    ("listener", "given", "cause"),
    [
        ("bootstrap", {"tls": True}, "does not speak TLS"),
        ("bootstrap", {"username": "a", "password": "b"}, "takes no login"),
        ("secure_bootstrap", {}, "needs TLS"),
        ("secure_bootstrap", {"tls": True}, "certificate is not trusted"),
        ("secure_bootstrap", {"ca_file": ...}, "needs a login"),
        ("secure_bootstrap", {"ca_file": ..., "username": "a", "password": "b"}, "password of a"),
        (
            "secure_bootstrap",
            {"ca_file": ..., "username": "a", "password": "b", "sasl_mechanism": "SCRAM-SHA-256"},
            "does not take SCRAM-SHA-256",
        ),
        ("certified_bootstrap", {"ca_file": ...}, "client certificate"),
    ],
)
async def test_why_it_cannot_connect(stock_kafka, tls_credentials, listener, given, cause):
    given = {key: tls_credentials.ca_file if it is ... else it for key, it in given.items()}
    [finding] = await why_unreachable(KafkaSettings(getattr(stock_kafka, listener), **given))
    assert cause in finding.problem


async def test_an_installation_on_such_topics_goes_on_with_warnings(plain, caplog):
    await start_first(plain)
    assert await open_and_close(plain) == 1
    assert "only one monitor can work" in caplog.text
    assert await open_and_close(with_kafka(plain, partitions=6)) == 1
    assert f"--partitions is 6, but the topics {plain.prefix}.* have 1" in caplog.text


async def test_compaction_that_acls_hide_is_not_passed_over(client, admin, prefix, caplog):
    compact = {"cleanup.policy": "compact"}
    await admin.create_topics([NewTopic(f"{prefix}.rt", 2, 1, topic_configs=compact)])
    with pytest.raises(StateError, match=r"may not create.*kafka-acls\.sh.*--operation Create"):
        await open_and_close(client)
    await allow(admin, f"User:{prefix}", "topic", f"{prefix}.", ["Read", "Write", "Create"])
    await open_and_close(client)
    assert "nothing has checked that they are not compacted" in caplog.text

    for fault in await faults(client):
        await mend(admin, fault.mend)
    with pytest.raises(StateError, match="rt is compacted"):
        await open_and_close(client)
    for fault in await faults(client):
        await mend(admin, fault.mend)
    assert await faults(client) == []


async def test_each_listed_acl_is_missed(client, plain, admin, prefix):
    for number, lacking in enumerate(listed_acls()):
        settings = replace(client, prefix=f"{prefix}-{number}")
        if lacking[1] != "Create":
            await open_and_close(with_kafka(replace(plain, prefix=settings.prefix), partitions=1))
        for resource in ("topic", "group"):
            others = [it[1] for it in listed_acls() if it != lacking and it[0] == resource]
            await allow(admin, f"User:{prefix}", resource, f"{settings.prefix}.", others)
        [fault] = await faults(settings)
        assert f"--operation {lacking[1]} --{lacking[0]} " in fault.mend
        await mend(admin, fault.mend)
        assert await faults(settings) == []


@pytest.mark.parametrize("way", ["token", "certificate"])
async def test_all_runs_under_exactly_the_listed_acls(
    way, stock_kafka, issuer, tls_credentials, plain, admin, redis_url, prefix, tmp_path
):
    if way == "token":
        issuer.lifetimes[prefix], who = 6, f"User:{prefix}"  # The broker hangs up when one expires.
        login = {"kafka": stock_kafka.secure_bootstrap, "kafka_token_url": issuer.url}
        login |= {"kafka_user": prefix, "kafka_password": oauth.SECRET, "kafka_token_scope": "all"}
    else:
        pem = tls_credentials.client_pem
        login = {"kafka": stock_kafka.certified_bootstrap, "kafka_cert": pem}
        kafka = KafkaSettings(login["kafka"], ca_file=tls_credentials.ca_file, cert_file=pem)
        refused = await faults(replace(plain, kafka=kafka))
        [who] = re.findall(r"'(User:CN=client,.*?)'", refused[0].mend)
    for resource, operation in listed_acls():
        await allow(admin, who, resource, f"{prefix}.", [operation])
    with HttpReceiver() as hook:
        site = Installation(
            tmp_path,
            **{"prefix": prefix, "redis": redis_url, "kafka_ca": tls_credentials.ca_file, **login},
            webhook_url=hook.url,
            webhook_secret=SECRET,
            partitions=1,
            metrics_port=free_ports(1)[0],
        )
        monitoring = "monitor", "--grace-seconds", "0", "--metrics-port", free_ports(1)[0]
        with site.running(*monitoring) as monitor, site.running("notifier") as notifier:
            site.run(
                "publish", write_events(tmp_path / "e.jsonl", [needing(70_000), support(0, 20_000)])
            )
            assert eventually(lambda: any(it.get("amount") == "50000.00" for it in hook.verified()))
            async with open_kafka(plain) as bus:
                assert (await read_topic(bus, "market", at_least=1))[0]["type"] == "clock"
                for number in range(9000, 9100):
                    await bus.send([alert(number)._replace(partition=0)])
                    assert eventually(lambda n=number: f"AL-{n}" in hook.ids())
                    if sample(site, 'reads_total{source="agent"}'):
                        break
                assert sample(site, 'reads_total{source="agent"}')
                if way == "token":
                    await asyncio.sleep(7)
                await bus.send([Outgoing("customers", b"ACME", encoded(support(0, 70_000)))])
            assert eventually(lambda: any(it.get("action") == "cured" for it in hook.verified()))
            assert eventually(lambda: "Kafka has one broker" in monitor.log())
            assert (monitor.poll(), notifier.poll()) == (None, None)
        told = len(hook.requests)
        report = json.loads(site.run("doctor", "--json").stdout)
        assert (report["ok"], report["checked"]) == (True, ["kafka", "redis", "webhook", "offsets"])
        assert len(hook.requests) == told
    if way == "token":
        site.run("rebuild", "--replace")
        assert issuer.asked.count((prefix, "all")) > 4


async def test_a_token_is_kept_and_a_refusal_is_named(client, issuer, admin, prefix, tmp_path):
    await allow(admin, f"User:{prefix}", "topic", f"{prefix}.", ["Read", "Write", "Create"])
    async with open_kafka(client) as bus:
        await bus.send([Outgoing("bids", b"ACME", b"{}")])
    assert issuer.asked.count((prefix, None)) == 1
    with pytest.raises(Unavailable, match=r"token endpoint answered HTTP 401 \(invalid_client\)"):
        await open_and_close(with_kafka(client, password="guess"))

    file = tmp_path / "token"
    from_file = with_kafka(client, token_url=None, username=None, password=None, token_file=file)
    file.write_text(issuer.token(prefix, audience="another") + "\n")
    with pytest.raises(Unavailable, match="refuse the token"):
        await open_and_close(from_file)
    assert "it refuses the token" in str(await why_unreachable(from_file.kafka))
    file.write_text(issuer.token(prefix) + "\n")
    assert await open_and_close(from_file) == 6


async def test_a_certificate_is_needed_and_its_key_may_be_encrypted(
    stock_kafka, tls_credentials, plain, tmp_path
):
    pem, locked = tls_credentials.client_pem, tmp_path / "key.pem"
    key = serialization.load_pem_private_key(pem.read_bytes(), None)
    form = serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8
    locked.write_bytes(key.private_bytes(*form, serialization.BestAvailableEncryption(b"open")))
    bare = with_kafka(
        plain, servers=stock_kafka.certified_bootstrap, ca_file=tls_credentials.ca_file
    )
    with pytest.raises(Unavailable, match="TLS"):
        await check_kafka(bare)
    with pytest.raises(InputError, match="GRIDCREDIT_KAFKA_KEY_PASSWORD"):
        await check_kafka(with_kafka(bare, cert_file=pem, key_file=locked))
    assert await faults(with_kafka(bare, cert_file=pem, key_file=locked, key_password="open"))


async def test_kafkas_clock_is_judged_by_its_stamps(plain):
    async def skews(seconds):
        found = await check_topics(settings, lambda: time.time() + seconds)
        return [
            re.search("ahead of|behind", it.problem)[0] for it in found if "clock" in it.problem
        ]

    settings = with_kafka(plain, partitions=1)
    async with open_kafka(settings) as bus:
        looking = asyncio.gather(skews(-600), skews(0), skews(600))
        while not looking.done():
            await bus.send([Outgoing("bids", b"ACME", b"{}")])
            await asyncio.sleep(0.2)
    assert await looking == [["ahead of"], [], ["behind"]]
    assert await asyncio.gather(skews(-600), skews(600)) == [["ahead of"], []]


async def test_doctor_tells_of_a_statements_topic_that_may_not_be_made(
    plain, client, admin, prefix
):
    await open_and_close(plain)
    await allow(
        admin, f"User:{prefix}", "topic", f"{prefix}.", ["Read", "Write", "DescribeConfigs"]
    )
    await allow(admin, f"User:{prefix}", "group", f"{prefix}.", ["Read"])
    [fault] = await faults(client)
    assert f"no topic {prefix}.statements, and may not create" in fault.problem
    async with open_kafka(client) as bus:
        with pytest.raises(StateError, match="may not create"):
            await bus.bounds([_STATEMENTS])
        await mend(admin, fault.mend)
        assert await bus.bounds([_STATEMENTS]) == {_STATEMENTS: (0, 0)}


def with_policy(monkeypatch, refuses):
    """Put a host's policy on new topics before the broker, which would need a Java class for it."""
    create = AIOKafkaAdminClient.create_topics

    async def create_topics(admin, topics, **options):
        answers = [(it.name, 44, "not allowed here") for it in topics if refuses(it)]
        if allowed := [it for it in topics if not refuses(it)]:
            answers += (await create(admin, allowed, **options)).topic_errors
        return SimpleNamespace(topic_errors=answers)

    monkeypatch.setattr(AIOKafkaAdminClient, "create_topics", create_topics)


@pytest.mark.parametrize(("least", "size"), [(50 << 20, 50 << 20), (1 << 31, 1 << 30)])
async def test_deliveries_fit_a_hosts_rule_on_segments(plain, admin, monkeypatch, least, size):
    with_policy(monkeypatch, lambda it: int(it.topic_configs.get("segment.bytes", least)) < least)
    async with open_kafka(plain) as bus:
        assert await faults(plain) == []
        await bus.bounds([DELIVERIES])
    [config] = (await read_configs(admin, plain.prefix, ["deliveries"])).values()
    assert (config["cleanup.policy"], config["segment.bytes"]) == ("compact", str(size))


async def test_each_topic_that_a_host_will_not_make_is_a_fault(plain, monkeypatch):
    await open_and_close(plain)
    with_policy(monkeypatch, lambda topic: True)
    made = [re.search(r"--create --topic \S+\.(\w+)", it.mend)[1] for it in await faults(plain)]
    assert made == ["deliveries", "receipts", "statements"]


def test_event_hubs_is_known_by_its_name():
    assert _of_event_hubs(Settings(KafkaSettings("firm.servicebus.windows.net:9093")))[0].is_fault
    assert not _of_event_hubs(Settings())
