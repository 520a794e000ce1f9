"""Customers, history, exports and freshness."""

from contextlib import ExitStack
from datetime import UTC, datetime
from urllib.parse import quote

import pytest
from jsonschema import validate

from gridcredit.bus import Outgoing
from gridcredit.runtime.embedded import embedded_redis
from tests.support.desk import ODD, got, open_client, proposed, rows_of, taken_by, tell_the_story
from tests.support.events import bid, needing, scheduled, support
from tests.support.rig import open_rig


def names(answer):
    return [each["customer"] for each in answer["customers"]]


async def test_customers_are_ranked_and_agree_with_the_report(story, api):
    await story.play(needing(5, customer="BARE"), scheduled("no bid", 1))
    story.topics.append(Outgoing("bids", b"ACME", b"no event"))
    await story.play()
    answer, report = await got(api, "customers"), await story.report()
    assert names(answer) == ["BARE", ODD, "..", "ACME"]
    assert [it["utilisation"] for it in answer["customers"]] == [None, "2100.00", "85.00", "40.00"]
    for each in answer["customers"]:
        assert report["customers"][each["customer"]].items() <= each.items()
    sums = {"requirement": "23855.00", "shortfall": "20005.00", "called": "20000.00"}
    assert answer["summary"]["dead_letters"] == 1
    assert sums.items() <= answer["summary"].items()

    assert names(await got(api, "customers", search=" acm")) == ["ACME"]
    assert names(await got(api, "customers", only="flagged")) == ["ACME"]
    cut = await got(api, "customers", only="short", limit=1)
    assert (names(cut), cut["matching"], cut["summary"]) == (["BARE"], 2, answer["summary"])


async def test_any_name_can_be_asked_for(story, api):
    for name in ("..", ODD):
        for path in ("customer", "history", "explanation"):
            assert (await got(api, path, customer=name))["customer"] == name
    assert (await got(api, f"customers/{quote(ODD, safe='')}"))["call"]["amount"] == "20000.00"
    for path in ("customer", "history", "explanation", "stress", "change"):
        needed = {"stress": {"shock": "1"}, "change": {"from": "2024-01-01"}}.get(path, {})
        response = await api.get(f"/api/{path}", params={"customer": "acme", **needed})
        assert response.status_code == 404
        assert "letter case counts" in response.json()["error"]
    assert (await api.get("/api/customer", params={"customer": "a\nb"})).status_code == 422


@pytest.mark.slow
async def test_thinned_history_keeps_peaks_troughs_and_shortfalls(rig, api):
    await rig.play(support(0, 5000))
    for n in range(600):  # More than one page of the stream.
        if n == 300:
            await rig.play(support(0, 100))
            middle = datetime.fromtimestamp(rig.now + 0.001, UTC).isoformat()
            await rig.play(support(0, 5000), after=0.01)
        await rig.play(needing({77: 4999, 555: 3}.get(n, 1000 + n)), after=1)
    whole = await got(api, "history", customer="ACME", points=1000)
    thin = await got(api, "history", customer="ACME", points=20)
    assert len(whole["points"]) == whole["recorded"] == thin["recorded"] == 603
    assert len(thin["points"]) <= 20
    assert thin["points"] == [point for point in whole["points"] if point in thin["points"]]
    assert {"0.00", "4999.00", "3.00", "1599.00"} <= {it["requirement"] for it in thin["points"]}
    assert "1199.00" in [point["shortfall"] for point in thin["points"]]

    later = await got(api, "history", customer="ACME", **{"from": middle})
    earlier = await got(api, "history", customer="ACME", to=middle)
    assert earlier["points"] + later["points"][1:] == whole["points"]
    assert later["points"][0] == earlier["points"][-1]


async def test_exports_keep_names_as_text_and_amounts_as_numbers(story, api):
    for path in ("customers", "calls", "alerts", "stress"):
        needed = {"shock": "1"} if path == "stress" else {}
        response = await got(api, path, customer=ODD, format="csv", **needed)
        row = rows_of(response.content)[0]
        assert (row["customer"], row["stale"]) == (f"'{ODD}", "no")
        assert row["as_of"].startswith("2024-08-30T10:01")
    assert response.headers["content-disposition"] == (
        'attachment; filename="stress-1-1-img-src-x-_-2F.csv"; '
        "filename*=UTF-8''stress-1-1-img-src-x-%C3%A9-2F.csv"
    )
    assert ",-20000.00," in (await got(api, "customers", format="csv")).text
    history = await got(api, "history", customer="ACME", format="csv")
    assert rows_of(history.content)[-1]["virtual"] == "2000.00"


async def test_every_answer_fits_the_description_and_says_how_fresh_it_is(story, api):
    await story.play(unpriced := bid("unpriced", "import", (1, 1), location="NPX"))
    document = (await api.get("/openapi.json")).json()
    asked = {"customer": "ACME", "shock": "200", "from": "2024-01-01", "preview": True}
    retracting = {"events": [unpriced["id"]]}
    no_figures = ("session", "sign-in", "events", "files", "template", "next-steps")
    no_figures += "held/release", "held/dismiss"
    no_figures += ("reconcile",)  # It takes a file.
    no_figures += "notice", "profile/add", "profile/edit", "collateral/approve"  # See tests/office.
    no_figures += "bids", "bidding/suspend", "bidding/restore"  # They answer with an event.
    batch = {"customer": "ACME", "bids": [proposed("virtual_load", "1")]}
    paths = {path: it for path, it in document["paths"].items() if path.startswith("/api/")}
    for schema in document["components"]["schemas"].values():
        schema["additionalProperties"] = False  # So that a field which is not described fails.
    for seconds, stale in ((0, False), (16, True)):
        story.now += seconds
        for path, operations in paths.items():
            method, operation = min(operations.items())  # GET, if it has that.
            if "{" not in path and path.removeprefix("/api/") not in no_figures:
                body = retracting if path == "/api/retract" else batch
                answer = (
                    await api.request(method, path, params=taken_by(operation, asked), json=body)
                ).json()
                schema = operation["responses"]["200"]["content"]["application/json"]["schema"]
                validate(answer, schema | {"components": document["components"]})
                assert answer["freshness"]["stale"] is stale
    assert "no monitor has written" in answer["freshness"]["reasons"][0]
    assert rows_of((await got(api, "customers", format="csv")).content)[0]["stale"] == "yes"
    assert "stale" in (await got(api, "explanation", customer="ACME", format="text")).text


async def test_without_redis_every_figure_is_a_503(prefix):
    with ExitStack() as server:
        url = server.enter_context(embedded_redis())
        async with open_rig(url, prefix) as rig, open_client(rig, url) as api:
            await tell_the_story(rig)
            await got(api, "explanation", customer="ACME")
            assert (await api.get("/readyz")).status_code == 200
            server.close()
            for path in ("customers", "calls", "alerts", "explanation"):
                response = await api.get(f"/api/{path}?customer=ACME")
                assert response.status_code == 503
                assert response.json()["error"].startswith("Redis at ")
            probes = [(await api.get(path)).status_code for path in ("/readyz", "/healthz", "/")]
            assert probes == [503, 200, 200]
