"""Files that are posted to the desk: their previews, their repeats, and their refusals."""

from datetime import UTC, datetime

import pytest

from gridcredit.errors import Unavailable
from tests.support.desk import got, open_client
from tests.support.events import DAY, bid, event, needing, rates, scheduled, support
from tests.support.serve import BUSES, MIS, SUPPORT, lines_of
from tests.support.workbooks import workbook

NDJSON = "application/x-ndjson"
XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"
HEADER = ("customer", "unsecured", "collateral")


async def post(api, content, kind="text/csv", status=200, **params):
    if not isinstance(content, bytes):
        content, kind = lines_of(content), NDJSON
    headers = {"Content-Type": kind}
    response = await api.post("/api/events", content=content, headers=headers, params=params)
    assert response.status_code == status, response.text
    return response.json()


async def figure(rig, name):
    await rig.play(after=60)
    return (await rig.report())["customers"]["ACME"][name]


def stated_now(rig, fields):
    return fields | {"time": datetime.fromtimestamp(rig.now, UTC).isoformat()}


@pytest.mark.parametrize(
    ("content", "kind", "place"),
    [
        (lines_of([support(0, 100), b"", support(0, -1)]), NDJSON, "upload.jsonl:3"),
        (SUPPORT + b"BETA,0,ten\n", "text/csv; charset=utf-8", "upload.csv:3"),
        (workbook(HEADER, ("ACME", 0, 100), ("BETA", 0, "ten")), XLSX, "upload.xlsx"),
    ],
    ids=["lines", "csv", "xlsx"],
)
async def test_good_rows_are_taken_and_bad_ones_named(rig, api, content, kind, place):
    answer = await post(api, content, kind)
    [rejected] = answer["rejected"]
    assert rejected["place"].startswith(place) and rejected["place"].endswith(":3")
    assert "collateral" in rejected["cause"]
    assert answer["accepted"] == len(rig.sent("customers")) == 1
    assert await figure(rig, "collateral") == "100.00"


async def test_what_cannot_be_taken_leaves_no_event(rig, api, monkeypatch):
    assert "text/csv" in (await post(api, SUPPORT, "text/plain", 415))["error"]
    assert "no header" in (await post(api, b"a,b\n1,2\n", status=422))["error"]
    assert "no event" in (await post(api, b"", NDJSON, 422))["error"]
    assert len((await post(api, b"{\n{\n", NDJSON, 422))["rejected"]) == 2
    monkeypatch.setattr("gridcredit.desk.uploads.reading.MOST_REJECTED", 1)
    assert "rows are bad" in (await post(api, SUPPORT + b"B,0,x\nC,0,y\n", status=422))["error"]
    monkeypatch.setattr("gridcredit.desk.routes.uploads.LARGEST_FILE", len(SUPPORT) - 1)
    await post(api, SUPPORT, status=413)
    assert rig.sent("customers") == []


async def test_the_same_file_twice_does_not_outrank_a_correction(rig, api, redis_url):
    await post(api, SUPPORT)
    assert await figure(rig, "collateral") == "100.00"
    await rig.play(stated_now(rig, support(0, 250)))
    await rig.database.clear()
    rig.restart()
    await rig.play(after=60)
    async with open_client(rig, redis_url) as another_desk:
        saved_again = SUPPORT.replace(b"\n", b"\r\n")
        answer = await post(another_desk, saved_again, name="copy.csv")
        assert (answer["accepted"], answer["repeat_of"]) == (0, "2024-08-30T14:00:00Z")
        assert await figure(rig, "collateral") == "250.00"
        assert (await post(another_desk, SUPPORT, again=True))["accepted"] == 1
    assert await figure(rig, "collateral") == "100.00"
    files = (await got(api, "files"))["files"]
    assert [(it["sent"], bool(it["repeat_of"])) for it in files] == [(1, 0), (0, 1), (1, 0)]


async def test_of_two_tables_in_one_instant_the_later_wins(rig, api):
    for collateral in range(101, 106):
        await post(api, SUPPORT.replace(b"100", b"%d" % collateral))
    assert await figure(rig, "collateral") == "105.00"


