"""The histories of what analysts do: at the desk, and with the commands."""

from tests.compatibility.behaviour.player import USERS
from tests.support.desk import ODD
from tests.support.events import clock, encoded, event, needing, own, prices, retraction, support
from tests.support.gate import wheel

_CONTROLS = """name = "Our controls"
effective = 2000-01-01
second_approval = { section = "our credit policy", over = 100000 }
"""
_HOUR = "2024-09-03T12:00:00-04:00"
_FUTURE = "2099-01-01T00:00:00Z"
_ACME = {"customer": "ACME"}


async def _begin(script):
    await script.start("2024-08-30T09:00:00-04:00", rules=[_CONTROLS])
    await script.tell(
        clock("2024-08-30"),
        event("closed_through", day="2024-08-20"),
        support(0, 1000, ODD),
        needing(21_000, customer=ODD, hour=_HOUR),
    )


async def _set_some_aside(script):
    await script.send(
        support(0, 7, ODD) | {"id": "ahead", "time": _FUTURE},
        script.stamped(prices("DAM", _HOUR, PJM=99_999_999)) | {"id": "dear"},
        script.stamped(needing(300)) | {"id": "late"},
        ("bids", "ACME", "{bad"),
        ("rt", "BOLT", encoded(script.stamped(support(0, 5, "BOLT"))).decode()),
    )


async def office(script):
    """Every action of the desk, with its previews and refusals, and who may do what."""
    await _begin(script)
    contact = {"name": "Treasury", "email": "treasury@acme.example"}
    new = _ACME | {"legal_name": "Acmé LLC", "contacts": [contact], "collateral": "5000"}
    await script.act("profile/add", new)
    await script.act("profile/add", new)
    await script.act("profile/add", {"customer": "Acme", "legal_name": "Acme"})
    await script.act("profile/add", {"customer": "Acme", "legal_name": "Acme", "confirm": True})
    await script.act("profile/edit", _ACME | {"unsecured": "2000", "legal_name": "Acme Inc."})
    await script.act("profile/edit", _ACME | {"unsecured": "2000"})
    await script.post("profile/edit", {"customer": "Nobody", "unsecured": "1"})
    await script.post("profile/edit", _ACME | {"colour": "red"})
    await script.post("profile/edit", _ACME | {"unsecured": "1"}, "anyone")
    await script.act("profile/edit", _ACME | {"unsecured": "3000", "by": "carol"}, "anyone")
    await _a_call(script)
    await _collateral(script)
    await _mistakes(script)
    await _uploads(script)
    await _who_may_do_what(script)
    for form in ("json", "csv"):
        for path in ("activity", "calls", "alerts"):
            await script.get(path, format=form)
        await script.get("collateral", format=form, **_ACME)
    await script.get("call-file", **_ACME)


async def _a_call(script):
    await script.tell(needing(50_000, hour=_HOUR))
    await script.wait()
    call = (await script.get("calls", **_ACME))["open"][0]["id"]

    async def act(action, preview=True, **body):
        await script.act(f"calls/{call}/{action}", body, preview=preview)

    await act("send-notice")
    await act("acknowledge", False, revision=7)
    await script.tell(needing(90_000, hour=_HOUR))
    await script.wait()
    await act("acknowledge", False, revision=1)
    await act("send-notice", revision=1)
    await act("acknowledge", False, by="not ann")
    await act("acknowledge", False)
    await act("note", text="Treasury expects to wire <b>tomorrow</b>.")
    await act("dispute", amount="4000", reason="One bid is said to be withdrawn.")
    await act("dispute", amount="4000000", reason="All of it.")
    await act("extend", due="2024-09-06", reason="The bank is closed.")
    await act("extend", due="2024-08-01", reason="Sooner.")
    await act("confirm-cure", False)
    for form in ("json", "text", "html"):
        await script.get("notice", "acme", format=form)
    await script.get("call-file", **_ACME)
    await script.tell(needing(100, hour=_HOUR))
    await script.get("calls")
    await script.post(f"calls/{call}/confirm-cure", {"reason": "The ISO confirms it."})
    for action in ("confirm-cure", "acknowledge", "send-notice"):
        await act(action, False)
        await script.post(f"calls/CC-1/{action}", {})
    await act("note", text="It was a slip.")


