"""Every example of docs/capacity.md, run as it is written."""

import json
import re

from gridcredit.cli.capacity import COMMANDS
from tests.capacity.support import DOCS, gridcredit

PAGE = (DOCS / "capacity.md").read_text("utf-8")
EXAMPLES = [
    example.splitlines()
    for block in re.findall(r"```console\n(.*?)```", PAGE, re.DOTALL)
    for example in block.replace("\\\n", "").split("$ gridcredit ")[1:]
]


def test_each_example_prints_its_lines_in_order_and_has_a_json_form(examples):
    for command, *expected in EXAMPLES:
        result = gridcredit(command)
        assert result.exit_code == 0, result.output
        assert expected
        printed = iter(line.split() for line in (result.stdout + result.stderr).splitlines())
        for line in expected:
            assert line.split() in printed, f"{command} did not print {line!r}:\n{result.output}"
        if command.startswith("capacity"):
            assert json.loads(gridcredit(f"{command} --json").stdout)["working"]


def test_each_command_has_an_example_a_place_in_the_map_and_help():
    assert {command.split()[1] for command, *_ in EXAMPLES} >= set(COMMANDS)
    listing = gridcredit("capacity --help").stdout
    for name in COMMANDS:
        assert f"[`{name}`](#{name})" in PAGE
        assert f"### {name}\n" in PAGE
        assert f"  {name} " in listing
        assert "--json" in gridcredit(f"capacity {name} --help").stdout
