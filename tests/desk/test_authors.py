"""Everything has an author, and taking an event back needs the right to send it."""

import pytest

from gridcredit.desk.tokens import Tokens, mint
from tests.support.desk import got, open_client
from tests.support.events import encoded, event, needing, own, rates, retraction, support
from tests.support.gate import monitoring, wheel


@pytest.fixture
async def api(rig, redis_url, tmp_path):
    await rig.play(rates(), support(0, 500_000), support(0, 1, "OTHER"))
    path, roles = tmp_path / "tokens.toml", {"analyst": None, "customer": "ACME", "feed": None}
    tokens = {role: mint(path, f"the {role}", role, customer) for role, customer in roles.items()}
    async with open_client(rig, redis_url, Tokens(path)) as client:
        client.act_as = lambda it: client.headers.update({"Authorization": f"Bearer {tokens[it]}"})
        client.act_as("analyst")
        yield client


async def upload(api, role, *events):
    api.act_as(role)
    body, kind = b"\n".join(map(encoded, events)), {"Content-Type": "application/x-ndjson"}
    answer = await api.post("/api/events", content=body, headers=kind)
    api.act_as("analyst")
    return [each["cause"] for each in answer.json()["rejected"]]


@pytest.mark.parametrize("is_read", [True, False])
async def test_a_file_takes_back_only_what_its_sender_may_send(rig, api, is_read):
    order = {"customer": "ACME", "action": "return", "amount": "400000"}
    [id] = (await api.post("/api/collateral", json=order)).json()["events"]
    profile = own("customer_profile", legal_name="Acme")
    held = profile | {"id": "held", "time": "2030-01-01T00:00:00Z"}
    approval = own("collateral_instrument", instrument="W", kind="cash", amount="1", request="R")
    dismissal = event("dismissal", messages=[], through=profile["time"], reason="No.")
    rig.send(profile, held, approval, dismissal, bid := needing(5))
    if is_read:
        await rig.play()

    nobodys = retraction({"id": id, "customer": "ACME"}), retraction(approval)
    analysts = retraction(profile), retraction(held), retraction(dismissal)
    causes = await upload(api, "feed", *nobodys, *analysts, retraction(bid))
    assert ["made by an order" in it for it in causes] == [True, True, False, False, False]
    assert len(await upload(api, "analyst", *nobodys, *analysts)) == 2
    await rig.play()
    figures = (await rig.report())["customers"]["ACME"]
    assert (figures["collateral"], figures["operating_requirement"]) == ("100001.00", "0.00")


async def test_the_author_is_the_token_and_a_files_by_is_its_claim(rig, api):
    stated = encoded(support(0, 7) | {"by": "ann"}).replace(b'"7"', b"100000000000.07")
    spelt = encoded(support(1, 1, "OTHER") | {"by": "ann"}).replace(b'"by"', b'"\\u0062y"')
    release = {"of": "0" * 16, "by": "bob", "time": "2024-08-30T00:00:00Z"}
    assert await upload(api, "feed", stated, spelt, retraction(needing(1))) == []
    assert await upload(api, "analyst", needing(2) | {"gridcredit_release": release}) == []
    api.act_as("feed")
    table = "type,customer,instrument,kind,amount,by\ncollateral_instrument,OTHER,W,cash,1,bob"
    await api.post("/api/events", content=table, headers={"Content-Type": "text/csv"})
    api.act_as("analyst")
    await rig.play()
    assert (await rig.report())["customers"]["ACME"]["collateral"] == "100000000000.07"
    acts = [it for it in (await got(api, "activity"))["acts"] if it["action"] != "upload"]
    assert sorted(
        (it["action"], it["by"], it["details"].partition("claimed_by: ")[2]) for it in acts
    ) == [
        ("collateral_instrument", "the feed", "bob"),
        ("credit_support", "the feed", "ann"),
        ("credit_support", "the feed", "ann"),
        ("release", "the analyst", "bob"),
        ("retraction", "the feed", ""),
    ]


async def test_who_did_what_has_batches_restores_and_a_customers_files(rig, api):
    mine = {"customer": "ACME", "batch": "mine", "bids": [wheel("W", 1)], "by": "another"}
    await upload(api, "feed", own("bid_batch", batch="fed", bids=[wheel("F", 1)], by="ann"))
    await upload(api, "feed", support(0, 2, "OTHER"))
    async with monitoring(rig):
        api.act_as("customer")
        first = await api.post("/api/bids?wait=30", json=mine)
    api.act_as("analyst")
    await api.post("/api/retract", json={"events": ["batch-mine"], "reason": "A slip."})
    await api.post(
        "/api/bidding/restore", json={"customer": "ACME", "markets": ["tcc"], "reason": "Paid."}
    )
    await rig.play()

    acts = (await got(api, "activity", customer="ACME"))["acts"]
    assert sorted((it["action"], it["by"], it["retracted"]) for it in acts) == [
        ("bid_batch", "the customer", True),
        ("bid_batch", "the feed", False),
        ("bidding_restoration", "the analyst", False),
        ("retraction", "the analyst", False),
        ("upload", "the feed", False),
    ]
    again = await api.post("/api/bids", json=mine)
    assert ["Idempotent-Replayed" in it.headers for it in (first, again)] == [False, True]
    assert again.json() == first.json() | {"retracted": True}
    assert await got(api, "bids/mine", customer="ACME") == again.json()
    assert (await got(api, "bidding", customer="ACME"))["retracted"] == ["mine"]
