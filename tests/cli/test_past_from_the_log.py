"""A folder as events, times that Redis has dropped, `verify` by the log, and rules on trial."""

import asyncio
import json
import threading
from contextlib import asynccontextmanager, nullcontext
from datetime import UTC, datetime

import pytest
from click.testing import CliRunner

import gridcredit
from gridcredit.bus import Bounds, Outgoing
from gridcredit.bus.kafka import open_kafka
from gridcredit.bus.local import begin_book, open_local
from gridcredit.cli import main
from gridcredit.errors import InputError, Unavailable
from gridcredit.library._stored import StoredBook
from gridcredit.library._stored_log import StoredLog
from gridcredit.recovery.verify import Drift, verify
from gridcredit.runtime.folder import Folder
from gridcredit.settings import KafkaSettings, Settings
from gridcredit.store.queries._past import read_history
from tests.support.commands import Installation
from tests.support.desk import got, open_client
from tests.support.events import (
    DAY,
    bid,
    encoded,
    event,
    needing,
    rates,
    retraction,
    rule_set,
    settlement,
    support,
    write_events,
)
from tests.support.gate import batch, wheel
from tests.support.serve import serving
from tests.test_rule_sets import overlay

BEFORE = "2024-08-30T12:00-04:00"
"""All the bids have come, and their day is not settled."""
SETTLED = "2024-09-02T00:30:00-04:00"
OWN_TIME = "2024-08-29T09:00:00-04:00"
"""A day before the rig starts."""


def run(*arguments, status=0, **env):
    done = CliRunner().invoke(main, list(map(str, arguments)), env=env, catch_exceptions=False)
    assert done.exit_code == status, done.output
    return done


def answer(*arguments, **more):
    return json.loads(run(*arguments, "--json", **more).stdout)


def requirements(report):
    return {name: it["operating_requirement"] for name, it in report["customers"].items()}


async def drop_the_day(rig):
    """ACME needs 760 and BOLT 5, until their day is settled, closed and deleted."""
    rig.restart(history_days=0)
    await rig.take(support(0, 1000), needing(700, time=OWN_TIME), needing(5, customer="BOLT"))
    await rig.take(batch("1", wheel("X", 60)))
    rig.now = datetime.fromisoformat(SETTLED).timestamp()
    ends = [settlement("external", 0, time=SETTLED, customer=it) for it in ("ACME", "BOLT")]
    await rig.play(*ends, event("closed_through", day=DAY))
    for _ in range(3):
        await rig.play(after=600)


async def copy_to_folder(rig, path):
    path.mkdir()
    begin_book(Folder(path), rig.database.prefix, rig.topics.partitions)
    async with open_local(Folder(path)) as bus:
        await bus.copy(rig.copies())
    return path


@pytest.fixture
async def folder(rig, tmp_path):
    await drop_the_day(rig)
    return await copy_to_folder(rig, tmp_path / "book")


async def test_a_folder_is_read_as_its_export_with_no_redis(rig, folder):
    book = gridcredit.replay(folder)  # An event loop is running, as in a notebook.
    assert book.report() == answer("replay", folder) == await rig.report()
    assert requirements(book.report(BEFORE)) == {"ACME": "760.00", "BOLT": "5.00"}
    assert book.explain("ACME", at=OWN_TIME).requirement == 760
    assert book.explain("ACME", at=OWN_TIME, recorded=True).requirement == 0
    assert book.explain("ACME", at=BEFORE, recorded=True).requirement == 760
    for at, expected in ((OWN_TIME, {}), (BEFORE, {"ACME": "760.00", "BOLT": "5.00"})):
        asked = "audit", "book", "--at", at, "--recorded", "--events", folder
        assert requirements(answer(*asked)) == expected
    assert "760.00" in run("explain", "ACME", "--at", BEFORE, "--events", folder).stdout
    assert answer("audit", "activity", "--events", folder)["warnings"] == []
    assert not (folder / "state").exists()


