"""Calls, their acknowledgement, and alerts."""

from tests.support.desk import ODD, got
from tests.support.events import support


async def test_a_call_is_listed_acknowledged_and_cured(story, api):
    [call] = (await got(api, "calls"))["open"]
    assert call == story.sent("collateral-calls")[0]
    path = f"/api/calls/{call['id']}/acknowledge"
    for body in ({}, {"by": " "}, {"by": "a\nb"}):
        assert (await api.post(path, json=body)).status_code == 422
    assert (await api.post("/api/calls/CC-1/acknowledge", json={"by": "x"})).status_code == 404

    assert (await api.post(path, json={"by": "night desk"})).status_code == 202
    await story.play(after=1)
    [seen] = (await got(api, "calls"))["open"]
    assert (seen["revision"], seen["acknowledged_by"]) == (2, "night desk")
    again = await api.post(path, json={"by": "day desk"})
    assert (again.status_code, "night desk" in again.json()["error"]) == (409, True)

    await story.play(support(0, 50_000, ODD), after=1)
    calls = await got(api, "calls")
    assert calls["open"] == []
    assert [each["action"] for each in calls["recent"]] == ["cured", "acknowledged", "issued"]
    assert "cured" in (await api.post(path, json={"by": "x"})).json()["error"]
    assert (await got(api, "calls", customer="ACME"))["recent"] == []


async def test_alerts_are_active_until_they_clear(story, api):
    def listed(alerts):
        return [(each["customer"], each["kind"], each["state"]) for each in alerts]

    active = listed((await got(api, "alerts"))["active"])
    assert (len(active), active[-1]) == (3, ("..", "utilisation", "raised"))
    await story.play(support(0, 9000, ".."), after=1)
    alerts = await got(api, "alerts", limit=1)
    assert listed(alerts["recent"]) == [("..", "utilisation", "cleared")]
    assert {each["customer"] for each in alerts["active"]} == {ODD}
    own = await got(api, "alerts", customer="..")
    assert [each["state"] for each in own["recent"]] == ["cleared", "raised"]
