"""Every view at a phone's and a laptop's width, and the page without a mouse."""

import pytest
from playwright.async_api import expect

from tests.support.browser import open_page, press, spills
from tests.support.desk import ODD
from tests.support.events import clock, event, support

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("width", [390, 1200])
async def test_no_view_spills_over_the_side(story, api, width):
    terms = {"kind": "letter_of_credit", "amount": "5", "expires": "2024-09-09"}
    letter = event("collateral_instrument", customer=ODD, instrument="LC-" + "7" * 40, **terms)
    await story.take(clock("2024-08-30"), letter, support(1, 1) | {"time": "2030-01-01T00:00:00Z"})
    await story.settle()
    async with open_page() as page:
        await page.set_viewport_size({"width": width, "height": 844})
        await page.goto(str(api.base_url))
        await expect(page.locator(".call")).to_be_visible()
        for links in (".tabs > nav a", ".top nav a"):
            assert await page.locator(links).count() >= 6
            for link in await page.locator(links).all():
                await link.press("Enter")
                await expect(link).to_have_attribute("aria-current", "page")
                await expect(page.get_by_text("Loading…")).to_have_count(0)
                assert await spills(page) == [], await link.inner_text()
        await press(page, "Calls", "link")
        await expect(page.locator("[data-title=Due]")).to_be_in_viewport(ratio=1)
        await expect(page.get_by_role("button", name="Acknowledge")).to_be_in_viewport(ratio=1)


async def test_the_keyboard_alone_gets_from_the_list_to_a_note_and_back(story, api):
    async with open_page() as page:
        await page.goto(str(api.base_url))
        await expect(page.locator(".call")).to_be_visible()
        keys, passed = page.keyboard, []
        await keys.press("/")
        while "Add a note…" not in passed and len(passed) < 20:
            await keys.press("Tab")
            passed.append(await page.evaluate("document.activeElement.textContent"))
        assert passed[-1] == "Add a note…"
        assert [each for each in passed if "ACME" in each] == []  # The list is one stop.
        await keys.press("Enter")
        await expect(page.get_by_label("Note, for staff only")).to_be_focused()
        await keys.type("Rang them.")
        await keys.press("Tab")
        await keys.type("night desk")
        await keys.press("Enter")
        await expect(page.get_by_role("button", name="Add a note…")).to_be_focused()
        [note] = (each for each in story.sent("customers") if each["type"] == "call_note")
        assert (note["text"], note["by"]) == ("Rang them.", "night desk")
