"""docs/tutorial.md from start to end: its commands as written, and its clicks in a browser."""

import re
import shlex
import shutil

from playwright.async_api import expect

from gridcredit.runtime.supervisor import free_ports
from tests.support.browser import open_page
from tests.support.commands import Installation, eventually
from tests.support.manual import ROOT, Shell, commands_in
from tests.support.unavailable import Unavailable, skip_if_unavailable

TEXT = (ROOT / "docs/tutorial.md").read_text("utf-8")
STEPS = dict(re.findall(r"^## (\d)\. (.*?)(?=^## )", TEXT, re.DOTALL | re.MULTILINE))
DROP = """([name, bytes]) => {
  const dataTransfer = new DataTransfer();
  dataTransfer.items.add(new File([new Uint8Array(bytes)], name));
  document.body.dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true }));
}"""


async def test_from_a_spreadsheet_to_a_cured_call(tmp_path):
    with skip_if_unavailable():
        if not shutil.which("curl"):
            raise Unavailable("curl is not on PATH; install it to run this test")
    [port], shell = free_ports(1), Shell(tmp_path)
    left = commands_in(TEXT)

    def run_next():
        return shell.run(left.pop(0).replace("8080", str(port)))

    def check(step, printed):
        for block in re.findall(r"```text\n(.*?)```", STEPS[step], re.DOTALL):
            assert [line for line in block.splitlines() if line not in printed] == []

    async def press(step, name):
        assert f"**{name}**" in STEPS[step]
        await page.get_by_role("button", name=name).first.click()

    async def shows(*texts):
        for text in texts:
            await expect(page.locator("main")).to_contain_text(text)

    assert left.pop(0).startswith("make install")
    run_next()
    site = Installation(tmp_path, grace_seconds=1)
    with site.running(*shlex.split(left.pop(0))[1:], "--port", port) as serve:
        assert eventually(lambda: "The desk is at" in serve.log())
        async with open_page() as page:
            await page.goto(f"http://127.0.0.1:{port}/")
            await shows("Add your positions", "Add a table of rates", "Add credit support")

            async with page.expect_file_chooser() as chooser:
                await press("2", "Choose files")
            await (await chooser.value).set_files(tmp_path / "samples/tutorial/bids.xlsx")
            await shows("2 customers", "1 row rejected", ":10", "'ten' is not a number")
            await expect(page.locator(".pending")).to_be_focused()
            await press("2", "Add 8 events")
            await shows("Add a file", "8 events")
            await page.get_by_role("link", name="Customers").click()
            await shows("flagged", "Add a table of rates for 20")

            check("3", run_next())
            run_next()
            await shows("short $29,000.00")
            await expect(page.locator(".next, .customer .badge.warn")).to_have_count(0)
            check("4", run_next())

            await page.locator(".acknowledge input").first.fill("a newcomer")
            await press("5", "Acknowledge")
            await shows("a newcomer")

            more = tmp_path / "samples/tutorial/more-collateral.csv"
            await page.evaluate(DROP, [more.name, list(more.read_bytes())])
            await shows("+$60,000.00", "−$29,000.00")
            await press("6", "Add 1 event")
            await shows("Add a file")
            await page.get_by_role("link", name="Calls").click()
            await expect(page.locator("main")).to_contain_text("cured", ignore_case=True)
            printed = run_next()
    check("7", printed + run_next() + run_next())
    assert left == []
    assert "Traceback" not in serve.log()
