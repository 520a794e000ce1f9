"""Disputes, extensions, notes and notices."""

import ssl
from dataclasses import replace

import pytest

from gridcredit.notifier.notice import read_notice
from gridcredit.office.mailing import Mailroom
from gridcredit.runtime.mail import Mail, MailSettings
from tests.office.conftest import Analyst
from tests.support.desk import got, open_client, rows_of
from tests.support.events import encoded, needing, own, support
from tests.support.receivers import SmtpReceiver

DAY = 86_400
TO = ["one@acme.example", "two@acme.example"]


@pytest.fixture
async def call(rig):
    """The path of ACME's call for 20,000, which is due on September 4."""
    contacts = [{"email": each} for each in TO]
    await rig.take(
        support(0, 1000), own("customer_profile", legal_name="<b>Acmé", contacts=contacts)
    )
    await rig.take(needing(21_000))
    await rig.settle()
    return f"calls/{rig.sent('collateral-calls')[0]['id']}"


@pytest.fixture
async def mailing(rig, redis_url):
    with SmtpReceiver() as server:
        given = MailSettings("127.0.0.1", "desk@iso.example", ("-@-",), server.port, "none")
        room = Mailroom(
            lambda to: Mail(replace(given, recipients=to), ssl.create_default_context()),
            "Wire to account <12>.",
        )
        async with open_client(rig, redis_url, mailroom=room) as client:
            yield Analyst(client), server


async def latest(rig, *names, after=0):
    await rig.play(after=after)
    return tuple(rig.sent("collateral-calls")[-1][name] for name in names)


async def test_a_dispute_is_a_revision_that_changes_no_amount_and_can_be_undone(rig, ann, call):
    shown = "action", "status", "change", "amount", "disputed_amount", "disputed_by"
    assert "for only" in await ann.post(f"{call}/dispute", 409, amount="20000.01", reason="x")
    assert "reason" in await ann.post(f"{call}/dispute", 422, amount="1")
    await ann.post(f"{call}/dispute", amount="5000", reason="A bid was withdrawn.")
    disputed = ("amended", "open", "disputed", "20000.00", "5000.00", "ann")
    assert await latest(rig, *shown) == disputed
    told = read_notice("collateral-calls", encoded(rig.sent("collateral-calls")[-1]))
    assert "$5,000.00 is disputed: A bid was withdrawn." in " ".join(told.lines)

    ending = await ann.post(f"{call}/dispute", amount="0", reason="It was not.")
    assert await latest(rig, *shown) == ("amended", "open", "dispute_ended", "20000.00", None, None)
    await ann.retract(ending)
    assert await latest(rig, *shown) == disputed
    rig.restart()
    await rig.take(needing(91_000))
    assert await latest(rig, "revision", "change", "disputed_amount") == (5, None, "5000.00")


async def test_an_extension_reopens_an_overdue_call_until_it_is_retracted(rig, ann, call):
    shown = "action", "status", "due", "original_due"
    assert await latest(rig, "status", after=6 * DAY) == ("overdue",)
    assert "must go past" in await ann.post(f"{call}/extend", 409, due="2024-09-04", reason="x")
    assert "confirm" in await ann.post(f"{call}/extend", 409, due="2025-09-06", reason="x")
    made = await ann.post(f"{call}/extend", due="2024-09-06", reason="The bank is closed.")
    assert await latest(rig, *shown) == ("amended", "open", "2024-09-06", "2024-09-04")
    await ann.retract(made)
    assert await latest(rig, *shown) == ("overdue", "overdue", "2024-09-04", None)
    await ann.post(f"{call}/extend", due="2024-09-06", reason="It is, after all.")
    assert await latest(rig, "status", after=DAY) == ("open",)
    assert await latest(rig, "status", "due", after=DAY) == ("overdue", "2024-09-06")


async def test_the_export_has_every_revision_and_what_a_cured_call_was_for(rig, ann, call):
    await ann.post(f"{call}/dispute", amount="5000", reason="=1+1")
    await rig.play()
    await ann.order("wire", instrument="FW-1", amount="20000")
    await rig.play()
    rows = rows_of((await got(ann.api, "calls", format="csv", limit=1)).content)
    assert [(it["action"], it["amount"], it["previous_amount"]) for it in rows] == [
        ("cured", "0.00", "20000.00"),
        ("amended", "20000.00", ""),
        ("issued", "20000.00", ""),
    ]
    assert (rows[1]["disputed_amount"], rows[1]["dispute_reason"]) == ("5000.00", "'=1+1")
    assert "cured already" in await ann.post(f"{call}/dispute", 409, amount="1", reason="x")
    await ann.post(f"{call}/note", text="Met within the hour.")
    await rig.play()
    records = (await got(ann.api, "call-file", customer="ACME"))["records"]
    assert [it["text"] for it in records] == ["Met within the hour.", "Dispute of $5,000.00: =1+1"]


async def test_the_notice_says_what_when_why_and_how_and_escapes_it(rig, mailing, call):
    ann, _ = mailing
    await ann.post(f"{call}/note", text="They are often late.")
    await rig.play()
    text = (await got(ann.api, "notice", customer="ACME", format="text")).text
    assert "Please post $20,000.00 by the end of Wednesday, September 4, 2024" in text
    assert "External Transactions $21,000.00 +$21,000.00" in " ".join(text.split())
    assert "account <12>" in text
    assert "often late" not in text
    page = (await got(ann.api, "notice", customer="ACME", format="html")).text
    assert "To: &lt;b&gt;Acmé (ACME)" in page
    assert "account &lt;12&gt;" in page


async def test_the_notice_is_mailed_to_the_contacts_alone_and_recorded(rig, mailing, call):
    (ann, server), path = mailing, f"{call}/send-notice"
    assert "to:" in await ann.post(path, 422, to=["other@else.example"])
    assert "read its notice again" in await ann.post(path, 409, revision=7)
    await ann.post(path, preview=True)
    assert server.mails == []
    await ann.post(path, revision=1)
    [mail] = server.mails
    assert (mail.recipients, mail.get_content_type()) == (TO, "text/plain")
    assert "$20,000.00 due Wednesday, September 4, 2024" in mail["Subject"]
    assert "To: <b>Acmé" in mail.get_content()
    assert "has sent this revision" in await ann.post(path, 409)

    server.turned_down[TO[0]] = "550 no such user"
    assert f"went only to {TO[1]}" in await ann.post(path, 409, confirm=True)
    server.turned_down[TO[1]] = "450 later"
    assert "took no notice" in await ann.post(path, 503, confirm=True)
    await rig.play()
    records = (await got(ann.api, "call-file", customer="ACME"))["records"]
    assert sorted(it["text"].partition(" to ")[2] for it in records) == [", ".join(TO), TO[1]]
    await ann.post("profile/edit", customer="ACME", contacts=[])
    assert "no contact" in await ann.post(path, 409, confirm=True)
