"""What the manual points at exists, and the glossary has its abbreviations."""

import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
ABBREVIATION = re.compile(r"\b([A-Z]{2,})(?:s|\d*)\b")
CODE_AND_ADDRESSES = re.compile(r"```.*?```|`[^`]*`|\]\([^)]*\)", re.DOTALL)
NEED_NO_ENTRY = re.compile(
    "ACME|AMD|API|ASCII|CI|CPU|CSV|DNS|EPYC|ER|GB|HMAC|HTML|HTTPS?|ID|INC|JSON|KB|MB|PATH|PDF|PERCENTILE"
    "|README|RFC|SHA|SIG[A-Z]+|SMTP|SQL|TOML|URL|UTF|XML|YAML"
)
"""What any programmer knows, and parts of names."""


def test_every_promise_names_a_test():
    text = (ROOT / "docs/guarantees.md").read_text("utf-8")
    named = re.findall(r"`([\w/]+\.py)::(\w+)`", text)
    assert len(named) > 20
    for path, name in named:
        assert f"def {name}(" in (ROOT / "tests" / path).read_text("utf-8")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
            assert anchor in {
                re.sub(r"[^\w -]", "", it.lower()).replace(" ", "-") for it in headings
            }


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text("utf-8")
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in readme] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_glossary_has_each_abbreviation(page):
    rows = re.findall(r"^\| (.*?) \| (.*)", (ROOT / "docs/glossary.md").read_text("utf-8"), re.M)
    entries = " ".join(meaning if term in ("zone", "Locality") else term for term, meaning in rows)
    used = ABBREVIATION.findall(CODE_AND_ADDRESSES.sub(" ", page.read_text("utf-8")))
    missing = {word for word in used if not NEED_NO_ENTRY.fullmatch(word)}
    assert missing - set(ABBREVIATION.findall(entries)) == set(), "add them to docs/glossary.md"