async def test_a_folders_held_event_is_no_act_and_is_shown_as_held(rig, tmp_path):
    held = support(0, 9) | {"by": "bob", "time": "2030-01-01T00:00:00Z"}
    await rig.play(support(0, 1000) | {"by": "ann"}, held)
    folder = await copy_to_folder(rig, tmp_path / "book")
    assert [it["by"] for it in answer("audit", "activity", "--events", folder)["acts"]] == ["ann"]
    plan = answer("retract", held["id"], "--reason", "It is false.", "--events", folder)
    assert [it["state"] for it in plan["events"]] == ["held"]


async def test_an_empty_answer_names_the_mistake(rig, tmp_path):
    await rig.play(support(0, 1, customer="Énergie"))
    folder = await copy_to_folder(rig, tmp_path / "book")

    def warned(*arguments):
        return asyncio.to_thread(lambda: run(*arguments).stderr)

    asked = "audit", "activity", "--events", folder
    assert "names the customer 'Energie'" in await warned(*asked, "Energie")
    assert "is after --to" in await warned(*asked, "--from", "2025-02-01", "--to", "2025-01-01")
    assert "names 'Energie'" in await warned("events", "Energie", "--data", folder)
    assert await warned("events", "Énergie", "--data", folder) == ""


@pytest.mark.parametrize("asked", [("book", "--at", BEFORE), ("statements", "--to", DAY)])
def test_a_lost_state_is_no_empty_book(folder, asked):
    warnings = answer("audit", *asked, "--data", folder, status=1)["warnings"]
    assert warnings == ["no monitor has stored any figures under this prefix"]


def test_rules_are_not_set_in_a_misspelt_folder(tmp_path):
    (file := tmp_path / "ours.toml").write_text(overlay("unsecured", "cap = 1", "2000-01-01"))
    refused = run("rules", "set", file, "--data", tmp_path / "bokk", status=1)
    assert "holds no book" in refused.stderr
    assert not (tmp_path / "bokk").exists()


def test_a_folder_that_is_no_book_and_a_line_with_no_append_time(tmp_path):
    assert "no book of `gridcredit serve`" in run("replay", tmp_path, status=1).stderr
    with pytest.raises(InputError, match=r"no book\.json"):
        gridcredit.replay(tmp_path)
    with pytest.raises(InputError, match="<argument 1> does not say when it was recorded"):
        gridcredit.replay(needing(1)).report(BEFORE, recorded=True)
    assert list(tmp_path.iterdir()) == []


def test_the_commands_go_to_the_log_for_a_dropped_day_and_after_a_rebuild(folder, tmp_path):
    data = "--data", folder
    run("rebuild", "--history-days", 0, *data)
    for recorded in ((), ("--recorded",)):
        found = answer("audit", "book", "--at", BEFORE, *recorded, *data)
        assert requirements(found) == {"ACME": "760.00", "BOLT": "5.00"}
    change = answer("explain", "ACME", "--from", OWN_TIME, "--to", BEFORE, "--recorded", *data)
    assert change["change"] == "760.00"
    statement = tmp_path / "iso.csv"
    statement.write_text("customer,component,amount\nACME,external,760\nBOLT,external,6\n")
    [differing] = answer("reconcile", statement, "--at", BEFORE, *data)["differences"]
    assert (differing["customer"], differing["ours"]) == ("BOLT", "5.00")
    assert answer("verify", *data)["log_drift"] == []
    assert "log_drift" not in answer("verify", "--no-log", *data)


