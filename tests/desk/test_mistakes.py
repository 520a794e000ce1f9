"""Dealing with held, late and rejected messages, retracting, and confirming a cure."""

from datetime import datetime

from gridcredit.bus import Outgoing, partition_of
from tests.monitor.test_mistakes import an_import, close, requirement
from tests.support.desk import ODD, got
from tests.support.events import (
    HOUR,
    clock,
    encoded,
    needing,
    prices,
    retraction,
    settlement,
    support,
)


async def post(api, path, status, **body):
    response = await api.post(f"/api/{path}", json={"by": "night desk"} | body)
    assert response.status_code == status, response.text
    return response.json()


async def listed(rig, api):
    await rig.settle()
    return {it["reason"]: it for it in (await got(api, "held"))["messages"]}


def moves(answer):
    ends = ((it["customer"], it["before"], it["after"]) for it in answer["changes"])
    return {name: (was["requirement"], now and now["requirement"]) for name, was, now in ends}


async def test_each_sort_of_message_is_listed_and_dealt_with_in_one_step(rig, api):
    await rig.play(*an_import(), prices("RT", PJM=20))
    await close(rig)
    await rig.play(prices("RT", PJM=2000), clock("2035-01-01"))
    elsewhere = 1 - partition_of(b"ACME", 2)
    rig.topics.append(Outgoing("customers", b"ACME", encoded(support(0, 7)), elsewhere))
    found = await listed(rig, api)
    assert list(found) == ["held", "late", "rejected"]
    summary = (await got(api, "customers"))["summary"]
    assert (summary["held"], summary["uncounted"]) == (1, 3)

    await post(api, "held/release", 422, messages=[found["late"]["digest"]], by=None)
    await post(api, "held/release", 202, messages=[found[it]["digest"] for it in list(found)[1:]])
    await post(api, "held/dismiss", 202, messages=[found["held"]["digest"]])
    assert await listed(rig, api) == {}
    figures = await got(api, "customer", customer="ACME")
    assert (figures["requirement"], figures["collateral"]) == ("1960000.00", "7.00")
    await post(api, "held/release", 404, messages=[found["held"]["digest"]])

    rig.topics.append(Outgoing("bids", b"x", b"{no event", 0))
    broken = (await listed(rig, api))["rejected"]
    assert not broken["can_release"]
    await post(api, "held/release", 422, messages=[broken["digest"]])


async def test_a_feed_shows_its_newest_hour_and_whether_it_is_behind(rig, api):
    facts = [each for each in an_import() if each["type"] != "rt_schedule"]
    await rig.play(*facts, clock("2024-07-14"))
    for _ in range(3):
        await rig.settle()
    feeds = {it["name"]: it for it in (await got(api, "held"))["feeds"]}
    newest = datetime.fromisoformat(feeds["rt_prices"]["newest_hour"])
    assert (newest, feeds["rt_schedules"]["newest_hour"]) == (datetime.fromisoformat(HOUR), None)
    assert [name for name, it in feeds.items() if it["behind"]] == ["rt_schedules"]


async def test_a_preview_is_what_the_monitor_then_does_even_on_an_archived_day(rig, api):
    await rig.play(*an_import(), stray := settlement("external", 12))
    await close(rig)
    asked = {"events": [stray["id"]]}
    preview = await post(api, "retract?preview=true", 200, **asked)
    assert (moves(preview), preview["sent"]) == ({"ACME": ("12.00", "1960000.00")}, [])
    assert "reason" in (await post(api, "retract", 422, **asked))["error"]
    await rig.settle()
    assert await requirement(rig) == "12.00"

    [sent] = (await post(api, "retract", 200, **asked, reason="not theirs"))["sent"]
    await rig.settle()
    after = preview["changes"][0]["after"]
    assert (await rig.report())["customers"]["ACME"].items() <= after.items()
    assert "retracted already" in (await post(api, "retract", 422, **asked, reason="x"))["error"]
    assert "new id" in (await post(api, "retract?preview=true", 422, events=[sent]))["error"]
    await post(api, "retract?preview=true", 404, events=["nothing"])


