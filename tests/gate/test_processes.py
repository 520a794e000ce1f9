"""The gate in the real commands: on Kafka with two monitors, and under `serve`."""

import json
import re
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial

from aiokafka.admin import AIOKafkaAdminClient

from gridcredit.bus import topics
from gridcredit.bus.kafka import open_kafka
from gridcredit.settings import KafkaSettings, Settings
from tests.support import gate
from tests.support.commands import Installation, eventually
from tests.support.events import support, write_events
from tests.support.serve import Served, serving, stop

CUSTOMERS = ("ACME", "B", "C")
wheel = partial(gate.wheel, hour="2150-07-10T12:00:00-04:00")
"""These monitors keep the real date, so its market must still be open."""


def thirty_at_once(desk):
    """Each customer has 1,000, and sends 30 batches of 100. Return the decisions."""

    def submit(whose):
        customer, n = whose
        body = {"customer": customer, "batch": f"b{n}", "bids": [wheel(f"W{n}", 100)]}
        return desk.post("/api/bids", json=body, params={"wait": 100}).json()

    with ThreadPoolExecutor(90) as threads:
        decisions = list(threads.map(submit, [(it, n) for n in range(30) for it in CUSTOMERS]))
    for customer in CUSTOMERS:
        reasons = sorted(it["reason"] for it in decisions if it["customer"] == customer)
        assert reasons == ["fits"] * 10 + ["short"] * 20
        assert desk.figure("requirement", customer) == "1000.00"
    return decisions


def returns_race_batches(desk):
    """Each customer asks for all its collateral back, and bids with all of it at that moment."""
    names = [f"R{n}" for n in range(12)]
    desk.upload([support(0, 1000, name) for name in names])
    assert eventually(lambda: len(desk.customers()) == len(CUSTOMERS) + len(names))
    with ThreadPoolExecutor(1) as thread:
        for n, name in enumerate(names):
            order = {"customer": name, "action": "return", "amount": "1000", "by": "ann"}
            returning = thread.submit(desk.post, "/api/collateral", json=order)
            time.sleep(n * 0.004)
            body = {"customer": name, "batch": "all", "bids": [wheel("W", 1000)]}
            reason = desk.post("/api/bids", json=body, params={"wait": 100}).json()["reason"]
            assert (returning.result().status_code, reason) in ((200, "short"), (409, "fits"))


def give_credit(desk):
    desk.upload([support(0, 1000, customer) for customer in CUSTOMERS])
    assert eventually(lambda: len(desk.customers()) == len(CUSTOMERS))


def test_thirty_at_once_on_kafka_with_two_monitors_and_after_a_rebuild(site):
    with site.running("desk", "--port", 0) as process:
        url = eventually(lambda: re.search(r"http://\S+", process.log()))[0]
        with Served(process, url) as desk:
            with site.running("monitor") as first, site.running("monitor") as second:
                assert eventually(lambda: all("took part" in it.log() for it in (first, second)))
                give_credit(desk)
                decisions = thirty_at_once(desk)
                returns_race_batches(desk)
            desk.upload([support(0, 10**6)])
            site.run("rebuild", "--replace")
            assert thirty_at_once(desk) == decisions


def test_thirty_at_once_under_serve_and_the_commands(tmp_path):
    site = Installation(tmp_path, data=tmp_path / "book")

    def submit(name, *bids):
        file = write_events(tmp_path / "bids.jsonl", bids)
        return site.run("submit", "ACME", file, "--batch", name, check=False)

    with serving(site) as desk:
        give_credit(desk)
        decisions = thirty_at_once(desk)
        short = submit("more", wheel("X", 5))
        assert (short.returncode, "5.00 more credit support" in short.stdout) == (3, True)
        assert "sent before" in submit("more", wheel("X", 6)).stderr
        site.run("bidding", "suspend", "ACME", "--market", "external", "--reason", "overdue")
        assert "is suspended: overdue" in submit("stopped", wheel("X", 5)).stdout
        assert "overdue" in site.run("bidding", "show", "ACME").stdout
        assert submit("less", *(wheel(f"W{n}", 0) for n in range(30))).returncode == 0
        site.run("bidding", "restore", "ACME", "--reason", "paid")
        assert submit("again", wheel("X", 5)).returncode == 0
        stop(desk)
    assert json.loads(site.run("decision", "ACME", "b0", "--json", check=False).stdout) in decisions
    assert site.run("decision", "ACME", "never sent", check=False).returncode == 4


async def test_the_topic_is_made_where_an_earlier_release_ran(kafka, prefix, monkeypatch):
    settings, place = Settings(KafkaSettings(kafka, partitions=2), prefix=prefix), "bid-decisions"
    admin = AIOKafkaAdminClient(bootstrap_servers=kafka)
    await admin.start()
    try:
        with monkeypatch.context() as earlier:
            earlier.delitem(topics.TOPICS, place)
            await topics.ensure_topics(settings)
        async with open_kafka(Settings(KafkaSettings(kafka), prefix=prefix), create=False) as bus:
            await bus.bounds([("bids", 1)])
            assert f"{prefix}.{place}" not in await admin.list_topics()
            assert await bus.bounds([(place, 1)]) == {(place, 1): (0, 0)}
        [made] = await admin.describe_topics([f"{prefix}.{place}"])
        assert len(made["partitions"]) == 2
    finally:
        await admin.close()
