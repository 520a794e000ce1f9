"""The page's orders that one analyst's day does not reach."""

import pytest
from playwright.async_api import expect

from gridcredit.files.rulebook import rules_from_texts
from tests.office.test_collateral import APPROVAL, needing
from tests.support.browser import fill, open_page, press
from tests.support.desk import got
from tests.support.events import clock, support

pytestmark = pytest.mark.slow


async def test_a_letters_life_a_second_approval_a_profile_and_an_extension(rig, api):
    rig.restart(rules=rules_from_texts((APPROVAL,)))
    await rig.take(clock("2024-08-30"), support(0, 1000), needing(600))
    await rig.settle()
    async with open_page() as page:
        dialog, detail = page.locator("dialog.order"), page.locator("article")

        async def order(button, values, verb, by="ann"):
            await press(detail, button)
            await fill(dialog, values | {"Your name": by})
            await dialog.get_by_role("button", name="Preview").dblclick()
            await press(dialog, verb)
            await expect(dialog).to_have_count(0)
            await rig.play(after=1)

        await page.goto(f"{api.base_url}#customer=ACME&tab=collateral")
        terms = {"Number": "L1", "Amount": "500", "Good through": "2025-01-31"}
        await order("Add a letter", terms, "Add it")
        await order("Amend L1", {"Amount": "700"}, "Amend it")
        await expect(detail).to_contain_text("Amended: letter of credit L1 for $700.00")
        await order("Renew L1", {"Good through": "2026-01-31"}, "Renew it")
        await order("Substitute L1", terms | {"Number": "L2"}, "Ask for approval")
        await press(detail, "Approve")
        await expect(dialog).to_contain_text("another analyst must approve it")
        await fill(dialog, {"Your name": "bob"})
        await press(dialog, "Preview")
        await press(dialog, "Approve")
        await expect(dialog).to_have_count(0)
        await rig.play()
        held = (await got(api, "collateral", customer="ACME"))["held"]
        assert [(it["instrument"], it["amount"]) for it in held][1:] == [("L2", "500.00")]

        await press(detail, "Profile", "link")
        await order("Edit", {"Legal name": "Acme LLC", "E-mail": "t@acme.example"}, "Save")
        await expect(detail.locator(".tab")).to_contain_text("t@acme.example")

        await rig.take(needing(90_000))
        await order("Extend", {"New due date": "2024-09-09", "Reason": "A storm."}, "Extend the")
        await expect(detail.locator(".call")).to_contain_text("due Mon, Sep 9")
        await press(detail, "Alerts and calls", "link")
        await press(detail, "Retract: Extension")
        await fill(page.get_by_role("dialog"), {"Reason": "Another customer's."})
        await press(page.get_by_role("dialog"), "Retract")
        await expect(page.get_by_role("dialog")).to_have_count(0)
        await rig.play()
        await expect(detail.locator(".call")).to_contain_text("due Wed, Sep 4")
