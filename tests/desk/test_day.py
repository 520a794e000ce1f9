"""An analyst's whole day, in headless Chromium, on the real `gridcredit serve`."""

from datetime import UTC, datetime, timedelta

import pytest
from playwright.async_api import expect

from gridcredit.desk.tokens import mint
from tests.support.browser import fill, open_page, press, spills
from tests.support.commands import Installation
from tests.support.desk import rows_of
from tests.support.receivers import SmtpReceiver
from tests.support.serve import serving

pytestmark = pytest.mark.slow


async def upload_bid(page, name, dollars):
    """A wheel needs its MWh times its price, with no rate."""
    hour = f"{datetime.now(UTC).date() + timedelta(days=3)} 12:00"
    table = "customer,bid,hour,market,kind,source,sink,mwh,price\n"
    table += f"Énergie,{name},{hour},DAM,wheel,NPX,PJM,100,{dollars // 100}\n"
    await press(page, "Files", "link")
    file = {"name": "bids.csv", "mimeType": "text/csv", "buffer": table.encode()}
    await page.locator("input[type=file]").first.set_input_files(file)
    await press(page, "Add 1 event")
    # The last file's message may still show, so it cannot tell that this one is done.
    await expect(page.get_by_role("button", name="Choose files")).to_be_focused()
    await expect(page.get_by_role("status")).to_contain_text("Added 1 event")
    await press(page, "Customers", "link")


async def confirm(dialog, shown, verb):
    await press(dialog, "Preview")
    await expect(dialog).to_contain_text(shown)
    assert await spills(dialog.page) == []
    await press(dialog, verb)
    await expect(dialog).to_have_count(0)


async def test_one_whole_day(tmp_path):
    site, tokens = Installation(tmp_path, data=tmp_path / "book"), tmp_path / "tokens.toml"
    token = mint(tokens, "day desk", "analyst", None)
    with SmtpReceiver() as server:
        mail = "--smtp-host", "127.0.0.1", "--smtp-port", server.port, "--smtp-security", "none"
        options = *mail, "--email-from", "desk@iso.example", "--tokens", tokens
        with serving(site, *options, "--grace-seconds", 0) as served:
            async with open_page() as page:
                await page.set_viewport_size({"width": 390, "height": 844})
                await page.goto(str(served.base_url))
                await page.get_by_label("Token").fill(token)
                await press(page, "Sign in")
                await work_the_day(page, server)


async def work_the_day(page, server):
    detail, dialog = page.locator("article"), page.locator("dialog.order")
    await press(page, "Add a customer")
    await fill(dialog, {"Name, as in its bids": "Énergie", "Legal name": "Énergie <b>Nord</b> LLC"})
    await fill(dialog, {"Unsecured credit": "$100,000", "E-mail": "treasury@energie.example"})
    await confirm(dialog, "$100,000.00 of unsecured credit", "Add the customer")
    await expect(detail.locator(".head")).to_contain_text("Énergie <b>Nord</b> LLC")

    await upload_bid(page, "W1", 92_000)
    await expect(detail.locator(".head")).to_contain_text("Near its limit")
    await upload_bid(page, "W2", 58_000)
    call = detail.locator(".call")
    await expect(call).to_contain_text("Collateral call for $50,000.00")

    await press(call, "Notice")
    await expect(page.locator(".letter")).to_contain_text("Please post $50,000.00 by the end of")
    await press(page, "E-mail")
    await expect(dialog).to_contain_text("to treasury@energie.example")
    await press(dialog, "Send the notice")
    await expect(page.get_by_role("dialog")).to_have_count(0)
    [mail] = server.mails
    assert mail.recipients == ["treasury@energie.example"]
    assert "Please post $50,000.00" in mail.get_content()

    await press(call, "Dispute")
    await fill(dialog, {"Amount in dispute": "8,000", "Reason": "W2 was to be smaller."})
    await press(dialog, "Record the dispute")
    await expect(call).to_contain_text("$8,000.00 is disputed: W2 was to be smaller.")
    assert await spills(page) == []

    await press(detail, "Collateral", "link")
    await press(detail, "Record a wire")
    await fill(dialog, {"Amount": "75,000", "The bank's reference": "FW-1"})
    await confirm(dialog, "was $50,000.00", "Record the wire")
    await expect(call).to_have_count(0)
    await press(detail, "Alerts and calls", "link")
    await expect(detail).to_contain_text("Cured by posted support")

    await press(detail, "Collateral", "link")
    await press(detail, "Return FW-1")
    await expect(dialog.get_by_label("Amount")).to_have_value("25000.00")
    await fill(dialog, {"Amount": "25,000.01"})
    await press(dialog, "Preview")
    await expect(dialog.get_by_role("alert")).to_contain_text("only $25,000.00 is returnable")
    await fill(dialog, {"Amount": "25,000"})
    await confirm(dialog, "Return of $25,000.00 from FW-1", "Return it")
    await expect(detail.locator(".head")).to_contain_text("$50,000.00 collateral")
    assert await page.locator("main b").count() == 0

    await press(page, "Audit", "link")
    await press(page, "Who did what", "link")
    await expect(page.locator("main")).to_contain_text("Collateral return")
    assert await spills(page) == []
    async with page.expect_download() as saving:
        await press(page, "CSV")
    trail = rows_of((await (await saving.value).path()).read_bytes())[::-1]
    assert {row["by"] for row in trail} == {"day desk"}
    assert [row["action"] for row in trail] == [
        *("credit_support", "customer_profile", "upload", "upload", "call_notice_sent"),
        *("call_disputed", "collateral_instrument", "collateral_return"),
    ]
    assert "amount: 25000" in trail[-1]["details"]