async def test_a_market_event_moves_customers_of_every_partition(rig, api):
    names = ["ACME", "B", "C", "D"]
    assert {partition_of(name.encode(), 2) for name in names} == {0, 1}
    facts = an_import()
    own = [it | {"customer": name} for it in facts if "customer" in it for name in names]
    await rig.play(*facts, *own, wrong := prices("RT", PJM=50) | {"id": 'é/"1'})
    preview = await post(api, "retract?preview=true", 200, events=[wrong["id"]], market=True)
    assert moves(preview) == dict.fromkeys(names, ("10000.00", "1960000.00"))
    assert len(preview["events"]) == 1
    shared = await post(api, "retract?preview=true", 422, events=[facts[1]["id"]])
    assert "'ACME', 'B', 'C', 'D'" in shared["error"]


async def test_a_preview_says_when_a_counted_event_shares_the_id_of_a_held_one(rig, api):
    await rig.play(*(facts := an_import()), prices("RT", PJM=99_999) | {"id": facts[-1]["id"]})
    preview = await post(api, "retract?preview=true", 200, events=[facts[-1]["id"]])
    assert [it["state"] for it in preview["events"]] == ["counted", "held"]
    assert any("both would go" in warning for warning in preview["warnings"])
    assert moves(preview) == {"ACME": ("1960000.00", "12000.00")}


async def test_a_day_whose_history_is_deleted_comes_back_and_the_preview_says_so(rig, api):
    await rig.play(*an_import(), stray := settlement("external", 12))
    await close(rig, "2024-08-25")
    answer = await post(api, "retract", 200, events=[stray["id"]], reason="wrong")
    assert any("will read them from the topics" in warning for warning in answer["warnings"])
    await rig.settle()
    assert (await rig.report())["customers"]["ACME"]["operating_requirement"] == "1960000.00"


async def test_the_call_of_a_customer_that_is_gone_waits_until_its_cure_is_confirmed(rig, api):
    await rig.take(ghost := needing(50_000, customer="Acme"))
    [call] = (await got(api, "calls"))["open"]
    path = f"calls/{call['id']}/confirm-cure"
    assert "still short by $50,000.00" in (await post(api, path, 409))["error"]
    preview = await post(api, "retract?preview=true", 200, events=[ghost["id"]])
    assert (moves(preview), preview["calls"]) == ({"Acme": ("50000.00", None)}, [call])

    await rig.play(retraction(ghost))
    covered = (await got(api, "calls"))["covered"][call["id"]]
    assert abs(datetime.fromisoformat(covered["cures_at"]).timestamp() - rig.now - 900) < 0.01
    await post(api, path, 202, reason="a misspelling")
    await rig.play()
    calls = await got(api, "calls")
    assert (calls["open"], calls["covered"]) == ([], {})
    assert calls["recent"][0]["confirmed_by"] == "night desk"
    rig.restart()
    await rig.settle()
    assert (await rig.report())["customers"] == {}


async def test_a_covered_call_has_no_time_of_cure_while_facts_are_held(story, api):
    await story.play(
        needing(5, customer=ODD), support(0, 1, ODD) | {"time": "2030-01-01T00:00:00Z"}
    )
    assert (await got(api, "customer", customer=ODD))["covered"]["cures_at"] is None
    await story.play(needing(21_000, customer=ODD))
    assert (await got(api, "customer", customer=ODD))["covered"] is None


async def test_a_rise_needs_an_acknowledgement_of_the_new_revision(story, api):
    path = f"calls/{story.sent('collateral-calls')[0]['id']}/acknowledge"
    await post(api, path, 202, revision=1)
    await story.take(needing(90_000, customer=ODD))
    [call] = (await got(api, "calls"))["open"]
    assert (call["previous_amount"], call["acknowledged_by"]) == ("20000.00", None)
    assert "$89,000.00" in (await post(api, path, 409, revision=2))["error"]
    await post(api, path, 422, revision=call["revision"] + 1)
    await post(api, path, 202, revision=call["revision"])
    await story.play()
    assert (await got(api, "calls"))["open"][0]["acknowledged_by"] == "night desk"