async def test_the_desk_goes_to_the_log_or_says_why_it_cannot(rig, redis_url):
    await drop_the_day(rig)
    opener = [lambda: nullcontext(rig.bus)]
    asked = {"customer": "ACME", "at": BEFORE}

    async def statement():
        found = await got(api, "statements", customer="ACME", to="2024-09-01")
        return found["statements"][0]

    async with open_client(rig, redis_url, open_log=lambda: opener[0]()) as api:
        assert requirements(await got(api, "book", at=BEFORE)) == {"ACME": "760.00", "BOLT": "5.00"}
        assert "760.00" in (await got(api, "explanation", **asked, format="text")).text
        change = await got(api, "change", customer="ACME", **{"from": BEFORE})
        assert (change["change"], change["warnings"]) == ("-760.00", [])
        assert (await statement())["figures"]["operating_requirement"] == "760.00"

        reading, go_on = threading.Event(), threading.Event()

        @asynccontextmanager
        async def slow_and_then_down():
            reading.set()
            go_on.wait(60)
            raise Unavailable("Kafka does not answer")
            yield

        opener[0] = slow_and_then_down
        waiting = asyncio.create_task(api.get("/api/explanation", params=asked))
        await asyncio.to_thread(reading.wait, 60)
        await got(api, "book")  # The same lane answers meanwhile.
        assert not waiting.done()
        go_on.set()
        refused = await waiting
        assert (refused.status_code, "Kafka does not answer" in refused.text) == (503, True)
        assert "the log cannot be read" in (await statement())["note"]

        async def cut(places):
            return {at: Bounds(min(it.end, 1), it.end) for at, it in (await whole(places)).items()}

        opener[0], whole, rig.bus.bounds = lambda: nullcontext(rig.bus), rig.bus.bounds, cut
        refused = await api.get("/api/book", params={"at": BEFORE})
        assert (refused.status_code, "retention has removed" in refused.text) == (410, True)
        assert (await statement())["status"] == "missed"

        rig.start_afresh()
        refused = await api.get("/api/book", params={"at": BEFORE})
        assert (refused.status_code, "it has lost messages" in refused.text) == (503, True)


async def test_only_the_customer_and_the_days_that_matter_are_kept(rig):
    await rig.take(needing(9, bid="old", hour="2024-07-01T10:00:00-04:00"))
    await rig.take(settlement("external", 0, day="2024-07-01", time=OWN_TIME))
    await drop_the_day(rig)
    at, log = (
        datetime.fromisoformat(BEFORE).astimezone(UTC),
        StoredLog(lambda: nullcontext(rig.bus)),
    )
    history = await read_history(rig.database, "ACME", at, until=at, read_log=log.entries)
    bids = {(it.event.customer, it.event.bid) for it in history.entries if it.event.type == "bid"}
    assert bids == {("ACME", "W"), ("ACME", "X")}


async def test_verify_finds_a_state_that_is_whole_but_is_not_its_logs(rig):
    def open_log():
        return nullcontext(rig.bus)

    first = needing(700)
    rig.topics.append(Outgoing("market", None, b"{bad"))
    await rig.take(first, support(0, 5, "BOLT"), needing(1, time="2031-01-01T00:00:00Z"))
    rig.send(needing(900))  # The monitor has yet to read it.
    assert (await verify(rig.database, open_log)).log_drift == []

    for messages in rig.topics.logs.values():
        for number, message in enumerate(messages):
            if message.value == encoded(first):
                messages[number] = message._replace(value=encoded(needing(132_400)))
            elif message.key == b"BOLT":
                messages[number] = message._replace(value=b"{bad")
    verdict = await verify(rig.database, open_log)
    assert (verdict.drift, verdict.faults) == ([], [])
    assert Drift("ACME", "operating_requirement", "700.00", "132400.00") in verdict.log_drift
    assert Drift("BOLT", "operating_requirement", "0.00", None) in verdict.log_drift
    [count] = [it for it in verdict.log_drift if it.customer.startswith("partition")]
    assert (count.figure, count.recomputed - count.stored) == ("rejected", 1)


async def test_a_bid_that_was_retracted_later_is_in_the_past_even_after_a_rebuild(rig, redis_url):
    wrong = bid("V", "virtual_supply", (10, 30))
    await rig.take(rates(), needing(1), wrong, settlement("external", 0))
    await rig.take(retraction(wrong, time=SETTLED), event("closed_through", day=DAY))
    await rig.take()
    book = StoredBook(rig.database, StoredLog(lambda: nullcontext(rig.bus)))

    async def requirement():
        figures, _ = await book.at(datetime.fromisoformat(BEFORE), "ACME", recorded=False)
        return figures["ACME"].requirement

    assert await requirement() == 200_00
    await rig.database.clear()
    rig.restart(announces=False)
    bids = [place for place in rig.topics.logs if place[0] == "bids"]
    withheld = {place: rig.topics.logs.pop(place) for place in bids}
    await rig.take()  # So it reads the retraction first, and drops the bid.
    rig.topics.logs.update(withheld)
    rig.now = datetime.fromisoformat(SETTLED).timestamp()
    await rig.take()
    assert await requirement() == 200_00

    alone = "--redis", redis_url, "--prefix", rig.database.prefix
    done = await asyncio.to_thread(run, "audit", "book", "--at", BEFORE, *alone, status=1)
    assert "ACME" in done.stdout
    assert "rebuilt after that time" in done.stderr and "give --kafka too" in done.stderr


