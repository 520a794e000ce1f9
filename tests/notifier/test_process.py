"""The real command on Apache Kafka and Redis, against local HTTP and SMTP servers."""

import asyncio
import signal
import threading

import httpx
import pytest

from gridcredit.bus.kafka import open_kafka
from gridcredit.runtime.supervisor import free_ports
from gridcredit.settings import KafkaSettings, Settings
from tests.support.commands import PATIENCE, Installation, becomes, eventually
from tests.support.kafka import KafkaBroker
from tests.support.outputs import alert, call
from tests.support.receivers import SECRET, HttpReceiver, SmtpReceiver
from tests.support.redis import remove_keys
from tests.support.unavailable import skip_if_unavailable


@pytest.fixture
def site_with(redis_url, prefix, tmp_path):
    def site(kafka, **more):
        quick = {"session_seconds": 3, "retry_seconds": 0.3, "metrics_port": free_ports(1)[0]}
        servers = {"kafka": kafka, "redis": redis_url, "prefix": prefix}
        return Installation(tmp_path, webhook_secret=SECRET, **servers, **quick, **more)

    return site


def send(site, *messages):
    async def run():
        kafka = KafkaSettings(site.env["GRIDCREDIT_KAFKA"], partitions=2)
        async with open_kafka(Settings(kafka, prefix=site.prefix)) as bus:
            await bus.send(messages)

    asyncio.run(run())


def page(site, path):
    try:
        url = f"http://127.0.0.1:{site.env['GRIDCREDIT_METRICS_PORT']}/{path}"
        return httpx.get(url, trust_env=False).text
    except httpx.TransportError:
        return ""


def sample(site, name):
    lines = (line.split() for line in page(site, "metrics").splitlines())
    return next(float(words[1]) for words in lines if words[0] == f"gridcredit_notifier_{name}")


def send_until_an_agent_brings_one(site, hook, first):
    def brought():
        return sample(site, 'reads_total{source="agent"}')

    def try_one():
        number = next(numbers)
        send(site, alert(number))
        assert eventually(lambda: f"AL-{number}" in hook.ids())
        return brought() > before

    numbers, before = iter(range(first, first + 10_000)), brought()
    assert eventually(try_one)


def stop_cleanly(process):
    process.send_signal(signal.SIGTERM)
    assert process.wait(PATIENCE) == 0
    assert "Traceback" not in process.log()


def test_nothing_is_lost_to_receivers_that_are_down_or_to_sigkill(site_with, kafka):
    in_flight, killed = threading.Event(), threading.Event()

    def hang_on_the_fifth(request):
        if len(hook.requests) != 5:
            return 200
        in_flight.set()
        killed.wait(PATIENCE)
        return 503

    hook, slack, smtp = HttpReceiver(hang_on_the_fifth), HttpReceiver(), SmtpReceiver()
    mail = {"email_from": "credit@example.org", "email_to": "desk@example.org"}
    mail |= {"smtp_host": "127.0.0.1", "smtp_port": smtp.port, "smtp_security": "none"}
    site = site_with(kafka, webhook_url=hook.url, slack_url=slack.url, **mail)
    send(site, *(alert(n, f"C{n % 5}") for n in range(10)), call(1), call(2))
    expected = sorted([*(f"AL-{n}" for n in range(15)), "CC-1-r1", "CC-1-r2"])

    with slack, site.running("notifier") as first:
        becomes(lambda: len(slack.accepted), 12)
        becomes(lambda: sample(site, 'backlog_messages{receiver="email"}'), 12)
        becomes(lambda: sample(site, 'backlog_messages{receiver="slack"}'), 0)
        assert eventually(lambda: sample(site, 'failing_seconds{receiver="email"}'))
        assert page(site, "readyz") == "ok\n"
        with hook:
            assert in_flight.wait(PATIENCE)
            first.kill()
            killed.set()
    send(site, *(alert(n, f"C{n % 5}") for n in range(10, 15)))

    with slack, hook, smtp, site.running("notifier") as second:
        becomes(lambda: (sorted(hook.ids()), sorted(smtp.ids())), (expected, expected))
        becomes(lambda: len(slack.accepted), len(expected))
        send_until_an_agent_brings_one(site, hook, 100)
        stop_cleanly(second)
    assert [each["revision"] for each in hook.verified() if "revision" in each] == [1, 2]
    assert "webhook has not got" in first.log()
    for secret in (SECRET[6:], slack.path, hook.path):
        assert secret not in first.log() + second.log()


def test_it_waits_for_kafka_at_the_start_and_later(site_with):
    with skip_if_unavailable():
        broker = KafkaBroker()
    hook = HttpReceiver()
    site = site_with(broker.bootstrap, webhook_url=hook.url, partitions=2)
    with hook, site.running("notifier") as notifier:
        assert eventually(lambda: "cannot connect to Kafka" in page(site, "readyz"))
        with broker:
            becomes(lambda: page(site, "readyz"), "ok\n")
            send_until_an_agent_brings_one(site, hook, 1)
            broker.kill()
            assert eventually(lambda: "Kafka" in page(site, "readyz"))
            assert page(site, "healthz") == "ok\n"
            broker.start()
            send_until_an_agent_brings_one(site, hook, 20_000)
        assert eventually(lambda: "Kafka" in page(site, "readyz"))
        stop_cleanly(notifier)


def test_an_emptied_redis_sends_no_past_call_again(site_with, kafka, redis_url, prefix):
    hook = HttpReceiver()
    site = site_with(kafka, webhook_url=hook.url)
    send(site, call(1), call(2))
    with hook:
        with site.running("notifier") as notifier:
            becomes(hook.ids, ["CC-1-r1", "CC-1-r2"])
            remove_keys(redis_url, prefix)
            send(site, call(3))
            becomes(lambda: hook.ids()[2:], ["CC-1-r3"])
            stop_cleanly(notifier)
        remove_keys(redis_url, prefix)
        send(site, call(4))
        with site.running("notifier"):
            becomes(lambda: hook.ids()[3:], ["CC-1-r4"])