async def _collateral(script):
    async def order(action, **body):
        return await script.act("collateral", _ACME | {"action": action} | body)

    await script.tell(needing(60_000, hour=_HOUR))
    await order("wire", instrument="FW-1", amount="30000")
    await order("wire", instrument="FW-1", amount="30000")
    letter = {"kind": "letter_of_credit", "expires": "2025-01-31", "issuer": "A Bank"}
    await order("post", instrument="LC-1", amount="300000", confirm=True, **letter)
    await order("post", instrument="LC-2", amount="1", kind="letter_of_credit")
    await order("renew", instrument="LC-1", expires="2025-06-30")
    await order("amend", instrument="LC-1", amount="280000", confirm=True)
    await order("amend", instrument="LC-9", amount="1")
    await order("return", amount="1000")
    await order("return", amount="1000", confirm=True, reason="It is not needed.")
    await order("return", amount="280000", instrument="LC-1", confirm=True)
    bond = {"kind": "surety_bond", "expires": "2025-12-31", "replaces": "LC-1"}
    asked = await order("substitute", instrument="SB-1", amount="280000", confirm=True, **bond)
    await script.get("collateral", **_ACME)
    approval = _ACME | {"request": asked["events"][0], "confirm": True}
    for analyst in ("ann", "bob", "bob"):
        await script.act("collateral/approve", approval, analyst)
    wire = await order("wire", instrument="FW-2", amount="5000000", confirm=True)
    await script.act("retract", _ACME | {"events": wire["events"], "reason": "It bounced."})
    for body in ({}, {"action": "burn"}, {"action": "wire", "amount": "-1"}):
        await script.post("collateral", _ACME | body)


async def _mistakes(script):
    await _set_some_aside(script)
    await script.get("held", "acme")
    aside = (await script.get("held"))["messages"]
    for entry in aside:
        action = "dismiss" if entry["event"] == "ahead" else "release"
        body = {"messages": [entry["digest"]], "reason": "We asked the sender."}
        await script.act(f"held/{action}", body, preview=False)
    await script.post("held/dismiss", {"messages": [aside[0]["digest"]]})
    await script.post("held/release", {"messages": []})
    await script.act("retract", {"events": ["dear"], "market": True, "reason": "A lost point."})
    await script.act("retract", {"events": ["late"]})
    await script.act("retract", {"events": ["late"], "reason": "It was not made."})
    await script.act("retract", {"events": ["late", "unknown"], "reason": "Again."})
    await script.post("retract", _ACME | {"events": ["late"], "market": True})
    await script.tell(retraction({"id": "never sent", **_ACME}))
    await script.get("held")


async def _uploads(script):
    table = "customer,unsecured,collateral\nBOLT,0,2500\nCOIL,10,x\n"
    upload = {"content_type": "text/csv", "name": "support.csv"}
    await script.act("events", table, **upload)
    await script.act("events", table, "feed", **upload)
    await script.act("events", table, again="true", **upload)
    await script.post("events", "no,such\n1,2\n", **upload)
    await script.post("events", table, content_type="image/png")
    call = {"call": "CC-1", "by": "the feed"}
    why = {"reason": "A test.", "by": "the feed"}
    for fields in (
        needing(70_000, hour=_HOUR),
        needing(5),
        support(0, 9, "BOLT"),
        own("bid_batch", batch="fed", bids=[wheel("F", 1, _HOUR)]),
        own("bidding_suspension", market="tcc", suspended=False, **why),
        own("call_acknowledged", **call),
        own("cure_confirmed", **call),
        own("call_note", text="A note.", **call),
        own("call_disputed", amount="1", reason="A test.", **call),
        own("call_extended", due="2024-09-09", reason="A test.", **call),
        own("call_notice_sent", revision=1, to="treasury@acme.example", **call),
        own("collateral_return", amount="1", **why),
        own("collateral_request", action="return", amount="1", **why),
        own("collateral_instrument", instrument="C", kind="cash", amount="1"),
        own("customer_profile", legal_name="Fed"),
        own("retraction", event="none", **why),
        event("market_retraction", event="none", **why),
        event("dismissal", through="2024-08-01T00:00:00Z", **why),
    ):
        line = encoded(script.stamped(fields)).decode() + "\n"
        for user in ("feed", "ann"):
            await script.post("events", line, user, "application/x-ndjson", preview="true")
        await script.post("events", line, "feed", "application/x-ndjson")
    await script.get("files", "ann")
    await script.get("template", table="credit_support")


def _about(customer, path):
    if path.startswith(("session", "customers/", "files", "next-steps", "template")):
        return path.replace("ACME", customer)
    return f"{path}{'&' if '?' in path else '?'}customer={customer}"


