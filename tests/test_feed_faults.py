"""Mistaken and silent feeds, met with the real commands on one monitor, Kafka and Redis."""

import asyncio
import json
import zlib
from datetime import UTC, datetime, timedelta

import pytest
from click.testing import CliRunner

from gridcredit.bus import Outgoing, partition_of
from gridcredit.bus.kafka import open_kafka
from gridcredit.cli import main
from gridcredit.settings import KafkaSettings, Settings
from tests.support.commands import becomes, eventually
from tests.support.events import (
    DAY,
    bid,
    clock,
    encoded,
    event,
    flowed,
    needing,
    prices,
    rates,
    scheduled,
    settlement,
    support,
    write_events,
)
from tests.support.topics import read_topic

YES = "--reason", "a mistake", "--by", "night desk", "--yes"


class Operator:
    """Runs the commands in this process, which saves a second each. The monitor has its own."""

    def __init__(self, site):
        self.site = site

    def run(self, *arguments, status=0):
        done = CliRunner().invoke(main, [*map(str, arguments)], env=self.site.env)
        assert status in (None, done.exit_code), (done.output, done.exception)
        return done

    def publish(self, *events, options=()):
        self.run("publish", *options, write_events(self.site.folder / "events.jsonl", events))

    def report(self):
        return json.loads(self.run("status", "--json").stdout)

    def sees(self, customer, **expected):
        def figures():
            its = self.report()["customers"].get(customer, {})
            return {name: its.get(name) for name in expected}

        becomes(figures, expected)

    def held(self, *events):
        """Wait until just these are held or late, and return their entries."""

        def listed():
            return json.loads(self.run("held", "--json").stdout)

        becomes(lambda: sorted(it["event"] for it in listed()), sorted(it["id"] for it in events))
        return listed()

    def on_bus(self, work):
        async def run():
            kafka = KafkaSettings(self.site.env["GRIDCREDIT_KAFKA"])
            async with open_kafka(Settings(kafka, prefix=self.site.prefix)) as bus:
                return await work(bus)

        return asyncio.run(run())

    def messages(self, topic, **fields):
        found = self.on_bus(lambda bus: read_topic(bus, topic))
        return [it for it in found if fields.items() <= it.items()]

    def hears(self, topic, **fields):
        found = eventually(lambda: self.messages(topic, **fields), seconds=30)
        assert found, fields
        return found[-1]

    def passes_the_check(self):
        becomes(lambda: self.run("status", "--check", status=None).stderr, "")


def an_import(customer, *, has_flowed=True):
    """It needs 1,000 MWh × 12 until it has flowed, and then 1,000 × (RT − 40)."""
    facts = bid("I", "import", (1000, 30)), scheduled("I", 1000), *[flowed("I", 0)] * has_flowed
    return [each | {"customer": customer} for each in facts]


def history_load(desk):
    day, facts = "2024-07-09", {"customer": "ARCHIVE"}
    past = needing(700_000, hour=f"{day}T12:00:00-04:00", **facts)
    desk.publish(past, options=["--history"])
    desk.hears("alerts", customer="ARCHIVE", kind="shortfall")
    desk.hears("alerts", kind="history_load")
    desk.publish(settlement("external", 0, day, **facts))
    desk.sees("ARCHIVE", shortfall="0.00")
    assert desk.messages("collateral-calls", customer="ARCHIVE") == []


def wrong_settlement(desk):
    desk.publish(support(0, 100_000), needing(1_000_000))
    desk.hears("collateral-calls", customer="ACME", amount="900000.00")
    desk.publish(stray := settlement("external", 12))
    desk.hears("alerts", kind="large_release", event=stray["id"])
    shown = desk.run("retract", stray["id"], *YES[:-1]).stdout
    assert all(it in shown for it in ("$12.00", "$1,000,000.00", "Nothing was sent"))
    desk.sees("ACME", operating_requirement="12.00")
    desk.run("retract", stray["id"], *YES)
    desk.sees("ACME", operating_requirement="1000000.00")
    assert desk.messages("collateral-calls", status="cured") == []


def stray_record(desk):
    stray = scheduled("NO BID", 5)
    desk.publish(stray, scheduled("NO BID", 0, id=stray["id"]))
    desk.sees("ACME", incomplete=1)
    done = json.loads(desk.run("retract", stray["id"], *YES, "--json").stdout)
    assert (len(done["events"]), done["sent"]) == (2, True)
    desk.sees("ACME", incomplete=0)


def ghost_customer(desk):
    desk.publish(needing(1_000_000, customer="Acme"), support(0, 0, "Acme"))
    assert "'ACME'" in desk.hears("alerts", customer="Acme", kind="similar_name")["summary"]
    call = desk.hears("collateral-calls", customer="Acme")
    assert "still short" in desk.run("confirm-cure", "Acme", status=1).stderr
    assert "Acme would be gone" in desk.run("retract", "--customer", "Acme", "--all", *YES).stdout
    desk.sees("Acme", shortfall=None)
    desk.run("confirm-cure", call["id"])
    desk.hears("collateral-calls", id=call["id"], cured_by="analyst")
    assert "Acme" not in desk.report()["customers"]


