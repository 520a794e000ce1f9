"""The machine's own Chromium, driven by Playwright."""

import shutil
from contextlib import asynccontextmanager

from playwright.async_api import async_playwright, expect

from tests.support.unavailable import Unavailable, skip_if_unavailable

_NAMES = ("chromium", "chromium-browser", "google-chrome")
_QUIET = (
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
)
_PATIENCE_MS = 30_000


@asynccontextmanager
async def open_page():
    """Yield a blank page. A script error or a breach of the content policy fails the test."""
    with skip_if_unavailable():
        if not (binary := next(filter(None, map(shutil.which, _NAMES)), None)):
            raise Unavailable("chromium is not on PATH; install it to run this test")
    expect.set_options(timeout=_PATIENCE_MS)
    async with async_playwright() as playwright:
        browser = await playwright.chromium.launch(executable_path=binary, args=_QUIET)
        page, faults = await browser.new_page(viewport={"width": 1400, "height": 800}), []
        page.on("pageerror", lambda error: faults.append(error.stack))
        page.on("console", lambda line: "Policy" in line.text and faults.append(line.text))
        try:
            yield page
        finally:
            await browser.close()
        assert faults == []


async def press(within, name, role="button"):
    """Use a button or a link as someone without a mouse would."""
    await within.get_by_role(role, name=name).first.press("Enter")


async def fill(within, values):
    for label, text in values.items():
        await within.get_by_label(label).first.fill(text)


async def spills(page):
    """Return the text of whatever reaches past either side of the window."""
    return await page.evaluate(
        """() => [...document.querySelectorAll("#app *")]
            .filter((node) => !node.closest("svg") && node.checkVisibility())
            .filter((node) => {
              const { left, right } = node.getBoundingClientRect();
              return left < -1 || right > innerWidth + 1;
            })
            .map((node) => `${node.tagName}.${node.className}: ${node.textContent.slice(0, 40)}`)"""
    )
