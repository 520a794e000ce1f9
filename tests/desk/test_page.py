"""The page, in headless Chromium."""

import json
from contextlib import ExitStack

import pytest
from playwright.async_api import expect

from gridcredit.desk.tokens import Tokens, mint
from gridcredit.runtime.embedded import embedded_redis
from tests.support.browser import open_page
from tests.support.desk import ODD, open_client, rows_of, tell_the_story
from tests.support.events import bid, clock, event, needing, scheduled, support
from tests.support.rig import open_rig
from tests.support.tccs import award


@pytest.fixture
async def page():
    async with open_page() as opened:
        yield opened


async def press(page, name, role="button"):
    await page.get_by_role(role, name=name).first.click()


async def test_from_a_shortfall_to_its_formula_its_cause_and_its_call(story, api, page):
    await page.goto(str(api.base_url))
    names, detail = page.locator(".customer bdi"), page.locator("article")
    await expect(names).to_have_text([ODD, "..", "ACME"])
    await expect(detail.locator("h1")).to_have_text(ODD)
    await expect(detail).to_contain_text("Collateral call for $20,000.00, due Wed, Sep 4")
    await page.get_by_label("Your name").fill("<b>night desk")
    await press(page, "Acknowledge")
    await expect(detail).to_contain_text("waiting for the monitor")
    await story.play()
    await expect(detail).to_contain_text("Acknowledged by <b>night desk")
    assert await page.locator("main img, main b").count() == 0

    await story.play(bid("V3", "virtual_supply", (10, 30)), after=2)
    await story.play(scheduled("no bid", 1), after=2)
    await press(page, "ACME", "link")
    await press(page, "Virtual Transactions")
    await press(page, "virtuals 2024-07-10 HB12 EDT")
    await expect(detail.locator(".step").first).to_contain_text("VSG-14 20")
    await expect(detail.locator(".step").first).to_contain_text("= $2,200.00")
    await press(page, "1 transaction incomplete", "link")
    await expect(detail.locator(".position")).to_contain_text(["no bid"])

    await page.locator("svg.chart").scroll_into_view_if_needed()
    box = await page.locator("svg.chart").bounding_box()
    await page.mouse.move(box["x"] + box["width"] / 2, box["y"] + 50)
    await expect(page.locator(".tooltip")).to_contain_text("Requirement$2,000.00")
    await page.mouse.down()
    await page.mouse.move(box["x"] + box["width"] - 2, box["y"] + 50)
    await page.mouse.up()
    await expect(detail.locator(".part")).to_have_text(["New bids+$200.00"])

    await press(page, "What if", "link")
    await page.get_by_label("Day", exact=True).fill("2024-07-10")
    await page.get_by_label("Hour beginning").fill("12")
    for mwh, verdict in (("140", "It fits"), ("140.01", "It does not fit")):
        await page.get_by_label("MWh", exact=True).fill(mwh)
        await expect(page.locator(".verdict")).to_have_count(0)
        await press(page, "Check")
        await expect(page.locator(".verdict")).to_contain_text(verdict)
    await press(page, "a batch")
    rows = "Bid\tHour\tMarket\tKind\tZone\tMW\tPrice\tPrise\nP\t2024-07-10 12:00\tDAM\t"
    await page.get_by_label("spreadsheet rows").fill(rows + "Virtual supply\tJ\t140.01\t$50\t1")
    await press(page, "Check")
    await expect(page.locator(".verdict")).to_contain_text("It does not fit")
    await expect(page.locator(".verdict")).to_contain_text("column 'Prise' is ignored")
    typed = (
        '{"bid": "P", "hour": "2024-07-10T12:00:00-04:00", "market": "DAM", "location": "J", '
        '"kind": "virtual_supply", "blocks": [{"mwh": 140.010, "price": 50}]}'
    )
    for pasted in (typed, f"[{typed}]"):
        await page.get_by_label("spreadsheet rows").fill(pasted)
        async with page.expect_request(lambda request: request.method == "POST") as sent:
            await press(page, "Check")
        assert typed in (await sent.value).post_data, "its numbers are sent as they were typed"
        await expect(page.locator(".verdict")).to_contain_text("It does not fit")

    await press(page, "Stress", "link")
    await press(page, "Run")
    await expect(page.locator("tr", has_text="goes short")).to_contain_text("−$17,000.00")
    await press(page, "Alerts", "link")
    await expect(page.locator("main")).to_contain_text(f"{ODD} is short by $20,000.00")
    await press(page, "Calls", "link")
    async with page.expect_download() as saving:
        await press(page, "CSV")
    row, _issued = rows_of((await (await saving.value).path()).read_bytes())
    assert row["acknowledged_by"] == "<b>night desk"


