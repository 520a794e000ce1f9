"""The manual's examples run, and print what it shows."""

import re
from pathlib import Path

ROOT = Path(__file__).parents[2]
PAGE = (ROOT / "docs/library.md").read_text("utf-8")
EXAMPLES = re.findall(r"```python\n(.*?)```\n\n```text\n(.*?)```", PAGE, re.DOTALL)


def test_every_example_prints_what_is_shown(capsys, monkeypatch):
    monkeypatch.chdir(ROOT)
    assert len(EXAMPLES) == PAGE.count("```python") > 1
    names = {}
    for code, shown in EXAMPLES:
        exec(code, names)
        assert capsys.readouterr() == (shown, "")


def test_the_first_example_prices_a_bid_in_ten_lines():
    code, shown = EXAMPLES[0]
    assert len(code.splitlines()) <= 10
    assert "2222.00" in shown  # 50.5 MWh × $44
