"""The gate on the page, in headless Chromium."""

import pytest
from playwright.async_api import expect

from tests.desk.test_page import press
from tests.support.browser import open_page
from tests.support.desk import ODD, open_client, tell_the_story
from tests.support.events import DAY, settlement
from tests.support.gate import monitoring

NARROW = {"width": 390, "height": 800}
SCROLLS_SIDEWAYS = "document.documentElement.scrollWidth > innerWidth"


@pytest.fixture
async def page():
    async with open_page() as opened:
        yield opened


@pytest.fixture
async def api(rig, redis_url):
    await tell_the_story(rig)
    async with open_client(rig, redis_url) as client:
        yield client


async def test_bids_are_checked_submitted_and_listed(rig, api, page):
    await page.set_viewport_size(NARROW)
    await page.goto(f"{api.base_url}#customer=ACME&tab=check")
    tab = page.locator(".tab")
    await page.get_by_label("Day", exact=True).fill(DAY)
    await page.get_by_label("Hour beginning").fill("12")
    async with monitoring(rig):
        for name, would, outcome in (("first", "accept", "Accepted"), (ODD, "reject", "Rejected")):
            await press(page, "Check")
            await expect(tab).to_contain_text(f"the gate would {would} it")
            await page.get_by_label("Name of the batch").fill(name)
            await press(page, "Submit")
            await expect(tab.get_by_role("status")).to_contain_text(outcome)
        await expect(tab).to_contain_text("Support needed$1,000.00")
        await press(page, "Bidding", "link")
        await expect(tab.locator(".decision .batch bdi")).to_have_text([ODD, "first"])
        await press(page, "Rejected")
        await expect(tab).to_contain_text("Dearest bids")
    assert (await rig.report())["customers"]["ACME"]["operating_requirement"] == "4000.00"
    assert not await page.evaluate(SCROLLS_SIDEWAYS)
    assert await page.locator("main img").count() == 0


async def test_a_suspension_is_offered_beside_an_overdue_call_and_what_is_owed(rig, api, page):
    await rig.play(settlement("virtual", 5000), after=6 * 86400)
    await rig.settle()
    await page.goto(f"{api.base_url}#view=alerts")
    tab, head = page.locator(".tab"), page.locator(".card.head")
    async with monitoring(rig):
        await expect(page.get_by_role("link", name="Suspend bidding")).to_have_count(1)
        await press(page, "Suspend bidding", "link")
        await expect(head).to_contain_text("owes $5,000.00 on settled virtual")
        await tab.get_by_label("Your name").fill("night desk")
        await press(tab, "Suspend")
        await expect(head).to_contain_text("Bidding is suspended: virtual.")
        await expect(tab).to_contain_text("by night desk")
        await tab.get_by_label("Reason").fill("It has paid.")
        await press(tab, "Restore")
        await expect(tab).to_contain_text("It may bid in every market")

        await page.goto(f"{api.base_url}#view=calls")
        await press(page, "Suspend bidding", "link")
        await expect(head).to_contain_text("The call is overdue")
        await press(tab, "Suspend")
        await expect(head).to_contain_text("suspended: external, ICAP, TCC, virtual.")
    reasons = [it.get("reason", "") for it in rig.sent("customers") if it["customer"] == ODD]
    assert sum(reason.endswith("is overdue.") for reason in reasons) == 4