async def test_updates_keep_the_analysts_place_and_staleness_shows(prefix, page):
    with ExitStack() as server:
        url = server.enter_context(embedded_redis())
        async with open_rig(url, prefix) as rig, open_client(rig, url) as api:
            await tell_the_story(rig)
            await rig.play(*(support(0, 1, f"C{n:02}") for n in range(40)))
            await page.goto(f"{api.base_url}#customer=ACME")
            rows, search = page.locator(".rows"), page.get_by_label("Search customers")
            await press(page, "Virtual Transactions")
            await search.fill("c")
            await expect(page.locator(".customer")).to_have_count(42)
            await rows.evaluate("list => list.scrollTop = 300")
            await rig.play(needing(90_000, customer="C39"), bid("V1", "virtual_supply", (99, 30)))
            await expect(page.locator(".customer bdi").first).to_have_text("C39")
            await expect(page.locator(".position")).to_contain_text("$1,980.00")
            await expect(search).to_be_focused()
            await expect(search).to_have_value("c")
            assert await rows.evaluate("list => list.scrollTop") == 300

            await rig.play(event("credit_allocation", customer="ACME", markets={"virtual": "1900"}))
            await expect(page.locator(".limit", has_text="$1,900.00")).to_contain_text(
                "$80.00 over"
            )

            banner = page.locator(".banner")
            await expect(banner).to_have_count(0)
            rig.now += 60
            await expect(banner).to_contain_text("stale: no monitor has written")
            await rig.settle()
            await expect(banner).to_have_count(0)
            server.close()
            await expect(banner).to_contain_text("stale: Redis at")
            await expect(page.locator("h1")).to_have_text("ACME")


async def test_a_later_monitors_components_are_drawn_and_exported(story, api, page):
    redis, every = story.database.redis, map(story.database.keys, range(story.topics.partitions))
    [keys] = [keys for keys in every if await redis.hexists(keys.totals, "ACME")]
    point = json.dumps({"components": {"storage": 500, "tides": 700}})
    await redis.xadd(keys.history("ACME"), {"v": point}, f"{int(story.now * 1000)}-*")

    exported = await api.get("/api/history", params={"customer": "ACME", "format": "csv"})
    first, *_, last = rows_of(exported.content)
    assert (first["storage"], last["storage"], last["tides"]) == ("0.00", "5.00", "7.00")

    await page.goto(f"{api.base_url}#customer=ACME")
    await expect(page.locator(".legend")).to_contain_text("StorageTides")
    areas = page.locator("polygon.area")
    fills = await areas.evaluate_all("all => all.map(it => getComputedStyle(it).fill)")
    assert len(set(fills)) == len(fills) >= 3
    assert "NaN" not in await page.locator("svg.chart").inner_html()


async def test_a_customer_signs_in_and_sees_itself(story, redis_url, tmp_path, page):
    token, asked = mint(tmp_path / "tokens.toml", "their treasury", "customer", ODD), []
    page.on("request", lambda request: asked.append(request.url))
    async with open_client(story, redis_url, Tokens(tmp_path / "tokens.toml")) as api:
        await page.goto(str(api.base_url))
        for typed, seen in (("wrong", "not known"), (token, "Not yet acknowledged")):
            await page.get_by_label("Token").fill(typed)
            await press(page, "Sign in")
            await expect(page.locator("body")).to_contain_text(seen)
        await expect(page.locator(".customer bdi")).to_have_text([ODD])
        await press(page, "Sign out")
        await expect(page.get_by_label("Token")).to_be_visible()
    assert all(url.startswith(str(api.base_url)) and token not in url for url in asked)


async def test_a_note_shows_with_its_position(story, api, page):
    await story.play(clock("2024-08-30"), award("six_month", 400, "2023-05"))
    await page.goto(f"{api.base_url}#customer=ACME")
    await press(page, "§ 26.4.2.4")
    await expect(page.locator(".position .badge")).to_have_text(["note"])
    await press(page, "TCC award T")
    await expect(page.locator(".working .note")).to_contain_text("expired and was never paid")
