"""Wires, instruments and returns."""

import asyncio
from itertools import permutations

import pytest

from gridcredit.events import event_from
from gridcredit.files.rulebook import rules_from_texts
from tests.support import events as made_up
from tests.support.desk import got, open_client, rows_of
from tests.support.events import (
    Story,
    clock,
    encoded,
    own,
    payment,
    retraction,
    scheduled,
    support,
)

APPROVAL = (
    'name = "Ours"\neffective = 2024-01-01\n[second_approval]\nsection = "ours"\nover = 100\n'
)
LETTER = {"kind": "letter_of_credit", "expires": "2025-06-30"}


def needing(dollars, **fields):
    """A bid for tomorrow, so that none of its facts is overdue."""
    return made_up.needing(dollars, hour="2024-08-31T12:00:00-04:00", **fields)


def instrument(name, amount, **fields):
    return own("collateral_instrument", **{"instrument": name, "amount": amount} | LETTER | fields)


def cash(name, amount):
    return instrument(name, amount, kind="cash", expires=None)


def returned(name, amount):
    return own("collateral_return", instrument=name, amount=amount, by="ann")


async def collateral(rig):
    await rig.play()
    return (await rig.report())["customers"]["ACME"]["collateral"]


@pytest.fixture
async def book(rig):
    """ACME needs 600 and has 1,000 of stated collateral."""
    await rig.play(clock("2024-08-30"), support(0, 1000), needing(600))
    await rig.settle()
    return rig


def test_no_order_of_events_counts_both_sides_of_a_substitution_or_neither():
    old, new = instrument("L1", "500"), instrument("L2", "700", replaces="L1")
    amended = instrument("L2", "900")
    for order in permutations([old, new, amended]):
        story, seen = Story(clock("2024-08-30")), []
        for each in order:
            story.then(each)
            seen.append(each)
            if new in seen:
                assert story["collateral"] == ("900.00" if amended in seen else "700.00")
        story.then(retraction(amended), retraction(new))
        assert story["collateral"] == "500.00"


def test_returns_add_up_in_any_order_and_each_can_be_retracted():
    events = [cash("W1", "100"), first := returned("W1", "30"), returned("W1", "20.01")]
    for order in permutations(events):
        story = Story(*order, *order)
        assert story["collateral"] == "49.99"
        story.then(retraction(first))
        assert story["collateral"] == "79.99"
    story.then(retraction(events[0]))
    assert (story["collateral"], story["incomplete"]) == ("0.00", 1)


def test_a_stored_event_may_hold_anything_under_the_new_fields_names():
    odd = instrument("L1", "5", by=7, replaces=["x"], action="POSTED", issuer={}, reason="")
    assert event_from(odd).by is event_from(support(1, 1) | {"by": {"id": 1}}).by is None
    assert Story(clock("2024-08-30"), odd)["collateral"] == "5.00"


async def test_a_wire_is_previewed_adds_to_the_total_and_can_be_retracted(book, ann):
    wire = {"instrument": "FW 1", "amount": "250.10"}
    seen = await ann.order("wire", preview=True, **wire)
    assert (seen["before"]["returnable"], seen["after"]["returnable"]) == ("400.00", "650.10")
    assert (seen["events"], await collateral(book)) == ([], "1000.00")
    made = await ann.order("wire", **wire)
    assert await collateral(book) == "1250.10"
    entry = (await ann.ledger())["entries"][0]
    assert (entry["text"], entry["by"]) == ("Wire FW 1 of $250.10", "ann")
    sheet = await got(ann.api, "collateral", customer="ACME", format="csv")
    assert [row["amount"] for row in rows_of(sheet.content)] == ["250.10", "1000.00"]
    await ann.retract(made)
    assert await collateral(book) == "1000.00"


async def test_the_desk_books_no_wire_twice_or_under_another_spelling(book, ann):
    await book.play(payment("external", "FW-9", 70) | {"time": "2024-08-30T09:00:00Z"})
    await book.play(
        support(0, 1080) | {"time": "2024-08-30T09:00:00Z"}, needing(1, customer="Acme")
    )
    await ann.order("wire", instrument="FW-1", amount="50")  # The monitor has not read it.
    for reference, amount, words in (
        ("fw 1", "51", "FW-1 is recorded already"),
        ("FW9", "71", "booked as a payment"),
        ("FW-2", "50", "same $50.00 as the cash FW-1"),
        ("FW-2", "70", "as the payment FW-9"),
        ("FW-2", "80", "as the rise in the stated collateral"),
    ):
        assert words in await ann.order("wire", 409, instrument=reference, amount=amount)
    wire = {"instrument": "FW-2", "amount": "50"}
    assert "Did you mean 'A" in await ann.order("wire", 404, customer="Acmé Inc.", **wire)
    assert "a slip for 'ACME'" in await ann.order("wire", 409, customer="Acme", **wire)
    await ann.order("wire", confirm=True, **wire)
    assert await collateral(book) == "1180.00"