async def _who_may_do_what(script):
    """Every request is faulty or only reads, so each user meets the same book."""
    reads = """session customers customer customers/ACME history calls alerts explanation outlook
        book statements activity files next-steps held bidding bids/fed profile collateral notice
        call-file change?from=2024-08-30 stress?shock=1 template?table=payment"""
    writes = """check reconcile events bids retract held/release held/dismiss bidding/suspend
        bidding/restore profile/add profile/edit collateral collateral/approve"""
    of_a_call = "acknowledge confirm-cure send-notice note dispute extend"
    for user in (*sorted(USERS.keys() - {"bob"}), "nobody"):
        for path in reads.split():
            await script.get(_about("ACME", path), user)
        for path in (*writes.split(), *(f"calls/CC-1/{it}" for it in of_a_call.split())):
            await script.post(path, {}, user)
    for path in reads.split():
        await script.get(_about("BOLT", path), "acme")
        await script.get(path, "acme")
    for path in ("check", "bids"):
        body = {"customer": "BOLT", "bids": [wheel("W", 1, _HOUR)]}
        await script.post(path, body | ({"batch": "b"} if path == "bids" else {}), "acme")


async def commands(script):
    """The commands that send events, on a folder. They stamp them by the wall clock."""

    async def change(line, by="ann"):
        await script.run(f"{line} --by {by} --preview BOOK")
        return await script.run(f"{line} --by {by} --json BOOK")

    await _begin(script)
    await change("customer add ACME --legal-name Acmé --collateral 1000 --contact t@acme.example")
    await change("customer add Acme --legal-name Acme")
    await script.run("customer edit ACME --unsecured 500 --by ann BOOK")
    await script.run_both("customer show ACME BOOK")
    await script.run("customer search acme BOOK")
    await script.tell(needing(50_000, hour=_HOUR))
    await script.wait()
    await change("call note ACME 'They will wire.'")
    await change("call dispute ACME 500 --reason Withdrawn")
    await script.run("call notice ACME BOOK")
    await script.run_both("call show ACME BOOK")
    call = (await script.get("calls", **_ACME))["open"][0]["id"]
    await script.run(f"confirm-cure {call} --by ann BOOK")
    await script.tell(needing(100, hour=_HOUR))
    await script.run(f"confirm-cure {call} --by ann --reason Confirmed BOOK")
    await script.run("call export BOOK")

    await change("collateral wire ACME 25000 --reference FW-1 --confirm")
    letter = "--kind letter_of_credit --expires 2099-01-31 --confirm"
    await change(f"collateral post ACME LC-1 300000 {letter}")
    await change("collateral renew ACME LC-1 2099-06-30 --confirm")
    await change("collateral amend ACME LC-1 --amount 290000 --confirm")
    await change("collateral return ACME 3000 --from FW-1 --confirm")
    await change("collateral return ACME 90000 --from FW-1 --confirm")
    asked = await change(f"collateral substitute ACME LC-2 290000 --replaces LC-1 {letter}")
    for analyst in ("ann", "bob"):
        await change(f"collateral approve ACME '{asked['events'][0]}' --confirm", analyst)
    await script.run_both("collateral show ACME BOOK")

    await script.run("bidding suspend ACME --market tcc --reason Overdue --by ann BOOK")
    await script.run_both("bidding show ACME BOOK")
    await script.run("bidding restore ACME --market tcc --reason Paid --by ann BOOK")
    await script.run("bidding suspend Nobody --reason Overdue --by ann BOOK")

    await _set_some_aside(script)
    await script.run_both("held list BOOK")
    await script.run_both("dead-letters list BOOK")
    await script.run("held release late --by ann --reason 'In time.' BOOK")
    await script.run("held dismiss ahead --by ann BOOK")
    await script.run("held retract dear --by ann --reason 'A lost point.' --yes BOOK")
    await script.run("held release unknown --by ann BOOK")
    await script.run("dead-letters dismiss --all --by ann BOOK")
    await script.run_both("retract late --by ann --reason Unmade BOOK")
    await script.run("retract late --customer ACME --by ann --reason Unmade --yes BOOK")
    await script.run("retract unknown --by ann --reason Unmade --yes BOOK")
    await script.write("more.jsonl", [script.stamped(support(0, 70, "BOLT")), {"type": "bid"}])
    await script.run("publish ./more.jsonl BOOK")
    await script.run_both("audit activity --from 2024-01-01 BOOK")
    await script.run_both("verify BOOK")
    await script.run("bidding restore ACME --reason Paid --by ann BOOK")
