"""The outlook and the limits in the service: the alert, the API and the commands."""

import json
from datetime import date, datetime

import pytest

import gridcredit
from gridcredit.simulate import Market, Phase, encode
from tests.support.commands import Installation
from tests.support.desk import got, rows_of
from tests.support.events import clock, needing, own, support, write_events
from tests.whatif.test_outlook import letter


def alerts(rig, kind):
    return [it for it in rig.sent("alerts") if it["kind"] == kind]


async def tick(rig, *events):
    await rig.play(*events)
    for _ in range(3):
        await rig.play(after=2)


async def test_the_alert_comes_five_business_days_ahead_once_and_clears_on_renewal(rig):
    # Labor Day is Monday the 2nd, so the fifth business day after Friday the 30th is the 9th.
    await tick(rig, clock("2024-08-29"), support(100, 0), letter(900, "2024-09-08"), needing(700))
    assert alerts(rig, "short_ahead") == []
    await tick(rig, clock("2024-08-30"))
    rig.restart()
    await tick(rig)
    assert [it["summary"] for it in alerts(rig, "short_ahead")] == [
        "ACME will be short by $600.00 on 2024-09-09: "
        "letter of credit LC-7 for $900.00 expires on 2024-09-08."
    ]
    await tick(rig, letter(900, "2024-09-03"))
    await tick(rig)
    assert "on 2024-09-04" in alerts(rig, "short_ahead")[-1]["summary"]
    await tick(rig, letter(900, "2025-09-08"))
    assert [it["state"] for it in alerts(rig, "short_ahead")] == ["raised", "raised", "cleared"]
    assert rig.sent("collateral-calls") == []


async def test_ranking_and_alerts_go_by_the_limit_that_binds(rig, api):
    bidding = own("tcc_authorization", auction="A", amount="1900")
    await tick(rig, support(8000, 2000), bidding, support(0, 100, "B"), needing(85, customer="B"))
    first, second = (await got(api, "customers"))["customers"]
    assert (first["customer"], first["utilisation"], second["utilisation"]) == (
        "ACME",
        "95.00",
        "85.00",
    )
    assert (first["binding"]["name"], first["returnable"]) == ("secured", "100.00")
    said = {it["customer"]: it["summary"] for it in alerts(rig, "utilisation")}
    assert said["ACME"] == "ACME is at 90% or more of its secured limit: $1,900.00 of $2,000.00."
    await tick(rig, support(8000, 2500))
    eased = alerts(rig, "utilisation")[-1]["summary"]
    assert eased == "ACME is still near 80% of its secured limit: $1,900.00 of $2,500.00."


async def test_the_api_projects_and_explains_a_later_day(rig, api):
    await tick(rig, clock("2024-08-30"), support(100, 0), letter(900, "2024-09-20"), needing(700))
    [its] = (await got(api, "outlook"))["customers"].values()
    assert (its["first_short"], its["amount"]) == ("2024-09-21", "600.00")
    assert (await got(api, "outlook", days=21))["customers"]["ACME"]["first_short"] is None
    assert rows_of((await got(api, "outlook", format="csv")).content)[0]["amount"] == "600.00"
    later = await got(api, "explanation", customer="ACME", at="2024-09-21")
    assert (later["projected_from"], later["totals"]["shortfall"]) == ("2024-08-30", "600.00")
    assert "it expired on 2024-09-20" in json.dumps(later["support"])


async def test_every_route_refuses_a_parameter_that_it_does_not_know(api):
    for path, methods in (await api.get("/openapi.json")).json()["paths"].items():
        for method in methods if path not in ("/healthz", "/readyz", "/metrics") else ():
            address = path.replace("{", "").replace("}", "")
            response = await api.request(method, address, params={"when": "2024-01-01"})
            assert response.status_code == 422, path
            assert "'when' is not a parameter" in response.json()["error"]


@pytest.mark.slow
def test_the_commands_project_or_refuse(tmp_path):
    run = Installation(tmp_path).run
    events = clock("2024-08-30"), support(100, 0), letter(900, "2024-09-20"), needing(700)
    files = "--events", write_events(tmp_path / "events.jsonl", events)
    found = json.loads(run("outlook", "--days", 22, "--json", *files).stdout)
    assert found["customers"]["ACME"]["first_short"] == found["last_day"] == "2024-09-21"
    text = run("outlook", *files).stdout
    assert "ACME       2024-09-21  600.00  letter of credit LC-7" in text
    assert "Held constant:" in text
    text = run("explain", "ACME", "--at", "2024-09-21", *files).stdout
    assert "Projected to 2024-09-21 00:00:00 EDT from the facts of 2024-08-30" in text
    assert "600.00  Shortfall" in text
    assert "too far off" in run("explain", "ACME", "--at", "2026-09-21", *files, check=False).stderr


async def test_the_stored_sums_give_the_outlook_that_all_the_events_give(rig, api):
    rig.now = datetime.fromisoformat("2025-04-22T12:00:00-04:00").timestamp()
    market = Market(customers=5, bid_hours=6, first_day=date(2025, 4, 22), all_components=True)
    told = []
    for phase in (Phase.BIDDING, Phase.CLOSING):
        new = [it for it in map(encode, market.events(phase)) if it not in told]
        rig.now += 3 * 86_400
        await tick(rig, *new)
        told += new
        found = await got(api, "outlook")
        del found["freshness"]
        assert found == gridcredit.replay(told).outlook().to_json()
        assert any(it["changes"] for it in found["customers"].values())