@pytest.mark.parametrize(
    ("events", "words"),
    [
        (lambda: [payment("external", "FW-1", 20_000)], "booked as a payment"),
        (lambda: [cash("FW-1", "5"), payment("virtual", "fw1", 5)], "may count twice"),
        (lambda: [support(0, 20_000)], "has replaced the total"),
        (lambda: [cash("FW-1", "500"), support(0, 30_500)], "One wire may count twice"),
        (lambda: [support(0, 30_500), cash("FW-1", "500")], "One wire may count twice"),
        (lambda: [cash("FW-1", "500"), cash("FW-01", "500")], "One wire may count twice"),
        (lambda: [returned(None, "5"), support(1, 30_000)], "may undo that return"),
        (lambda: [support(0, 50_000)], None),
        (lambda: [cash("FW-1", "20000")], None),
    ],
)
async def test_a_wire_that_a_feed_books_wrongly_raises_an_alert(rig, events, words):
    await rig.take(support(0, 30_000), needing(50_000))
    for each in events():
        await rig.play(each)
    await rig.settle()
    said = [it["summary"] for it in rig.sent("alerts") if it["kind"] == "odd_wire"]
    assert [words in each for each in said] == [True] * bool(words)


async def test_a_letter_is_posted_amended_renewed_substituted_and_returned(book, ann):
    await ann.order("post", instrument="L1", amount="500", issuer="A Bank", **LETTER)
    await ann.order("amend", instrument="L1", amount="450")
    await ann.order("return", instrument="L1", amount="50")
    await ann.order("renew", instrument="L1", expires="2026-06-30")
    assert await collateral(book) == "1400.00"
    held = (await ann.ledger())["held"][1]
    assert (held["amount"], held["issuer"], held["expires"]) == ("400.00", "A Bank", "2026-06-30")
    swap = await ann.order(
        "substitute", replaces="L1", instrument="B", kind="surety_bond", amount="9"
    )
    assert (len(swap["events"]), await collateral(book)) == (1, "1009.00")
    assert "is not held" in await ann.order("return", 409, instrument="L1", amount="1")
    await ann.order("return", instrument="B", amount="9")
    assert await collateral(book) == "1000.00"
    assert len((await ann.ledger())["entries"]) == 7


async def test_a_bad_order_names_its_fault(book, ann):
    for action, fields, words in (
        ("wire", {"amount": "5"}, "instrument: is missing"),
        ("wire", {"instrument": "W", "amount": "0.001"}, "whole cents"),
        ("wire", {"instrument": "W", "amount": "0"}, "more than 0"),
        ("wire", {"instrument": "W", "amount": "-1"}, "negative"),
        ("wire", {"instrument": "W", "amount": "1", "expires": "2030-01-01"}, "does not go with"),
        ("return", {"amount": "1", "instrumnet": "W"}, "instrumnet"),
        ("post", {"instrument": "L", "amount": "1", "kind": "letter_of_credit"}, "its last day"),
        ("post", {"instrument": "L", "amount": "1", **LETTER, "expires": "2024-08-29"}, "is past"),
        ("return", {"amount": "1", "by": None}, "by: is missing"),
    ):
        assert words in await ann.order(action, 422, **fields)
    assert await collateral(book) == "1000.00"


async def test_nothing_leaves_that_is_needed_today_or_in_the_outlook(book, ann):
    assert "only $400.00 is returnable" in await ann.order("return", 409, amount="400.01")
    await book.play(instrument("SOON", "300", expires="2024-09-05"), instrument("L1", "100"))
    ledger = await ann.ledger()
    assert (ledger["returnable"], ledger["returnable_ahead"]) == ("800.00", "500.00")
    refusal = await ann.order("return", 409, amount="500.01")
    assert "short by $0.01 on 2024-09-06 (letter of credit SOON" in refusal
    await ann.order("return", amount="500")
    sooner = {"instrument": "L2", "amount": "100", **LETTER, "expires": "2024-09-10"}
    for action, fields in (
        ("amend", {"instrument": "L1", "amount": "99"}),
        ("amend", {"instrument": "L1", "expires": "2024-09-10"}),
        ("substitute", {"replaces": "L1", **sooner}),
    ):
        assert "the outlook shows" in await ann.order(action, 409, **fields)
    await ann.order("return", instrument="SOON", amount="300")
    assert await collateral(book) == "600.00"


