"""Every command in the manual that needs no server. The tutorial and capacity.md have their own."""

import re

import pytest

from tests.support.commands import Installation
from tests.support.manual import ROOT, Shell, commands_in

_USES_SERVERS = re.compile(
    r"gridcredit (status|verify|backup|restore|rebuild|dead-letters|undelivered|held|retract"
    r"|events|explain|check|stress|move|audit|submit|decision|bidding|doctor|outlook|reconcile"
    r"|rules (show|set|reset))\b"
)
_NEEDS_A_SERVER = re.compile(
    r"gridcredit (monitor|notifier|desk|feed|serve)\b|--(download|kafka|to-kafka|to-prefix)\b"
    r"|^(docker|kubectl)"
)
"""`serve` is one, and has tests of its own."""


def needs_no_server(command):
    command = re.sub(r" +# .*", "", command)
    if not re.search(r"(^|\|\s*)gridcredit ", command) or _NEEDS_A_SERVER.search(command):
        return False
    return bool(re.search("--(data|events) ", command)) or not _USES_SERVERS.search(command)


PAGES = {
    page.name: chosen
    for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
    if (chosen := list(filter(needs_no_server, commands_in(page.read_text("utf-8")))))
}
del PAGES["tutorial.md"]


@pytest.fixture(scope="module")
def samples(tmp_path_factory):
    folder = tmp_path_factory.mktemp("manual")
    site = Installation(folder)
    site.run("samples", folder / "samples")
    assert "exists already" in site.run("samples", folder / "samples", check=False).stderr
    return folder / "samples"


def test_the_pages_that_need_files_are_among_them():
    assert {"rates.md", "tables.md", "prices.md", "nyiso-files.md", "serve.md"} <= PAGES.keys()


@pytest.mark.parametrize("page", PAGES)
def test_each_command_succeeds(page, samples, tmp_path):
    """`publish` goes to a folder, and the demo does not linger."""
    (tmp_path / "samples").symlink_to(samples)
    shell = Shell(tmp_path)
    for command in PAGES[page]:
        if command.startswith("gridcredit demo"):
            command += " --seconds 0 --stay-minutes 0 --port 0"
        elif "gridcredit publish" in command and page != "recovery.md":
            command = f"export GRIDCREDIT_DATA=book; {command}"
        elif "gridcredit publish" in command:
            continue  # Its file comes from a server's dead letters.
        printed = shell.run(command)
        if written := re.search(r"> (\S+)", command):
            printed = (tmp_path / written[1]).read_text()
        assert printed, command
