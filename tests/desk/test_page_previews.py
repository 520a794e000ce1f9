"""The page when a colleague is quicker, and when an answer is lost."""

from playwright.async_api import expect

from tests.office.conftest import Analyst
from tests.office.test_collateral import cash, collateral
from tests.support.browser import fill, open_page, press
from tests.support.desk import got
from tests.support.events import DAY, clock, rates, support
from tests.support.gate import monitoring


async def lose_one_answer(page, path):
    """The desk gets the next change that is sent to a path, and the page hears nothing."""

    async def lose(route):
        await route.fetch()
        await route.abort()

    await page.route(lambda url: url.rstrip("?").endswith(path), lose, times=1)


async def test_a_stale_preview_and_a_lost_answer(rig, api):
    await rig.play(clock("2024-08-30"), support(0, 0), cash("W", "50000"))
    await rig.play(support(0, 9) | {"time": "2030-01-01T00:00:00Z"})
    await rig.settle()
    async with open_page() as page:
        dialog, detail = page.locator("dialog.order"), page.locator("article")
        await page.goto(f"{api.base_url}#customer=ACME&tab=collateral")
        await press(detail, "Amend W")
        await fill(dialog, {"Issuer": "A Bank", "Your name": "ann"})
        await press(dialog, "Preview")
        await expect(dialog).to_contain_text("cash W for $50,000.00")
        await Analyst(api).order("return", instrument="W", amount="30000", confirm=True)
        await press(dialog, "Amend it")
        await expect(dialog).to_contain_text("has changed since the preview")
        await expect(dialog).to_contain_text("cash W for $20,000.00")

        await lose_one_answer(page, "/api/collateral")
        await press(dialog, "Amend it")
        await expect(dialog).to_contain_text("It may have gone through")
        await press(dialog, "Amend it")
        await expect(page.locator(".notices")).to_contain_text("An earlier try had done it")
        assert await collateral(rig) == "20000.00"
        assert len((await got(api, "collateral", customer="ACME"))["entries"]) == 3

        await page.goto(f"{api.base_url}#view=held")
        await lose_one_answer(page, "/api/held/release")
        await press(page, "Release")
        await expect(page.locator(".notices")).to_contain_text("It may have gone through")
        await press(page, "Release")
        await expect(page.locator("main")).to_contain_text("Sent; waiting for the monitor")
    assert sum("gridcredit_release" in it for it in rig.sent("customers")) == 1


async def test_an_old_decision_and_a_retracted_batch_say_so(rig, api):
    await rig.play(rates(), support(0, 1))
    await rig.settle()
    async with open_page() as page, monitoring(rig):
        await page.goto(f"{api.base_url}#customer=ACME&tab=check")
        tab = page.locator(".tab")
        await page.get_by_label("Day", exact=True).fill(DAY)
        await page.get_by_label("Hour beginning").fill("12")

        async def submit(name):
            await press(page, "Check")
            await expect(tab.get_by_role("status")).to_have_count(0)
            await page.get_by_label("Name of the batch").fill(name)
            await press(page, "Submit")

        await submit("first")
        await expect(tab.get_by_role("status")).to_contain_text("Rejected")
        await expect(tab).not_to_contain_text("This name was decided on")
        await Analyst(api).order("wire", instrument="W", amount="5000")
        await submit("first")
        await expect(tab).to_contain_text("This name was decided on")
        await submit("second")
        await expect(tab.get_by_role("status")).to_contain_text("Accepted")
        await Analyst(api).post("retract", events=["batch-second"], reason="A slip.")
        await press(page, "Bidding", "link")
        await expect(tab.locator(".decision").first).to_contain_text("Retracted")