async def test_a_return_heeds_unread_bids_missing_facts_and_an_open_call(book, ann):
    book.send(needing(950))
    assert "only $50.00" in await ann.order("return", 409, amount="60")
    await book.take(needing(50_000))
    await book.play(needing(1))
    assert "is open" in await ann.order("return", 409, amount="60")
    await book.play(after=901)
    await book.play(scheduled("no bid", 1))
    assert "facts are missing" in await ann.order("return", 409, amount="60")


async def test_two_returns_that_each_fit_do_not_overdraw_together(book, ann, redis_url):
    async with open_client(book, redis_url) as other_desk:
        body = {"customer": "ACME", "action": "return", "by": "ann", "confirm": True}
        asked = [
            desk.post("/api/collateral", json=body | {"amount": str(300 + number)})
            for number, desk in enumerate([ann.api, other_desk] * 3)
        ]
        answers = await asyncio.gather(*asked)
    assert sorted(each.status_code for each in answers) == [200, *[409] * 5]
    assert 695 <= float(await collateral(book)) <= 700


async def test_a_second_analyst_approves_what_still_fits(book, ann):
    book.restart(rules=rules_from_texts((APPROVAL,)))
    await book.settle()
    assert not (await ann.order("return", amount="100"))["awaits_approval"]
    first, second, third = [await ann.order("return", amount=it) for it in ("200", "201", "202")]
    assert "already waits" in await ann.order("return", 409, amount="200")
    assert (first["awaits_approval"], await collateral(book)) == (True, "900.00")

    async def approve(made, by, status):
        request = {"customer": "ACME", "request": made["events"][0]}
        return await ann.post("collateral/approve", status, by=by, **request)

    assert "another analyst" in await approve(first, " Ánn", 409)
    await approve(first, "bob", 200)
    assert "is waiting" in await approve(first, "cat", 409)
    assert "only $100.00" in await approve(second, "bob", 409)
    await ann.retract(third)
    assert await collateral(book) == "700.00"
    ledger = await ann.ledger()
    assert [each["event"] for each in ledger["waiting"]] == second["events"]
    assert (ledger["entries"][0]["by"], ledger["entries"][0]["requested_by"]) == ("bob", "ann")

    await book.play(instrument("L1", "500"))
    for action, fields, then in (
        ("amend", {"instrument": "L1", "amount": "300"}, "1000.00"),
        (
            "substitute",
            {"replaces": "L1", "instrument": "W", "kind": "cash", "amount": "301"},
            "1001.00",
        ),
    ):
        await approve(await ann.order(action, **fields), "bob", 200)
        assert await collateral(book) == then


async def test_a_file_cannot_return_collateral(book, ann):
    kind = {"Content-Type": "application/x-ndjson"}
    answer = await ann.api.post("/api/events", content=encoded(returned(None, "999")), headers=kind)
    assert "made by an order" in answer.json()["rejected"][0]["cause"]


async def test_a_return_waits_for_the_gate(book, ann):
    book.send(own("bid_batch", batch="B1", bids=[needing(300) | {"bid": "H", "market": "HAM"}]))
    assert "yet to judge the batch B1" in await ann.order("return", 409, amount="300")
    await book.settle()
    assert "only $100.00" in await ann.order("return", 409, amount="300")


async def test_a_return_is_explained(book, ann):
    made = await ann.order("return", amount="300")
    await book.settle()
    asked = {"customer": "ACME", "format": "text"}
    assert "1,000 stated − 300 returned" in (await got(ann.api, "explanation", **asked)).text
    change = await got(ann.api, "change", customer="ACME", **{"from": "2024-08-30T13:00:00Z"})
    [cause] = change["causes"]
    assert (cause["title"], made["events"][0] in str(cause)) == ("Credit support", True)


async def test_a_retraction_says_when_a_later_change_keeps_the_collateral_as_it_is(book, ann):
    async def warnings(*made):
        await book.play()
        events = [each["events"][0] for each in made]
        answer = await ann.post("retract", preview=True, customer="ACME", events=events)
        return [each for each in answer["warnings"] if "no longer sets" in each]

    wire = await ann.order("wire", instrument="FW-1", amount="90")
    back = await ann.order("return", amount="20")
    assert await warnings(wire, back) == []
    amended = await ann.order("amend", instrument="FW-1", amount="95")
    edited = await ann.post("profile/edit", customer="ACME", unsecured="7")
    for early, later, left in ((wire, amended, "$95.00"), (back, edited, "$980.00")):
        [said] = await warnings(early)
        assert f"{later['events'][0]!r} does, so it stays at {left}" in said
        assert await warnings(early, later) == await warnings(later) == []