async def test_rules_on_trial_show_who_would_be_short_and_change_nothing(rig, redis_url, tmp_path):
    def capped(dollars):
        return overlay("unsecured", f"cap = {dollars}", "2000-01-01")

    await rig.take(rule_set(capped(900)), support(1000, 0), needing(700), support(0, 5, "BOLT"))
    (rules := tmp_path / "tight.toml").write_text(capped(600))
    (statement := tmp_path / "iso.csv").write_text("customer,component,amount\nACME,external,700\n")
    bids = write_events(tmp_path / "bids.jsonl", [wheel("X", 1)])
    before = await rig.saved()

    async def ask(*arguments, **env):
        arguments += "--redis", redis_url, "--prefix", rig.database.prefix
        return await asyncio.to_thread(CliRunner().invoke, main, list(map(str, arguments)), env=env)

    report = json.loads((await ask("status", "--json", "--rules", rules)).stdout)
    assert report.pop("what_if")["customers"]["ACME"]["shortfall"] == "100.00"
    assert report == await rig.report()
    lines = (await ask("status", "--rules", rules)).stdout.splitlines()
    assert lines[1].split()[:6] == ["ACME", "700.00", "700.00", "0.00", "0.00", "100.00"]
    assert "Short today: 0. Short under these rules: 1, of whom 1 newly." in lines[3]
    assert "what_if" not in (await ask("status", "--json", GRIDCREDIT_RULES=str(rules))).stdout
    for question in (
        ("explain", "ACME"),
        ("explain", "ACME", "--at", BEFORE),
        ("check", "ACME", bids),
        ("outlook", "ACME"),
        ("stress", "ACME", "--shock", 1),
        ("audit", "book", "--at", BEFORE),
    ):
        tried = await ask(*question, "--json", "--rules", rules)
        assert ('"600.00"' in tried.stdout, "what-if" in tried.stderr) == (True, True), question
        assert "stored figures" not in tried.stdout
        usual = await ask(*question, "--json", GRIDCREDIT_RULES=str(rules))
        assert ('"900.00"' in usual.stdout, "what-if" in usual.stderr) == (True, False), question
    assert "0 of the statement's 1" in (await ask("reconcile", statement, "--rules", rules)).stdout
    assert (await ask("audit", "statements", "--rules", rules)).exit_code == 2
    assert await rig.saved() == before


@pytest.mark.slow
def test_beside_a_running_serve(folder, tmp_path):
    run("rebuild", "--history-days", 0, "--data", folder)
    with serving(Installation(tmp_path, data=folder), "--history-days", 0) as served:
        assert served.upload([encoded(support(0, 7, "NEW"))]).is_success
        assert gridcredit.replay(folder).report()["customers"]["NEW"]["collateral"] == "7.00"
        assert requirements(served.get("/api/book", params={"at": BEFORE}).json())["BOLT"] == "5.00"
        assert answer("verify", "--data", folder)["log_drift"] == []


@pytest.mark.slow
async def test_on_kafka(rig, kafka, redis_url):
    await drop_the_day(rig)
    prefix = rig.database.prefix
    async with open_kafka(Settings(KafkaSettings(kafka, partitions=2), prefix=prefix)) as bus:
        await bus.bounds([place for place, its in rig.topics.logs.items() if its])  # Makes topics.
        await bus.copy(rig.copies())
    servers = "--kafka", kafka, "--redis", redis_url, "--prefix", prefix
    found = await asyncio.to_thread(answer, "audit", "book", "--at", BEFORE, "--recorded", *servers)
    assert requirements(found) == {"ACME": "760.00", "BOLT": "5.00"}
    assert (await asyncio.to_thread(answer, "verify", "--log", *servers))["log_drift"] == []
