"""Mending mistakes on the page, in headless Chromium."""

from playwright.async_api import expect

from gridcredit.bus import Outgoing
from tests.desk.test_page import page as page
from tests.desk.test_page import press
from tests.monitor.test_mistakes import an_import, close, requirement
from tests.support.desk import ODD
from tests.support.events import clock, needing, prices, support


async def test_a_late_correction_is_released_and_a_held_event_retracted(rig, api, page):
    await rig.play(*an_import(), first := prices("RT", PJM=20))
    await close(rig)
    await rig.play(prices("RT", PJM=2000) | {"id": first["id"]}, clock("2035-01-01"))
    await rig.play(support(1, 1, ODD) | {"time": "2030-01-01T00:00:00Z"})
    rig.topics.append(Outgoing("bids", b"x", b"<img src=x>", 0))
    await rig.settle()
    await page.goto(str(api.base_url))
    await press(page, "4 messages set aside, 2 held", "link")
    rows = page.locator("tr:has(.sent)")
    late, broken = rows.filter(has_text="are closed"), rows.filter(has_text="malformed")
    await expect(page.locator("tr", has_text="Real-time prices")).to_contain_text("2024, 12:00")
    await page.get_by_label("Your name").fill("night desk")
    await press(broken, "malformed")
    await expect(broken).to_contain_text("<img src=x>")

    await press(late, "Retract")
    await expect(page.get_by_role("dialog")).to_contain_text("both would go")
    await page.keyboard.press("Escape")
    await press(late, "Release")
    await expect(late).to_contain_text("waiting for the monitor")
    await press(broken, "Dismiss")
    await expect(broken).to_contain_text("waiting for the monitor")
    await press(rows.filter(has_text="sets the date"), "Release")  # Asked if sure, it says no.
    await press(rows.filter(has_text="sets the date"), "Retract")
    await expect(page.get_by_role("status")).to_contain_text("Retracted")
    await rig.settle()
    await expect(rows).to_have_count(1)
    assert await requirement(rig) == "1960000.00"

    await press(rows, ODD, "link")
    await expect(page.locator("article")).to_contain_text("it has no figures")
    await expect(page.locator("article")).to_contain_text("Held event raised")
    assert await page.locator("main img").count() == 0


async def test_a_ghost_is_retracted_from_its_explanation_and_its_call_cured(rig, api, page):
    await rig.take(support(0, 9000), ghost := needing(50_000, customer="Acme"))
    await page.goto(str(api.base_url))
    detail = page.locator("article")
    await page.get_by_label("Your name").fill("night desk")
    await rig.take(needing(90_000, customer="Acme") | {"id": ghost["id"]})
    await expect(detail.locator(".call")).to_contain_text("was $50,000.00")
    await press(page, "External Transactions")
    await detail.locator(".position > .row").click()
    await page.get_by_label(f"Retract {ghost['id']}").scroll_into_view_if_needed()
    await press(page, f"Retract {ghost['id']}")
    dialog = page.get_by_role("dialog")
    await expect(dialog).to_contain_text("for $90,000.00 would be covered")
    await expect(dialog.locator(".matched li")).to_have_count(2)
    await dialog.get_by_label("Reason").fill("a misspelling")
    await press(dialog, "Retract")
    await expect(dialog).to_have_count(0)
    await rig.play()
    await expect(detail).to_contain_text("it has no figures")
    await expect(detail).to_contain_text("Covered. It is cured at Aug 30, 10:17")

    await press(page, "Calls", "link")
    await expect(page.locator("main")).to_contain_text("Recent revisions")
    await press(page, "Confirm cure")
    await expect(page.locator("main")).to_contain_text("waiting for the monitor")
    await rig.play()
    await expect(page.locator("main")).to_contain_text("on the word of night desk")


async def test_a_call_that_has_risen_is_acknowledged_again(story, api, page):
    await page.goto(str(api.base_url))
    await page.get_by_label("Your name").fill("night desk")
    for dollars in (21_000, 91_000):
        await story.take(needing(dollars, customer=ODD))
        await expect(page.locator(".call")).to_contain_text(f"${dollars - 1000:,}.00, due")
        await press(page, "Acknowledge")
        await expect(page.locator(".call")).to_contain_text("waiting for the monitor")
        await story.play()
        await expect(page.locator(".call")).to_contain_text("Acknowledged by night desk")
