"""A row that is sent again neither brings back money that has left nor counts twice."""

from datetime import UTC, date, datetime
from itertools import permutations

import pytest

from gridcredit.desk.uploads._rows import Ruling
from gridcredit.desk.uploads.receipts import Receipts
from gridcredit.events import event_from
from gridcredit.events._references import reference_key
from gridcredit.files.rulebook import load_rules
from gridcredit.ledger import Ledger
from gridcredit.ledger._compaction import compact
from gridcredit.ledger.ageing import marks_needed, old_events
from tests.laws import money
from tests.support.desk import open_client
from tests.support.events import HOUR, event, needing, rates, support


async def test_no_story_breaks_the_law(redis_url, prefix):
    assert await money.run(redis_url, prefix, range(10)) == (10, [])


async def _sent_as_it_is(_, row, message, has):
    return Ruling(message)


async def _under_its_old_id(_, row, message, used):
    return row, message


def _in_the_same_order(receipts, bus, digest, rows, latest=Receipts.latest):
    return latest(receipts, bus, digest)


PLANTED = {
    "old rows are new": ("desk.uploads._rows.RowJudge.judge", _sent_as_it_is, 0),
    "order makes a file": ("desk.uploads.receipts.Receipts.latest", _in_the_same_order, 1),
    "zeros make a payment": ("ledger.settlements.reference_key", str, 6),
    "old support cures": ("monitor.output._anomalies.doubt_support", lambda *_: None, 18),
    "retracted for ever": ("desk.uploads._rows.RowJudge._under_a_free_id", _under_its_old_id, 45),
}
"""What to put in the place of each mend, and a seed to start from that keeps the search short."""


@pytest.mark.parametrize("fault", PLANTED)
async def test_the_stories_find_each_planted_fault(redis_url, prefix, monkeypatch, fault):
    target, planted, first = PLANTED[fault]
    monkeypatch.setattr(f"gridcredit.{target}", planted)
    with pytest.raises(money.Broken):
        await money.run(redis_url, prefix, range(first, first + 100))


def paid(reference, amount=40, minute=0, month=1, **more):
    fields = {"type": "payment", "customer": "ACME", "scope": "virtual", "amount": str(amount)}
    stamp = {"id": f"{reference}/{minute}", "time": datetime(2020, month, 9, 0, minute, tzinfo=UTC)}
    return event_from(fields | stamp | {"reference": reference} | more)


def retracted(payment):
    fields = {"type": "retraction", "customer": "ACME", "event": payment.id, "reason": "a slip"}
    return event_from(fields | {"id": f"undo-{payment.id}", "time": payment.time})


def ledger_of(events):
    ledger = Ledger(load_rules())
    for each in events:
        ledger.add(each)
    ledger.reprice()
    return ledger


def test_which_references_look_alike():
    assert len(set(map(reference_key, ["INV-007", "inv 7", "Inv.0007", "INV7"]))) == 1
    assert len(set(map(reference_key, ["10", "100", "101", "11", "0", "-", "."]))) == 7


@pytest.mark.parametrize(
    ("events", "total"),
    [
        ([paid("000123"), paid("123"), paid("1-23", "40.00")], 40),
        ([paid("000123"), paid("123", 30)], 70),
        ([paid("000123"), paid("123", distinct=True), paid("0123")], 80),
        ([paid("000123"), paid("123"), paid("123", minute=1, distinct=True)], 80),
        ([paid("000123"), paid("123", 30), paid("123", minute=1)], 40),
        ([paid("000123"), paid("123"), paid("123", 30, 1), retracted(paid("123", 30, 1))], 40),
        ([paid("000123"), paid("123"), retracted(paid("000123"))], 40),
        ([paid("000123"), paid("123", scope="external")], 40),
    ],
)
def test_look_alike_payments_count_once_in_any_order(events, total):
    for order in permutations(events):
        assert ledger_of(order).books["ACME"].owed["virtual"].paid == total


