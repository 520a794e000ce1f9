"""Explanations are fit to send: they add up, and names stay text."""

import csv
import io
from datetime import UTC, datetime
from decimal import Decimal

import pytest

from gridcredit.events import event_from
from gridcredit.explain import Entry, History, Selection, explain, explain_change
from gridcredit.explain.formats import render
from gridcredit.files.rulebook import load_rules
from gridcredit.files.safe_csv import csv_bytes
from gridcredit.tariff.money import to_dollars
from tests.support.events import Story, bid, rates, support, withdrawn

NAME = '=1+1<script>"É\u202e\x9b'
EVENTS = [
    rates(),
    support(5, 7, NAME),
    *(bid(f"{NAME}{n}", "import", (n, 1), customer=NAME, id=f"@{n}<b>") for n in range(1, 6)),
    bid("U", "import", (1, 1), customer=NAME, location="<i>"),
    withdrawn(f"{NAME}5", customer=NAME),
]


@pytest.fixture(params=["statement", "change"])
def subject(request):
    if request.param == "statement":
        return explain(Story(*EVENTS).ledger, NAME, Selection(top=2), warnings=["<u>doubt"])
    entries = [Entry(event.time, event) for event in map(event_from, EVENTS)]
    history = History(NAME, load_rules(), entries, warnings=["<u>doubt"])
    return explain_change(history, datetime(2020, 1, 1, tzinfo=UTC), top=2)


def rows_of(written):
    return list(csv.reader(io.StringIO(written.decode("utf-8-sig"), newline="")))


def test_the_csv_adds_up_and_holds_no_formula(subject):
    names, *rows = rows_of(render(subject, "csv"))
    assert sum(Decimal(row[names.index("amount")] or 0) for row in rows) == to_dollars(12000)
    assert {row[0] for row in rows} == {f"'{NAME}"}
    assert not [field for row in rows for field in row if field.startswith(("=", "@", "+"))]
    assert [row[1] for row in rows].count("warning") == 2


def test_the_page_escapes_names_and_loads_nothing(subject):
    page = render(subject, "html").decode()
    for shown in ("=1+1&lt;script&gt;", "&lt;u&gt;doubt", "&lt;b&gt;", "1 unpriced", "$120.00"):
        assert shown in page
    for absent in ("<script", "<u>", "<link", "src=", "url(", "http:", "https:"):
        assert absent not in page


def test_the_text_cannot_steer_a_terminal(subject):
    text = render(subject, "text").decode()
    assert '=1+1<script>"É\\u202e\\x9b' in text
    assert all(line.isprintable() for line in text.split("\n"))
    assert "WARNING: <u>doubt" in text
    assert "not shown" in text


def test_only_text_that_could_be_run_is_marked():
    risky = ["=A1", "+1", "-1", "@x", "  =A1", "\tx", "\uff1dA1"]
    plain = ["a;=b", 'say "x"\nthen', Decimal("-1.50"), 3, None]
    assert rows_of(csv_bytes([risky, plain])) == [
        [f"'{text}" for text in risky],
        ["a;=b", 'say "x"\nthen', "-1.50", "3", ""],
    ]
    assert csv_bytes([plain[:1]]).endswith(b'"a;=b"\r\n')