def absurd_events(desk):
    desk.publish(*an_import("IMPORTER"))
    desk.sees("IMPORTER", operating_requirement="1960000.00")
    next_year = (datetime.now(UTC) + timedelta(days=365)).isoformat()
    absurd = clock("2135-07-16"), event("closed_through", day="2135-07-14")
    absurd += prices("DAM", PJM=99_999_999), support(0, 10**7) | {"time": next_year}
    desk.publish(*absurd, support(0, 50_000), needing(7, customer="LATER"))
    desk.held(*absurd)
    for each in absurd:
        assert desk.hears("alerts", kind="held_event", event=each["id"])["severity"] == "critical"
    desk.sees("ACME", shortfall="950000.00")
    desk.sees("LATER", operating_requirement="7.00")
    desk.sees("IMPORTER", operating_requirement="1960000.00", overdue=0)
    assert desk.report()["held"] == 4
    assert "held messages" in desk.run("status", "--check", status=1).stderr
    desk.run("held", "retract", *(each["id"] for each in absurd[:3]), *YES)
    desk.run("held", "dismiss", absurd[3]["id"])
    desk.passes_the_check()


def schedule_feed_stops(desk):
    desk.publish(*an_import("SILENT", has_flowed=False), clock("2024-07-15"))
    desk.sees("SILENT", operating_requirement="12000.00", overdue=1)
    assert (
        "real-time schedule" in desk.hears("alerts", customer="SILENT", kind="overdue")["summary"]
    )
    assert eventually(lambda: "behind" in desk.run("status").stdout, seconds=30)
    desk.publish(flowed("I", 0, customer="SILENT"))
    desk.sees("SILENT", operating_requirement="1960000.00", overdue=0)


def late_price_correction(desk):
    desk.publish(wrong := prices("RT", PJM=20), event("closed_through", day=DAY))
    desk.sees("IMPORTER", operating_requirement="0.00", unsettled_days=1)
    desk.publish(correction := prices("RT", PJM=2000) | {"id": wrong["id"]})
    [entry] = desk.held(correction)
    desk.hears("alerts", kind="late_messages", severity="critical")
    desk.run("held", "release", entry["digest"])
    desk.sees("IMPORTER", operating_requirement="1960000.00")

    desk.publish(again := prices("RT", PJM=3000))
    desk.held(again)
    desk.run("held", "dismiss", "--late")
    desk.held()
    letters = eventually(lambda: desk.messages("dead-letters"), lambda found: len(found) == 2)
    desk.run("held", "release", letters[-1]["id"])
    desk.sees("IMPORTER", operating_requirement="2960000.00")
    desk.passes_the_check()


def librdkafka_partitions(desk):
    """Its default partitioner takes the key's CRC-32."""
    names = {f"TRADER {n * 111}": zlib.crc32(b"TRADER %d" % (n * 111)) % 6 for n in range(1, 10)}
    lost = [name for name, chosen in names.items() if chosen != partition_of(name.encode(), 6)]
    assert lost
    sent = [
        Outgoing("customers", it.encode(), encoded(support(1, 1, it)), names[it]) for it in names
    ]
    desk.on_bus(lambda bus: bus.send([*sent, Outgoing("bids", b"x", b"{")]))

    def letters():
        listed = desk.run("dead-letters", "list", "--json").stdout.splitlines()
        return [it for it in map(json.loads, listed) if it["reason"] == "rejected"]

    becomes(lambda: len(letters()), len(lost) + 1)
    assert f"dealt with: {len(lost) + 1};" in desk.run("status", "--check", status=1).stderr
    desk.hears("alerts", kind="rejected_messages")
    misplaced = [it["id"] for it in letters() if "murmur2_random" in it["cause"]]
    desk.run("dead-letters", "resend", *misplaced)
    becomes(lambda: names.keys() - desk.report()["customers"].keys(), set())
    becomes(lambda: "dealt with: 1;" in desk.run("status", "--check", status=1).stderr, True)
    desk.run("dead-letters", "dismiss", *{it["id"] for it in letters()} - {*misplaced})
    desk.passes_the_check()

    desk.on_bus(lambda bus: bus.send([Outgoing("bids", b"x", b"{")]))
    becomes(lambda: len(letters()), len(lost) + 2)
    desk.run("status", "--check", status=1)
    desk.run("dead-letters", "dismiss", "--all")
    desk.passes_the_check()


@pytest.mark.slow
def test_every_fault_of_a_feed_has_its_right_outcome(site):
    desk = Operator(site)
    desk.publish(rates(), clock("2024-07-09"), prices("DAM", PJM=40), prices("RT", PJM=2000))
    with site.running("monitor", "--no-clock", "--grace-seconds", 0):
        desk.passes_the_check()
        wrong_settlement(desk)
        stray_record(desk)
        ghost_customer(desk)
        absurd_events(desk)
        schedule_feed_stops(desk)
        history_load(desk)
        late_price_correction(desk)
        librdkafka_partitions(desk)