def test_look_alike_payments_are_compacted_together():
    twins = [paid("007", month=2), paid("7", month=3)]
    parted = [paid("008", 5, month=2), paid("8", 5, month=12)]
    events = [paid("first", 1), *twins, *parted, paid("last", 1, month=4)]
    ledger = ledger_of(events)
    old, marks = old_events(ledger, events, date(2020, 6, 1))
    assert old == twins
    assert compact(ledger, "ACME", old).owed["virtual"] == (0, 40)
    assert ledger.books["ACME"].owed["virtual"].paid == 47
    assert marks & set(marks_needed(ledger, paid("07")))


@pytest.fixture
async def api(rig, redis_url):
    async with open_client(rig, redis_url) as client:

        async def upload(text, **params):
            rig.now += 1
            headers = {"Content-Type": "text/csv"}
            answer = await client.post("/api/events", content=text, headers=headers, params=params)
            assert answer.status_code == 200, answer.text
            await rig.settle()
            return answer.json()

        async def act(path, **body):
            rig.now += 1
            answer = await client.post(f"/api/{path}", json={"by": "ann"} | body)
            assert answer.status_code == 200, answer.text
            await rig.settle()

        client.upload, client.act = upload, act
        yield client


def now(rig, ahead=0):
    return {"time": datetime.fromtimestamp(rig.now + ahead, UTC).isoformat()}


async def figure(rig, name):
    return (await rig.report())["customers"]["ACME"][name]


def kinds(rig):
    return [it["kind"] for it in rig.sent("alerts") if it["level"]]


REGISTER = "customer,instrument,kind,amount\nACME,FW1,cash,400000\n"


async def called_after_a_return(rig, api):
    await rig.play(rates(), support(0, 100_000))
    await api.upload(REGISTER)
    await api.act("collateral", customer="ACME", action="return", instrument="FW1", amount="400000")
    await rig.take(needing(400_000))
    assert rig.sent("collateral-calls")[-1]["status"] == "open"


async def test_a_register_that_comes_again_is_skipped_with_no_alarm(rig, api):
    await called_after_a_return(rig, api)
    longer = REGISTER + "BETA,FW3,cash,6000\n"
    for answer in (await api.upload(longer, preview=True), await api.upload(longer)):
        [ignored] = answer["ignored"]
        assert ignored["place"].endswith(":2") and "collateral_return" in ignored["cause"]
        assert (answer["accepted"], answer["skipped"]) == (1, 1)
    assert await figure(rig, "collateral") == "100000.00"
    assert not {"held_event", "odd_wire"} & set(kinds(rig))


async def test_a_repeat_by_publish_does_not_revive_a_row_that_it_skipped(rig, api, tmp_path):
    await called_after_a_return(rig, api)
    await api.upload(REGISTER.replace("400000", "7"))
    story, longer = money.Story(0, rig, api, tmp_path), REGISTER + "BETA,FW3,cash,6000\n"
    rig.now += 1
    await story._publish(longer.encode(), False)
    [returned] = [it["id"] for it in rig.sent("customers") if it["type"] == "collateral_return"]
    await api.act("retract", customer="ACME", events=[returned], reason="a slip")
    rig.now += 1
    await story._publish(longer.encode(), False)
    await rig.settle()
    assert await figure(rig, "collateral") == "100007.00"


async def test_an_amount_that_is_put_back_counts_alerts_and_waits(rig, api):
    await called_after_a_return(rig, api)
    await api.upload(REGISTER, again=True)
    assert await figure(rig, "collateral") == "500000.00" and "odd_wire" in kinds(rig)
    rig.restart()
    await rig.play(after=600)
    await rig.settle()
    assert rig.sent("collateral-calls")[-1]["status"] == "open"
    await rig.play(after=301)
    assert rig.sent("collateral-calls")[-1]["cured_by"] == "support"


