"""The limits, the outlook and the audit on the page: from the keyboard, on a narrow screen."""

import pytest
from playwright.async_api import expect

from tests.desk.test_audit import end_the_day
from tests.desk.test_outlook import tick
from tests.support.browser import open_page
from tests.support.events import clock, needing, own, support
from tests.whatif.test_outlook import letter

pytestmark = pytest.mark.slow


async def test_from_the_limit_that_binds_to_the_days_ahead_and_the_audit(story, api):
    await story.play(
        support(5_000_000, 1_000_000, "HEDGER"),
        own("tcc_authorization", customer="HEDGER", auction="A", amount="990000"),
        letter(1_000_000, "2024-09-04") | {"customer": "LAPSING", "by": "Ann"},
        needing(600_000, customer="LAPSING"),
        clock("2024-08-30"),
    )
    await end_the_day(story)
    await tick(story)
    async with open_page() as page:

        async def enter(name, role="link"):
            await page.get_by_role(role, name=name).last.press("Enter")

        async def shows(text):
            await expect(page.locator("main")).to_contain_text(text)
            assert await page.evaluate("document.documentElement.scrollWidth") <= 390

        await page.set_viewport_size({"width": 390, "height": 800})
        await page.goto(f"{api.base_url}#customer=HEDGER")
        await shows("Secured limitbinds99.0%$990,000.00 of $1,000,000.00, $10,000.00 left")
        await expect(page.locator("article header").first).to_contain_text("Near its limit")

        await page.locator(".top").get_by_role("link", name="Outlook").press("Enter")
        await enter("Thu, Sep 5: 1 short", "button")
        await shows("LAPSING: letter of credit LC-7 for $1,000,000.00 expires on 2024-09-04")
        await enter("LAPSING")
        await shows("Short by $600,000.00 on Thu, Sep 5")
        await expect(page.locator(".ahead .day.short")).to_have_count(25)
        await expect(page.locator("article header").first).to_contain_text("Will be short")

        await enter("Stress")
        await enter("Run", "button")
        await shows("It caused+$18,000.00")
        await shows("$5,010,000.0099.0% of its secured limit")

        await enter("Audit")
        await page.get_by_label("Time in New York").fill("2024-08-30T12:00")
        await enter("Show", "button")
        await shows("HEDGER$990,000.00$6,000,000.00$0.00Secured limit, 99.0%")
        await enter("Closing statements")
        await shows("2024-08-30ACME$2,000.00$5,000.00$0.00closed")
        await enter("Who did what")
        await shows("AnnCollateral instrumentLAPSING")
        await enter("The ISO's figure")
        table = b"customer,component,amount\nACME,virtual,2100\nHEDGER,collateral,1000000\n"
        file = {"name": "iso.csv", "mimeType": "text/csv", "buffer": table}
        await page.get_by_label("The statement").set_input_files(file)
        await enter("Compare", "button")
        await shows("ours would be theirs with VSG-14 at 21; ours is 20")
        async with page.expect_download() as saved:
            await enter("CSV", "button")
        assert (
            '"ACME","virtual","",2000.00,2100.00' in (await (await saved.value).path()).read_text()
        )
