"""Tokens, roles, and requests that come from other sites."""

import pytest

from gridcredit.bus import Outgoing
from gridcredit.desk.tokens import Tokens, mint
from gridcredit.monitor.options import MonitorOptions
from gridcredit.monitor.process._metrics import WorkerMetrics
from tests.support.desk import ODD, got, open_client, proposed, taken_by
from tests.support.events import encoded, event, needing, rates, support


@pytest.fixture
async def guarded(story, redis_url, tmp_path):
    """A client with no token, until `act_as` gives it one."""
    path = tmp_path / "tokens.toml"
    roles = {"viewer": None, "analyst": None, "customer": "ACME", "feed": None}
    tokens = {role: mint(path, f"the {role}", role, customer) for role, customer in roles.items()}
    async with open_client(story, redis_url, Tokens(path)) as client:
        client.desk.registry.register(
            WorkerMetrics(story.worker, MonitorOptions(), lambda: story.now)
        )
        client.act_as = lambda role: client.headers.update(
            {"Authorization": f"Bearer {tokens.get(role, role)}"}
        )
        yield client


async def ask_everything(client, customer, **more):
    """Return the response of every route that the description has, but for the probes."""
    paths = (await client.get("/openapi.json")).json()["paths"]
    named = {"customer": customer} if customer else {}
    asked = named | {"shock": "200", "from": "2024-01-01"} | more
    body = named | {"bids": [proposed("virtual_load", "1")]}
    return {
        path + " POST" * (method == "post" and len(methods) > 1): await client.request(
            method,
            path.format(name=customer or "ACME", call="CC-1", batch="B"),
            params=taken_by(operation, asked),
            json=body,
        )
        for path, methods in paths.items()
        for method, operation in methods.items()
        if path not in ("/healthz", "/readyz") and not path.startswith("/sign-in")
    }


async def test_every_route_needs_a_known_token(guarded, tmp_path):
    async def statuses():
        return {each.status_code for each in (await ask_everything(guarded, "ACME")).values()}

    assert await statuses() == {401}
    path = tmp_path / "tokens.toml"
    guarded.act_as(path.read_text().split('"')[-2])  # A hash is no token.
    assert await statuses() == {401}
    for open_to_all in ("/", "/assets/main.js", "/healthz", "/readyz"):
        assert (await guarded.get(open_to_all)).status_code == 200

    before = path.read_text()
    guarded.act_as(mint(path, "a newcomer", "viewer", None))
    assert (await got(guarded, "session"))["user"]["name"] == "a newcomer"
    path.write_text("[[token")
    assert await statuses() == {503}
    path.write_text(before)
    assert await statuses() == {401}


async def test_a_customer_sees_only_itself_in_every_route(story, guarded):
    await story.play(rates(time="2024-08-31T00:00:00Z"))  # The market gets an alert of its own.
    await story.play(event("affiliated_group", group="G", members={"ACME": "900", ODD: "1"}))
    signs = ("<img", '".."', "21000", "850.00", "market topic", "gridcredit_partition")
    guarded.act_as("viewer")
    everything = "".join(each.text for each in (await ask_everything(guarded, None)).values())
    assert [sign for sign in signs if sign not in everything] == []

    guarded.act_as("customer")
    for form in ("json", "csv"):
        answers = await ask_everything(guarded, None, format=form)
        assert answers.pop("/api/calls/{call}/acknowledge").status_code == 403
        for path in ("calls/{call}/confirm-cure", "held/release", "held/dismiss", "retract"):
            assert answers.pop(f"/api/{path}").status_code == 403
        for path in ("events", "files", "template", "next-steps", "activity", "reconcile"):
            assert answers.pop(f"/api/{path}").status_code == 403
        for path in ("bidding/suspend", "bidding/restore"):
            assert answers.pop(f"/api/{path}").status_code == 403
        assert answers.pop("/api/bids").status_code == 422  # tests/gate gives it a batch.
        assert answers.pop("/api/bids/{batch}").status_code == 404
        assert answers.pop("/api/call-file").status_code == 403
        assert answers.pop("/api/notice").status_code in (404, 422)  # ACME has no call.
        for path, response in answers.items():
            if response.request.method == "POST" and path != "/api/check":
                assert response.status_code == 403, path
                continue
            assert response.status_code == 200, path
            assert [sign for sign in signs if sign in response.text] == [], path
    assert 'gridcredit_shortfall_dollars{customer="ACME"}' in answers["/metrics"].text
    assert (await got(guarded, "customers"))["summary"]["requirement"] == "2000.00"

    await story.play(support(1, 1, "RIVAL"))
    for other in ("RIVAL", "NOBODY"):
        answers = await ask_everything(guarded, other)
        allowed = {path for path, response in answers.items() if response.status_code != 403}
        assert allowed == {"/api/session", "/metrics", "/api/bids"}  # It lacks a batch: 422.