async def test_a_true_wire_cures_at_once_beside_doubtful_support(rig, api):
    await called_after_a_return(rig, api)
    await api.upload(REGISTER, again=True)
    await api.act(
        "collateral", customer="ACME", action="wire", instrument="W", amount="300000", confirm=True
    )
    assert rig.sent("collateral-calls")[-1]["cured_by"] == "support"


async def test_a_resaved_payment_counts_once_and_is_reported(rig, api):
    await api.upload("customer,scope,day,amount\nACME,virtual,2024-08-13,80000\n")
    await api.upload("customer,scope,reference,amount\nACME,virtual,000123,40000\n")
    answer = await api.upload("customer,scope,reference,amount\nACME,virtual,123,40000\n")
    assert "count once" in answer["warnings"][0]["cause"] and "odd_wire" in kinds(rig)
    assert await figure(rig, "operating_requirement") == "40000.00"
    await api.upload("customer,scope,reference,amount,distinct\nACME,virtual,123,40000,yes\n")
    assert await figure(rig, "operating_requirement") == "0.00"


async def test_old_bids_in_another_order_are_a_repeat_and_can_be_stated_anew(rig, api):
    def sheet(*rows):
        lines = (f"ACME,{bid},{HOUR},DAM,virtual_supply,J,{it}\n" for bid, it in rows)
        return "customer,bid,hour,market,kind,location,mwh,price\n" + "".join(lines)

    rows = [("V1", "10,50"), ("V1", "5,60"), ("V2", "10,50")]
    await rig.play(rates())
    await api.upload(sheet(*rows))
    await api.upload(sheet(("V1", "4000,50")))
    assert (await api.upload(sheet(*reversed(rows))))["repeat_of"]
    assert await figure(rig, "operating_requirement") == "80200.00"
    assert "undoes the later" in (await api.upload(sheet(*rows[:2])))["warnings"][0]["cause"]
    await api.act("retract", customer="ACME", events=[rig.sent("bids")[1]["id"]], reason="a slip")
    assert (await api.upload(sheet(rows[2])))["ignored_count"] == 1
    resaved = sheet(("V2", "10.0,50.00"), ("V3", "0,50"))
    for answer in (await api.upload(resaved, preview=True), await api.upload(resaved)):
        assert "would undo the retraction" in answer["ignored"][0]["cause"]
    assert await figure(rig, "operating_requirement") == "300.00"
    assert (await api.upload(sheet(rows[2]), again=True))["ignored_count"] == 0
    assert await figure(rig, "operating_requirement") == "500.00"


async def test_the_answer_names_what_is_held_or_outranked(rig, api):
    await rig.play(support(0, 500_000) | now(rig, 20 * 3600))
    answer = await api.upload("customer,unsecured,collateral\nACME,0,50000\n")
    assert "a later time" in answer["ignored"][0]["cause"] and answer["warnings"]
    answer = await api.upload(
        "customer,scope,day,amount,time\nACME,virtual,2024-08-30,0,2024-08-31 00:00\n"
    )
    assert answer["ignored"][0]["cause"].startswith("held for an analyst: it settles 2024-08-30")
    assert (await rig.report())["held"] == 1


async def test_a_file_changes_only_the_columns_that_it_has(rig, api):
    contacts = [{"email": "desk@acme.example"}]
    await rig.play(event("customer_profile", customer="ACME", legal_name="Acme", contacts=contacts))
    await api.upload("type,customer,legal_name\ncustomer_profile,ACME,Acme Energy Inc\n")
    last = rig.sent("customers")[-1]
    assert (last["legal_name"], last["contacts"]) == ("Acme Energy Inc", contacts)
    header = "customer,instrument,kind,amount"
    await api.upload(f"{header},expires,issuer\nACME,B,surety_bond,5,2030-01-01,Bank\n")
    await api.upload(f"{header},issuer\nACME,B,surety_bond,6,\n")
    last = rig.sent("customers")[-1]
    assert (last["amount"], last["expires"], last.get("issuer")) == ("6", "2030-01-01", None)
