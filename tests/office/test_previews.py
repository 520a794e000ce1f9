"""What was seen is what is done, once, and it counts."""

import asyncio
import json

import pytest

from gridcredit.errors import Unavailable
from gridcredit.files.rulebook import rules_from_texts
from gridcredit.office.mailing import Mailroom
from gridcredit.runtime.failures import Failure
from tests.office.conftest import Analyst
from tests.office.test_collateral import APPROVAL, collateral, instrument, needing
from tests.support.desk import got, open_client
from tests.support.events import clock, own, support

NEXT_YEAR = {"time": "2025-08-30T00:00:00Z"}
ONE, TWO, THREE = ({"email": f"{name}@acme.example"} for name in ("one", "two", "three"))


@pytest.fixture
async def book(rig):
    """ACME needs 600 and has 1,000 of stated collateral."""
    profile = own("customer_profile", legal_name="Acme LLC", contacts=[ONE])
    await rig.play(clock("2024-08-30"), support(0, 1000), needing(600), profile)
    await rig.settle()
    return rig


@pytest.fixture
async def call(book):
    await book.take(needing(21_000))
    await book.settle()
    return f"calls/{book.sent('collateral-calls')[0]['id']}"


async def status(ann, path, **body):
    return (await ann.api.post(f"/api/{path}", json={"by": "ann"} | body)).status_code


async def sheet(ann, text, **params):
    kind = {"Content-Type": "text/csv"}
    return await ann.api.post("/api/events", content=text, headers=kind, params=params)


async def test_a_return_counts_against_support_that_is_timed_next_year(book, ann):
    await book.play(support(0, 90_600) | NEXT_YEAR)
    [held] = (await got(ann.api, "held"))["messages"]
    assert await status(ann, "held/release", messages=[held["digest"]]) == 202
    assert await status(ann, "held/dismiss", messages=[held["digest"]]) == 404
    await book.settle()
    await ann.order("return", amount="80000")
    assert "holds only $10,600.00" in await ann.order("return", 409, amount="70000")
    assert (await collateral(book), (await got(ann.api, "held"))["messages"]) == ("10600.00", [])
    acts = (await got(ann.api, "activity"))["acts"]
    assert [(it["action"], it["time"][:4]) for it in acts] == [
        ("collateral_return", "2024"),
        ("release", "2024"),
    ]


async def test_a_stale_version_gets_the_new_preview_and_a_bid_makes_none_stale(book, ann):
    await ann.order("wire", instrument="W", amount="500")
    amend = {"customer": "ACME", "action": "amend", "instrument": "W", "issuer": "A Bank"}
    edit = {"customer": "ACME", "legal_name": "Acme Inc."}
    seen = await ann.post("collateral", preview=True, **amend)
    edit["version"] = (await ann.post("profile/edit", preview=True, **edit))["version"]
    await ann.order("return", instrument="W", amount="300")
    book.send(needing(700))

    stale = await ann.api.post(
        "/api/collateral", json=amend | {"by": "a", "version": seen["version"]}
    )
    now = stale.json()["preview"]
    assert (stale.status_code, now["made"], now["after"]["collateral"]) == (409, False, "1200.00")
    book.send(needing(800))
    await ann.post("collateral", version=now["version"], **amend)
    await ann.post("profile/edit", **edit)
    assert await collateral(book) == "1200.00"


async def test_two_edits_of_the_contacts_keep_both(book, ann):
    await ann.post("profile/edit", customer="ACME", added_contacts=[TWO])
    renamed = {"removed_contacts": [ONE], "added_contacts": [THREE, ONE | {"name": "Una"}]}
    await ann.post("profile/edit", customer="ACME", **renamed)
    assert "has changed" in await ann.post("profile/edit", 409, customer="ACME", **renamed)
    await ann.post("profile/edit", 422, customer="ACME", contacts=[], added_contacts=[ONE])
    await book.play()
    contacts = (await got(ann.api, "profile", customer="ACME"))["contacts"]
    assert [(it["email"][:3], it["name"]) for it in contacts] == [
        ("one", "Una"),
        ("two", None),
        ("thr", None),
    ]


async def test_a_file_is_refused_if_it_would_now_do_otherwise(book, ann):
    text = "customer,unsecured,collateral\nACME,0,1100\n"
    seen = (await sheet(ann, text, preview=True)).json()
    await ann.post("profile/edit", customer="ACME", unsecured="300")  # No monitor has read it.
    stale = await sheet(ann, text, version=seen["version"])
    now = stale.json()["preview"]
    assert (stale.status_code, now["changes"][0]["before"]["unsecured"]) == (409, "300.00")
    book.now += 1
    book.send(needing(700))
    tries = [(await sheet(ann, text, version=now["version"])).json() for _ in range(2)]
    assert [it["accepted"] for it in tries] == [1, 0]
    assert await collateral(book) == "1100.00"


