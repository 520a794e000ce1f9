"""Explanations, checks and stress tests over HTTP."""

import asyncio
import json
import threading
from datetime import UTC, datetime

import pytest

from gridcredit.tariff.calendar import NEW_YORK
from tests.support.desk import ODD, got, proposed, rows_of
from tests.support.events import bid, prices, rates
from tests.support.nyiso import upload

JSON = {"Content-Type": "application/json"}


def batch(*bids):
    return {"customer": "ACME", "bids": bids}


async def test_an_explanation_and_a_change_in_each_form(story, api):
    [part] = (await got(api, "explanation", customer="ACME"))["requirement"]
    assert (part["key"], part["amount"]) == ("virtual", "2000.00")
    assert "VSG-14 20" in part["positions"][0]["steps"][0]["formula"]

    since = {"from": datetime.fromtimestamp(story.now, UTC).isoformat(), "recorded": True}
    await story.play(rates(vsg="21"), after=1)
    await story.play(bid("V3", "virtual_supply", (10, 30)), after=1)
    change = await got(api, "change", customer="ACME", **since)
    causes = {cause["key"]: cause["amount"] for cause in change["causes"]}
    assert (change["change"], causes) == ("310.00", {"rates": "100.00", "new_bids": "210.00"})

    for form, kind in (("text", "text/plain"), ("html", "text/html"), ("csv", "text/csv")):
        response = await got(api, "change", customer="ACME", format=form, **since)
        assert response.headers["content-type"].startswith(kind)
        assert "210.00" in response.text
    page = await got(api, "explanation", customer=ODD, format="html")
    assert "&lt;img" in page.text
    assert "sandbox" in page.headers["content-security-policy"]


async def test_wrong_parameters_are_named(story, api):
    for query, cause in {
        "change?": "from: is missing",
        "change?from=yesterday": "'yesterday' is not a time",
        "history?from=2024-02-01&to=2024-01-01": "ends before it starts",
        "explanation?component=gas": "'gas' is not one of",
        "explanation?format=pdf": "format",
        "stress?": "either shock or day",
        "stress?shock=big": "'big' is not a shock",
        "stress?day=2020-01-01": "no hour of 2020-01-01",
    }.items():
        response = await api.get(f"/api/{query}&customer=ACME")
        assert (response.status_code, cause in response.json()["error"]) == (422, True), query


async def test_a_check_nets_is_exact_and_changes_nothing(story, api):
    async def check(kind, mwh):
        body = json.dumps(batch(proposed(kind, "MWH"))).replace('"MWH"', mwh)
        answer = (await api.post("/api/check", content=body, headers=JSON)).json()
        return answer["verdict"], answer["after"]["headroom"]

    before = await story.report(), story.sent("bids")
    assert await check("virtual_load", "100") == ("fits", "3000.00")
    # At 20 $/MWh these lie on either side of half a cent, and they are the same float.
    assert await check("virtual_supply", "150.00024999999999999999") == ("fits", "0.00")
    assert await check("virtual_supply", "150.00025") == ("short", "-0.01")
    await story.play()
    assert (await story.report(), story.sent("bids")) == before
    story.now += 16
    assert await check("virtual_load", "100") == ("uncertain", "3000.00")


async def test_a_wrong_body_is_refused_with_its_cause(story, api):
    good = proposed("virtual_load", "1")
    for body, status, cause in (
        ("{", 400, "malformed JSON"),
        (b'{"customer": "\xff"}', 400, "malformed JSON"),
        ("[" * 100_000, 400, "nests too deep"),
        (" " * (2 << 20), 413, "up to 1048576 bytes"),
        ("[]", 422, "a JSON object"),
        (batch(), 422, "bids"),
        ({"bids": [good]}, 422, "customer: is missing"),
        (batch(good) | {"customer": "\ud800"}, 422, "customer"),
        (batch(good, proposed("virtual_load", float("nan"))), 422, "bid 2: blocks[0].mwh"),
        (batch(good | {"customer": ".."}), 422, "the check is for 'ACME'"),
    ):
        content = json.dumps(body) if isinstance(body, dict) else body
        response = await api.post("/api/check", content=content, headers=JSON)
        assert (response.status_code, cause in response.json()["error"]) == (status, True), cause


async def test_stress_by_a_shock_and_by_a_past_day(story, api):
    def acme(answer):
        return next(it["after"] for it in answer["customers"] if it["customer"] == "ACME")

    shocked = await got(api, "stress", shock=["J=200", "Atlantis=1"])
    assert (acme(shocked)["shortfall"], shocked["customers_short"]) == ("15000.00", 2)
    assert "ATLANTIS" in shocked["warnings"][0]
    then = "2024-07-09T12:00:00-04:00"
    await story.play(prices("DAM", then, J=40), prices("RT", then, J=100))
    assert acme(await got(api, "stress", day="2024-07-09"))["shortfall"] == "1000.00"
    saved = await got(api, "stress", day="2024-07-09", customer="ACME", format="csv")
    assert [row["after_shortfall"] for row in rows_of(saved.content)] == ["1000.00"]


@pytest.mark.slow
async def test_long_work_holds_up_only_its_own_kind_and_its_queue_is_bounded(story, api):
    release = threading.Event()

    async def long(lane):
        release.wait(60)

    lanes = [api.desk.studies, *[api.desk.replays] * 8]
    held = [asyncio.create_task(lane.run(long)) for lane in lanes]
    try:
        checked = await api.post("/api/check", json=batch(proposed("virtual_load", "1")))
        assert checked.json()["fits"]
        assert (await got(api, "customers"))["matching"] == 3
        assert (await api.get("/api/change?customer=ACME&from=2024-01-01")).status_code == 503
        assert not any(task.done() for task in held)
    finally:
        release.set()
        await asyncio.gather(*held)
    assert (await got(api, "change", customer="ACME", **{"from": "2024-01-01"}))["causes"]


async def test_pasted_rows_and_an_mis_upload_are_checked(story, api):
    async def check(**fields):
        return (await api.post("/api/check", json={"customer": "ACME", **fields})).json()

    one = proposed("virtual_supply", "1200")
    expected = (await check(bids=[one]))["change"]
    hour = datetime.fromisoformat(one["hour"]).astimezone(NEW_YORK).strftime("%m/%d/%Y %H:%M")
    row = f"P\t{one['hour']}\tDAM\tVirtual supply\t{one['location']}\t1,200.00\t$30\t7\r\n"
    pasted = await check(text="Bid\tHour\tMarket\tKind\tZone\tMW\tPrice\tPrise\r\n" + row)
    assert pasted["change"] == expected != "0.00"
    assert "column 'Prise' is ignored" in pasted["notes"][0]
    assert "has no header" in (await check(text=row))["error"]

    buses = f"ptid,customer,zone,kind\n9,ACME,{one['location']},virtual_supply"
    sent = upload(f"9,{hour},,,1200,30")
    assert (await check(text=sent, buses=buses))["change"] == expected
    assert "table of buses" in (await check(text=sent))["error"]
    assert "either bids or text" in (await check(text=sent, bids=[one]))["error"]