async def test_a_feed_sends_events_and_sees_nothing(story, guarded):
    async def send(*events, **params):
        body, kind = b"\n".join(map(encoded, events)), {"Content-Type": "application/x-ndjson"}
        return await guarded.post("/api/events", content=body, headers=kind, params=params)

    for role, status in (("viewer", 403), ("customer", 403), ("analyst", 200), ("feed", 200)):
        guarded.act_as(role)
        assert (await send(support(1, 1, role))).status_code == status
    assert (await send(support(1, 1), preview=True)).status_code == 403
    answers = await ask_everything(guarded, "ACME")
    assert {path for path, it in answers.items() if it.status_code != 403} == {"/api/events"}

    call = story.sent("collateral-calls")[0]["id"]
    now = "2024-08-30T14:00:00Z"
    for barred in (
        event("call_acknowledged", customer=ODD, call=call, by="an analyst"),
        event("cure_confirmed", customer=ODD, call=call, by="an analyst"),
        event("dismissal", messages=None, through=now, reason="seen"),
        event("history_load", load="L", through="2024-08-29", finished=False),
        support(1, 1, "NEW") | {"gridcredit_release": {"of": "0", "by": "A", "time": now}},
    ):
        forged = await send(barred)
        assert forged.status_code == 422
        assert "only an analyst" in forged.json()["rejected"][0]["cause"]
    await story.play()
    assert set((await story.report())["customers"]) == {"ACME", "..", ODD, "analyst", "feed"}


async def test_only_an_analyst_acknowledges_and_under_the_name_of_the_token(story, guarded):
    path = f"/api/calls/{story.sent('collateral-calls')[0]['id']}/acknowledge"
    for role, status in (("viewer", 403), ("customer", 403), ("analyst", 202)):
        guarded.act_as(role)
        assert (await guarded.post(path, json={"by": "another"})).status_code == status
    await story.play()
    assert (await got(guarded, "customer", customer=ODD))["call"][
        "acknowledged_by"
    ] == "the analyst"


async def test_only_an_analyst_mends_and_a_customer_sees_only_its_own_held_events(story, guarded):
    ahead = {"time": "2030-01-01T00:00:00Z"}
    await story.play(own := support(5, 5) | ahead, support(5, 5, ODD) | ahead)
    story.topics.append(Outgoing("customers", ODD.encode(), encoded(support(6, 6)), 0))
    await story.settle()
    guarded.act_as("customer")
    seen = await got(guarded, "held")
    assert ([it["event"] for it in seen["messages"]], seen["feeds"]) == ([own["id"]], None)
    guarded.act_as("viewer")
    assert (await got(guarded, "held"))["matching"] == 3
    chosen = {"messages": [seen["messages"][0]["digest"]]}
    bodies = {"held/release": chosen, "held/dismiss": chosen, "calls/CC-1/confirm-cure": {}}
    bodies["retract"] = bodies["retract?preview=true"] = {"events": [own["id"]], "reason": "no"}
    for role in ("viewer", "customer", "feed"):
        guarded.act_as(role)
        for path, body in bodies.items():
            assert (await guarded.post(f"/api/{path}", json=body)).status_code == 403
    guarded.act_as("analyst")
    await guarded.post("/api/retract", json=bodies["retract"] | {"by": "another"})
    assert [it["by"] for it in story.sent("customers") if "by" in it] == ["the analyst"]


async def test_another_site_cannot_acknowledge_or_read(story, api):
    path = f"/api/calls/{story.sent('collateral-calls')[0]['id']}/acknowledge"
    own = str(api.base_url).rstrip("/")

    async def post(headers):
        sent = {"Content-Type": "application/json"} | headers
        return (await api.post(path, content='{"by": "x"}', headers=sent)).status_code

    for headers in (
        {"Origin": "https://other.example"},
        {"Origin": "null"},
        {"Origin": "http://127.0.0.1:1"},
        {"Sec-Fetch-Site": "same-site", "Origin": own},
        {"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": "document"},
        {"Host": "other.example", "Origin": "http://other.example"},
    ):
        assert await post(headers) == 403, headers
    assert await post({"Content-Type": "text/plain"}) == 415
    assert not any(event["type"] == "call_acknowledged" for event in story.sent("customers"))
    assert await post({"Origin": own}) == 202

    assert (await api.get("/api/customers", headers={"Host": "other.example"})).status_code == 403
    asking = {"Origin": "https://other.example", "Access-Control-Request-Method": "POST"}
    assert "access-control-allow-origin" not in (await api.options(path, headers=asking)).headers
    linked = {"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": "document"}
    page = await api.get("/", headers=linked)
    assert page.status_code == 200
    assert "frame-ancestors 'none'" in page.headers["content-security-policy"]


async def test_a_customer_reads_its_own_notice_and_none_of_the_desks_notes(story, guarded):
    await story.take(needing(90_000))
    guarded.act_as("analyst")
    call = (await got(guarded, "customer", customer="ACME"))["call"]["id"]
    wire = {"customer": "ACME", "action": "wire", "instrument": "F", "amount": 1, "reason": "hush"}
    for path, body in ((f"calls/{call}/note", {"text": "hush"}), ("collateral", wire)):
        assert (await guarded.post(f"/api/{path}", json=body | {"by": "x"})).status_code == 200
    await story.play()
    assert {each["by"] for each in story.sent("customers") if "by" in each} == {"the analyst"}

    guarded.act_as("customer")
    answers = await ask_everything(guarded, None)
    assert call in answers["/api/notice"].text
    assert [path for path, response in answers.items() if "hush" in response.text] == []