async def test_an_upload_to_the_mis_is_known_again_whatever_its_password(rig, api):
    api.desk.uploads.buses = BUSES
    await post(api, [rates()])
    assert (await post(api, MIS, "application/octet-stream"))["accepted"] == 1
    assert await figure(rig, "operating_requirement") == "2000.00"
    assert (await post(api, MIS.replace(b"sesame", b"barley")))["repeat_of"]


@pytest.mark.parametrize("failing_send", range(5))
async def test_a_file_that_was_cut_short_is_finished_at_its_first_time(
    rig, api, monkeypatch, failing_send
):
    table = (
        b"type,customer,unsecured,collateral,bid,hour,mwh,day\n"
        b"credit_support,ACME,0,100,,,,\n"
        b"dam_schedule,ACME,,,V,2024-07-10 12:00,5,\n"
        b"closed_through,,,,,,,2024-07-10\n"
    )
    send, sends = rig.bus.send, iter(range(99))

    async def send_and_lose_the_answer(messages):
        rig.now += 1
        if messages := list(messages):
            await send(messages)
            if next(sends) == failing_send:
                raise Unavailable("the answer was lost")

    with monkeypatch.context() as patched:
        patched.setattr(rig.bus, "send", send_and_lose_the_answer)
        await post(api, table, status=503)
    await rig.play(stated_now(rig, support(0, 250)), after=60)
    rig.now += 60
    await post(api, table)
    assert await figure(rig, "collateral") == "250.00"
    assert await figure(rig, "incomplete") == 1
    assert (await rig.report()).get("late", 0) == 0
    assert len({it["id"] for it in rig.sent("market")}) == 1


async def test_a_preview_sends_nothing_and_foretells_each_figure(rig, api):
    beaten, known = support(9, 9), support(1000, 4000)
    closing = event("closed_through", day="2024-07-09")
    await rig.play(rates(), known, bid("V", "virtual_supply", (100, 30)), closing)
    await rig.play(bid("V", "virtual_supply", (1, 30), customer="BETA"), support(0, 5, "IDLE"))
    await rig.settle()
    late = scheduled("V", 1, hour="2024-07-09T12:00:00-04:00")
    file = [known, beaten, late, b"{", rates(vsg="60"), needing(7, customer="NEW")]
    file.append(support(0, 10**6) | {"time": "2099-01-01T00:00:00Z"})
    before = await rig.report()

    preview = await post(api, file, preview=True)
    await rig.settle()
    assert await rig.report() == before
    assert [it["place"] for it in preview["rejected"]] == ["upload.jsonl:4"]
    assert [it["cause"][:12] for it in preview["ignored"]] == [
        *("it is known ", "an event wit", "late: it is ", "held for an ")
    ]
    moves = [
        (it["customer"], it["before"] and it["before"]["requirement"], it["after"]["shortfall"])
        for it in preview["changes"]
    ]
    assert moves == [
        ("ACME", "2000.00", "1000.00"),
        ("BETA", "20.00", "60.00"),
        ("NEW", None, "7.00"),
    ]

    await post(api, file)
    await rig.settle()
    for move in preview["changes"]:
        entry = (await rig.report())["customers"][move["customer"]]
        assert {name: move["after"][name] for name in entry} == entry
    again = await post(api, file, preview=True)
    assert again["repeat_of"] and (again["accepted"], again["changes"]) == (0, [])


async def test_an_empty_desk_says_what_is_missing_until_it_has_come(rig, api):
    async def steps(*events):
        await rig.play(*events)
        return {step["kind"]: step for step in (await got(api, "next-steps"))["steps"]}

    assert list(await steps()) == ["positions", "rates", "credit_support"]
    lacking = await steps(bid("V", "virtual_supply", (100, 30)), rates("2024-08"))
    assert list(lacking) == ["rates", "credit_support"]
    assert f"--month {DAY[:7]}" in lacking["rates"]["command"]
    assert list(await steps(rates())) == ["credit_support"]
    assert await steps(support(0, 1)) == {}
    template = await api.get("/api/template", params={"table": "credit-support"})
    assert (await post(api, template.content))["accepted"] == 1
    assert (await api.get("/api/template", params={"table": "../bids"})).status_code == 404
