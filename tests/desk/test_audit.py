"""The book at a past time, closing statements, who did what, and the ISO's figure."""

import io
import json

import pytest

from gridcredit.monitor.options import MonitorOptions
from gridcredit.recovery import vacate
from gridcredit.recovery.backup import back_up, restore_backup
from gridcredit.recovery.rebuild import rebuild
from tests.support.commands import Installation
from tests.support.desk import ODD, got, rows_of
from tests.support.events import (
    DAY,
    encoded,
    event,
    needing,
    retraction,
    settlement,
    support,
    write_events,
)

HOURS = 3600


async def end_the_day(rig):
    """The rig starts at 10:00 in New York, which is 14:00 UTC."""
    await rig.settle()
    await rig.play(after=(4 * HOURS - rig.now - 1) % (24 * HOURS))
    await rig.play(after=2)


async def statements(api, **params):
    found = (await got(api, "statements", customer="ACME", **params))["statements"]
    return [(it["day"], it["status"], it["figures"] and it["figures"]["shortfall"]) for it in found]


async def test_the_book_of_a_past_time_has_those_who_have_since_gone(rig, api):
    ghost, first = needing(5, customer="GHOST"), needing(700)
    await rig.play(ghost, first)
    await rig.play(needing(900), retraction(ghost), support(1, 1, "NEW"), after=HOURS)
    for asked in ({"at": first["time"]}, {"at": "2024-08-30T10:30", "recorded": True}):
        book = (await got(api, "book", **asked))["customers"]
        assert {name: it["shortfall"] for name, it in book.items()} == {
            "ACME": "700.00",
            "GHOST": "5.00",
        }
    now = rows_of((await got(api, "book", format="csv")).content)
    assert [(it["customer"], it["shortfall"]) for it in now] == [
        ("ACME", "900.00"),
        ("NEW", "0.00"),
    ]
    assert "has not come" in (await api.get("/api/book", params={"at": "2024-09-01"})).text


async def test_a_statement_says_how_it_was_made_and_outlives_all_else(rig, api, monkeypatch):
    await rig.play(needing(700))
    await end_the_day(rig)
    await rig.play(needing(800), after=HOURS)
    rig.restart(history_days=0)
    await rig.play(needing(900, time="2024-09-01T12:00:00-04:00"), after=48 * HOURS)
    await rig.settle()
    period = {"from": "2024-08-30"}
    kept = [("2024-08-31", "partial", "800.00"), ("2024-08-30", "closed", "700.00")]
    assert await statements(api, **period) == [("2024-09-01", "rebuilt", "900.00"), *kept]

    settled = settlement("external", 0, time="2024-09-02T00:30:00-04:00")
    await rig.play(settled, event("closed_through", day=DAY))
    for _ in range(3):
        await rig.play(after=600)
    assert await statements(api, **period) == [("2024-09-01", "missed", None), *kept]
    assert (await api.get("/api/book", params={"at": "2024-08-31"})).status_code == 410
    assert rows_of((await got(api, "statements", format="csv")).content)[0]["shortfall"] == ""
    assert (await api.get("/api/statements", params={"to": "2024-09-02"})).status_code == 422

    await back_up(rig.database, file := io.BytesIO())
    await rig.database.clear()
    await restore_backup(rig.database, lambda: file.getvalue().splitlines(True), "b", replace=False)
    assert (await statements(api, **period))[1:] == kept
    monkeypatch.setattr(vacate, "TICK_SECONDS", 0)
    rig.restart()
    await rebuild(rig.bus, rig.database, MonitorOptions(announces=False), replace=True)
    assert (await statements(api, **period))[1:] == kept


async def test_who_did_what_has_every_author(story, api):
    async def post(path, **body):
        assert (await api.post(f"/api/{path}", json=body)).is_success
        await story.play(after=1)

    call = story.sent("collateral-calls")[0]["id"]
    await post(f"calls/{call}/acknowledge", by="=Ann")
    posted = support(1, 1, "NEW") | {"by": "Bo"}
    csv = {"Content-Type": "application/octet-stream"}
    await api.post(
        "/api/events", params={"name": "new.jsonl"}, content=encoded(posted), headers=csv
    )
    await story.play(retraction(posted, by="Cy", time="2024-08-30T14:01:30Z"))
    await story.play(
        needing(1, time="2030-01-01T00:00:00Z"), needing(2, time="2031-01-01T00:00:00Z")
    )
    first, second = (it["digest"] for it in (await got(api, "held"))["messages"])
    await post("held/release", messages=[first], by="Di", reason="true")
    await post("held/dismiss", messages=[second], by="Ed", reason="false")

    acts = (await got(api, "activity"))["acts"]
    assert {(it["action"], it["by"], it["customer"], it["retracted"]) for it in acts} == {
        ("call_acknowledged", "=Ann", ODD, False),
        ("credit_support", "Bo", "NEW", True),
        ("upload", None, None, False),
        ("retraction", "Cy", "NEW", False),
        ("release", "Di", "ACME", False),
        ("dismissal", "Ed", None, False),
    }
    assert len(acts) == 6
    [row] = rows_of((await got(api, "activity", customer=ODD, format="csv")).content)
    assert (row["by"], call in row["details"]) == ("'=Ann", True)
    assert (await got(api, "activity", to="2024-08-29"))["matching"] == 1


async def test_a_statement_of_the_isos_is_compared_now_or_at_a_time(story, api):
    async def differences(**params):
        table, kind = "customer,component,amount\nACME,virtual,2100\n", {"Content-Type": "text/csv"}
        answer = await api.post("/api/reconcile", content=table, headers=kind, params=params)
        return [(it["ours"], it["causes"][0]["kind"]) for it in answer.json()["differences"]]

    assert await differences() == [("2000.00", "rate")]
    assert await differences(at="2024-07-01") == [("0.00", "missing_fact")]


@pytest.mark.slow
def test_the_commands_read_files(tmp_path):
    first, second = needing(700), needing(900, time="2024-08-02T12:00:00-04:00")
    path = write_events(tmp_path / "e.jsonl", [first, second, retraction(support(1, 1), by="Cy")])

    def audit(*arguments):
        return Installation(tmp_path).run("audit", *arguments, "--events", path).stdout

    book = json.loads(audit("book", "--at", "2024-08-02", "--json"))
    assert book["customers"]["ACME"]["shortfall"] == "700.00"
    assert "700.00" in audit("book", "--at", "2024-08-02")
    lines = audit("statements", "ACME", "--from", "2024-08-01", "--to", "2024-08-02").splitlines()
    assert [line.split()[2:4] for line in lines[1:]] == [
        ["rebuilt", "700.00"],
        ["rebuilt", "900.00"],
    ]
    assert '"Cy","retraction","ACME"' in audit("activity", "--csv")
