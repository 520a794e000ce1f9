"""The gate through the desk."""

import asyncio
from urllib.parse import quote

import pytest

from gridcredit.desk.tokens import Tokens, mint
from gridcredit.store import submitting
from tests.support.desk import ODD, got, open_client
from tests.support.events import HOUR, encoded, rates, retraction, support
from tests.support.gate import batch, monitoring, suspension, wheel


@pytest.fixture
async def api(rig, redis_url, tmp_path, monkeypatch):
    monkeypatch.setattr(submitting, "_LOOK_AGAIN_SECONDS", 600)  # Only news can end a wait.
    await rig.play(rates(), support(0, 1000), support(0, 1000, ODD))
    path = tmp_path / "tokens.toml"
    roles = {"viewer": None, "analyst": None, "customer": "ACME", "feed": None}
    tokens = {role: mint(path, f"the {role}", role, customer) for role, customer in roles.items()}
    async with open_client(rig, redis_url, Tokens(path)) as client:
        client.act_as = lambda it: client.headers.update({"Authorization": f"Bearer {tokens[it]}"})
        client.act_as("analyst")
        yield client


async def submit(api, name, *bids, wait=30, **fields):
    body = {"customer": "ACME", "batch": name, "bids": list(bids) or None, **fields}
    return await api.post("/api/bids", json=body, params={"wait": wait})


async def upload(api, *events, **params):
    body, kind = b"\n".join(map(encoded, events)), {"Content-Type": "application/x-ndjson"}
    return await api.post("/api/events", content=body, headers=kind, params=params)


async def test_the_answer_is_the_published_decision_and_stays(rig, api):
    async with monitoring(rig):
        first = await submit(api, ODD, wheel("W", 600), customer=ODD)
        table = f"bid,hour,market,kind,location,mwh,price\nV,{HOUR},DAM,virtual_load,J,70,1"
        pasted = await submit(api, "pasted", text=table)
    assert first.json() in rig.sent("bid-decisions")
    assert (first.json()["decision"], pasted.json()["support_needed"]) == ("accepted", "50.00")
    assert (await submit(api, ODD, wheel("W", 600), customer=ODD)).json() == first.json()
    assert await got(api, f"bids/{quote(ODD, safe='')}", customer=ODD) == first.json()
    assert (await submit(api, ODD, wheel("W", 1), customer=ODD)).status_code == 409
    assert (await got(api, "bidding", customer=ODD))["decisions"] == [first.json()]
    assert len(rig.sent("bids")) == 2


async def test_after_a_time_out_the_decision_is_asked_for_by_its_name(rig, api):
    late = await submit(api, "1", wheel("W", 600), wait=0.01)
    assert (late.status_code, late.json()["decision"]) == (202, "pending")
    assert (await api.get("/api/bids/1", params={"customer": "ACME"})).status_code == 404
    rival = asyncio.create_task(submit(api, "1", wheel("W", 1)))
    async with monitoring(rig):
        assert (await got(api, "bids/1", customer="ACME", wait=30))["change"] == "600.00"
        assert (await rival).status_code == 409


async def test_bad_bids_are_named_and_nothing_is_sent(rig, api):
    for fields, cause in [
        ({"bids": [wheel("W", 1), wheel("X", "much")]}, "bids[1]"),
        ({"bids": [wheel("W", 1) | {"customer": ODD}]}, "the batch is of 'ACME'"),
        ({"bids": [support(10**9, 0)]}, "credit_support"),
        ({"bids": [wheel("W", 1)], "batch": " "}, "batch"),
    ]:
        refused = await submit(api, "1", **fields)
        assert (refused.status_code, cause in refused.json()["error"]) == (422, True), refused.text
    assert rig.sent("bids") == []


async def test_a_customer_submits_and_reads_only_its_own(rig, api):
    async with monitoring(rig):
        await submit(api, "1", wheel("W", 7), customer=ODD)
        for role in ("viewer", "feed"):
            api.act_as(role)
            assert (await submit(api, "1", wheel("W", 1))).status_code == 403
        api.act_as("customer")
        assert (await api.get("/api/bids/1")).status_code == 404
        assert (await api.get("/api/bids/1", params={"customer": ODD})).status_code == 403
        assert (await submit(api, "2", wheel("W", 1), customer=ODD)).status_code == 403
        assert (await submit(api, "1", wheel("W", 1), customer=None)).json()["customer"] == "ACME"
    assert [it["change"] for it in (await got(api, "bidding"))["decisions"]] == ["1.00"]


async def test_only_an_analyst_on_the_desk_suspends_and_restores(rig, api):
    async def act(what, **fields):
        body = {"customer": "ACME", "markets": ["external"], "reason": "overdue"} | fields
        return (await api.post(f"/api/bidding/{what}", json=body)).status_code

    assert (await act("suspend", reason=None), await act("suspend", customer="acme")) == (422, 404)
    assert await act("suspend") == 202
    await rig.play()
    [standing] = (await got(api, "bidding", customer="ACME"))["suspensions"]
    assert (standing["market"], standing["by"]) == ("external", "the analyst")
    async with monitoring(rig):
        stopped = (await submit(api, "1", wheel("W", 1))).json()
    assert stopped["summary"] == "bid 1: external bidding is suspended: overdue"

    forged = stopped | {"batch": "2", "decision": "accepted"}
    for role in ("feed", "analyst"):
        api.act_as(role)
        for line in (suspension("external", False), retraction(standing), forged):
            assert (await upload(api, line)).status_code == 422
    for role in ("viewer", "customer", "feed"):
        api.act_as(role)
        assert await act("restore") == 403
    api.act_as("analyst")
    assert await act("restore") == 202  # The desk's clock has not moved.
    async with monitoring(rig):
        assert (await submit(api, "2", wheel("W", 1))).json()["reason"] == "fits"


async def test_an_uploaded_batch_is_previewed_and_goes_through_the_gate(rig, api):
    batches = batch("1", wheel("W", 600)), batch("2", wheel("X", 600))
    preview = (await upload(api, *batches, preview=True)).json()
    assert [it["after"]["requirement"] for it in preview["changes"]] == ["600.00"]
    assert "the gate would reject it" in preview["ignored"][0]["cause"]
    await upload(api, *batches)
    await rig.play()
    assert [it["reason"] for it in rig.sent("bid-decisions")] == ["fits", "short"]