async def test_a_table_changes_only_the_columns_that_it_has(book, ann):
    async def terms(header, row):
        book.now += 1
        await sheet(
            ann, f"type,customer,instrument,kind,{header}\ncollateral_instrument,ACME,{row}"
        )
        await book.play()
        held = (await ann.ledger())["held"][1]
        return held["amount"], held["issuer"], held["expires"]

    book.send(instrument("B", "5", kind="surety_bond", issuer="A Surety"))
    assert await terms("amount", "B,surety_bond,6") == ("6.00", "A Surety", "2025-06-30")
    assert await terms("amount,expiry", "B,surety_bond,7,") == ("7.00", "A Surety", None)
    await sheet(ann, "type,customer,legal_name\ncustomer_profile,ACME,Acme Inc.")
    await book.play()
    profile = await got(ann.api, "profile", customer="ACME")
    assert (profile["legal_name"], len(profile["contacts"])) == ("Acme Inc.", 1)


async def test_an_approved_request_is_neither_declined_nor_revived(book, ann):
    book.restart(rules=rules_from_texts((APPROVAL,)))
    await book.settle()
    [request] = (await ann.order("return", amount="200"))["events"]
    await book.play()
    made = await ann.post("collateral/approve", by="bob", customer="ACME", request=request)
    refusal = await ann.post("retract", 409, events=[request], reason="No.")
    assert f"retract {made['events'][0]}" in refusal
    await ann.retract(made)
    assert (await collateral(book), (await ann.ledger())["waiting"]) == ("1000.00", [])


async def test_a_call_is_judged_with_what_the_monitor_has_yet_to_read(book, ann, call):
    assert [await status(ann, f"{call}/acknowledge") for _ in range(2)] == [202, 409]
    await book.play(needing(1))
    book.send(needing(5000))
    assert "still short" in await ann.post(f"{call}/confirm-cure", 409)
    book.send(needing(2))
    assert [await status(ann, f"{call}/confirm-cure") for _ in range(2)] == [202, 409]


async def test_a_restore_wins_over_a_suspension_that_is_unread(book, ann):
    body = {"customer": "ACME", "reason": "Why."}
    book.now += 60
    await status(ann, "bidding/suspend", **body)
    book.now -= 30  # Another desk, whose clock is behind.
    await status(ann, "bidding/restore", **body)
    await book.play(after=30)
    assert (await got(ann.api, "bidding", customer="ACME"))["suspensions"] == []


async def test_a_key_makes_a_change_once_even_if_only_half_was_sent(book, ann, monkeypatch):
    async def send_the_first(messages):
        book.topics.append(messages[0])
        raise Unavailable("the broker is silent")

    new = {"customer": "NEW", "legal_name": "New LLC", "collateral": "70", "key": "k"}
    with monkeypatch.context() as failing:
        failing.setattr(book.bus, "send", send_the_first)
        await ann.post("profile/add", 503, **new)
    second, third = await ann.post("profile/add", **new), await ann.post("profile/add", **new)
    sent = [it["id"] for it in book.sent("customers") if it["customer"] == "NEW"]
    assert (second["repeated"], second["events"], third["events"]) == (True, sent, sent)
    assert "another request" in await ann.order("return", 409, amount="1", key="k")


async def test_a_message_that_comes_after_the_second_try_counts_once(book, ann, monkeypatch):
    delayed = []

    async def delay(messages):
        delayed.extend(messages)
        raise Unavailable("the broker is silent")

    with monkeypatch.context() as failing:
        failing.setattr(book.bus, "send", delay)
        await ann.order("return", 503, amount="100", key="k")
    book.now += 1
    assert not (await ann.order("return", amount="100", key="k"))["repeated"]
    await book.bus.send(delayed)
    assert json.loads(delayed[0].value)["amount"] == "100"
    assert await collateral(book) == "900.00"


async def test_a_mail_server_that_hangs_holds_up_no_other_change(book, call, redis_url):
    class Server:
        accepted, asked, answers = (), asyncio.Event(), asyncio.Queue()

        async def deliver(self, letter):
            self.asked.set()
            if refusal := await self.answers.get():
                raise Failure(refusal)
            self.accepted = [ONE["email"]]

    server, path = Server(), f"{call}/send-notice"
    async with open_client(book, redis_url, mailroom=Mailroom(lambda _: server)) as api:
        ann = Analyst(api)
        mailing = asyncio.create_task(ann.post(path, 503, key="k"))
        await server.asked.wait()
        await ann.order("wire", instrument="W", amount="5")
        server.answers.put_nowait("450 later")
        assert "took no notice" in await mailing
        server.answers.put_nowait(None)
        assert [(await ann.post(path, key="k"))["repeated"] for _ in range(2)] == [False, True]
