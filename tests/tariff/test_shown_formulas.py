"""The formula that a step shows gives the amount that it shows, for every step that there is."""

import ast
import inspect
import re
import sys
from collections import defaultdict
from fractions import Fraction
from functools import cache
from pathlib import Path

import pytest

import gridcredit
from gridcredit.events import parse_event
from gridcredit.explain.position import ExplainedPosition
from gridcredit.files.rulebook import load_rules, rules_from_texts
from gridcredit.ledger import Ledger, trades
from gridcredit.tariff import imports
from gridcredit.tariff.money import exact, to_cents
from gridcredit.tariff.working import Working, show
from gridcredit.whatif import losses, read_shock
from tests.support.arithmetic import evaluate, gives
from tests.support.events import Story, bid, clock, encoded, event, examples, own, rates
from tests.support.stories import random_story
from tests.support.tccs import award

pytestmark = pytest.mark.slow

PACKAGE = Path(gridcredit.__file__).parent
NOTHING_IS_DUE = (
    "no DAM bid or schedule stands",
    "the customer is exempt this month",
    "nothing before the HAM closes",
    "no MW or no days remain",
    "its last day was #",
    "it closed on #",
    "# has begun",
    "#, but it expired on #",
    "held from # through #; today is #",
    "the last # four-month true-ups average #% (applies above #%)",
)
"""Steps in words, whose amount is 0 if they have one. `#` is a number or a date."""
ONLY_INFORMS = (
    "# to #: # bids (needs #), # of # MWh at a loss (needs under #%)",
    "percentile # of RT − DAM in the # of # hours with RT above DAM = #",
    "percentile # of the # days that had any = #",
    "that of the TERM TCCs that begin in #",
    "UBRP #, for want of a monthly price",
    "# of #",
    "PAY# and pay# count as one payment of #",
    "lacks a price",
    "there is none",
)
"""Steps in words that have no amount."""
OTHER_RULES = """
name = "No factor is 0 or 1"
effective = 2005-04-01
tcc = {section = "test", floor = 7.5}
tcc_one_year = {section = "test", price_factor = 0.9}
"""


def shape(formula):
    formula = re.sub(r"(one|two|six)-(year|month)", "TERM", formula)
    return re.sub(r"-?\d+([-,.]\d+)*(\.\.\.)?", "#", formula)


def ledger_of(events, rules=None):
    ledger = Ledger(rules or load_rules())
    for each in events:
        ledger.apply(parse_event(encoded(each)))
    ledger.reprice()
    return ledger


@cache
def ledgers():
    """Random stories, the shipped examples, and what chance seldom tells."""
    other = rules_from_texts((OTHER_RULES,))
    stories = [random_story(seed, business=250) for seed in range(40)]
    curve = {"reference_price": 9, "zero_crossing_percent": 118}
    rare = [
        clock("2024-12-01"),
        own("settlement", scope="virtual", day="2024-07-10", amount=9),
        own("payment", scope="virtual", reference="PAY1", amount=5),
        own("payment", scope="virtual", reference="pay1", amount=5),
        own("dadrp_month", month="2024-07", mwh=10),
        event("reference_bus_price", month="2024-07", lbmp=-5),
        own("icap_position", month="2024-11", shares={"NYC": 1}, deficiencies={}),
        own("icap_position", month="2025-01", shares={"LI": 1}, deficiencies={}),
        event("icap_spot_auction", month="2025-01", day="2024-12-02", curves={"LI": curve}),
    ]
    return [
        *(ledger_of(story, other if n % 4 == 0 else None) for n, story in enumerate(stories)),
        ledger_of(examples()),
        ledger_of(rare),
    ]


def positions(kind=object):
    books = (book for ledger in ledgers() for book in ledger.books.values())
    return [each for book in books for each in book.positions() if isinstance(each, kind)]


def is_right(step):
    if shape(step.formula) in NOTHING_IS_DUE:
        return not step.amount
    if shape(step.formula) in ONLY_INFORMS:
        return step.amount is None
    if step.amount is None:
        return gives(*step.formula.split(" = "))
    return gives(step.formula, step.amount)


def wrong_steps(kind=object):
    steps = {step for each in positions(kind) for step in ExplainedPosition.of(each).steps}
    return [step for step in steps if not is_right(step)]


def calls(path, name):
    """Return the file and line of each call of a function or method."""
    nodes = (each for each in ast.walk(ast.parse(path.read_bytes())) if isinstance(each, ast.Call))
    return {(str(path), it.lineno) for it in nodes if ast.unparse(it.func).split(".")[-1] == name}


def caller():
    frame = sys._getframe(2)
    return frame.f_code.co_filename, frame.f_lineno


def test_every_formula_shown_gives_the_amount_shown():
    assert wrong_steps() == []


def test_the_steps_of_every_position_add_up_to_it():
    for each in map(ExplainedPosition.of, positions()):
        assert to_cents(sum(Fraction(step.amount or 0) for step in each.steps)) == each.cents


def test_the_stories_reach_every_step_and_every_formula_comes_to_more_than_nothing(monkeypatch):
    every, reached, record = positions(), defaultdict(set), Working.step

    def step(work, *fields, **named):
        record(work, *fields, **named)
        if work.shown:
            reached[caller()].add(work.steps[-1])

    monkeypatch.setattr(Working, "step", step)
    for position in every:
        ExplainedPosition.of(position)
    folders = ("tariff", "ledger", "explain", "whatif")
    paths = [path for folder in folders for path in (PACKAGE / folder).rglob("*.py")]
    assert {site for path in paths for site in calls(path, "step")} ^ set(reached) == set()

    words = {*NOTHING_IS_DUE, *ONLY_INFORMS}
    assert words - {shape(step.formula) for steps in reached.values() for step in steps} == set()
    for site, steps in reached.items():
        sums = [step.formula.split(" = ")[0] for step in steps if shape(step.formula) not in words]
        assert not sums or any(evaluate(each)[0] > 0 for each in sums), site


def test_every_stress_formula_gives_its_loss(monkeypatch):
    reached = set()
    monkeypatch.setattr(losses, "show", lambda number: reached.add(caller()) or show(number))
    shocks = [read_shock(text.split()) for text in ("200", "-75.5", "35% PJM=-120%")]
    for position in positions(trades.Trade):
        for shock in shocks:
            try:
                with exact():
                    dollars, formula = losses.loss_of(position, shock)
            except losses.CannotStress:
                continue
            assert gives(formula or "0", dollars), formula
    assert reached == calls(Path(losses.__file__), "show")


@pytest.mark.parametrize(
    ("right", "corrupt"),
    [
        ("MWh bid ×", "MWh bid +"),
        ("MWh scheduled ×", "MWh scheduled −"),
        ('f"max((', 'f"min(('),
        ("− {show(actual_mwh)}", "+ {show(actual_mwh)}"),
        ("RT {show(rt_lbmp)}", "RT {show(dam_lbmp)}"),
        ('f" − {show(scheduled_mwh)}', 'f" − {show(actual_mwh)}'),
        (', 0)"', ')"'),
    ],
)
def test_a_corrupted_import_formula_is_noticed(monkeypatch, right, corrupt):
    source, module = inspect.getsource(imports), {}
    assert source.count(right) == 1
    exec(source.replace(right, corrupt), module)
    monkeypatch.setattr(trades, "import_credit_requirement", module["import_credit_requirement"])
    assert wrong_steps(trades.Import)


@pytest.mark.parametrize(
    ("formula", "right", "wrong"),
    [
        ("max(1,000 MWh bid × IPD-2 1.5, 2,000) − -3", "2003", "2003.000000001"),
        ("|4 load − 10 supply| MWh × VSG-14 20", "120", "-120"),
        ("0.333333... a day × 3", "1", "1.00001"),
        ("(ZCP 115% − 1) / 2", "0.075", "57"),
        ("2 / 3, rounded down to the cent", "0.66", "0.67"),
        ("√exp(2 × ln(|-1| + e))", "3.718281...", "3.718291..."),
    ],
)
def test_the_arithmetic_tells_right_from_wrong(formula, right, wrong):
    assert gives(formula, right)
    assert not gives(formula, wrong)


@pytest.mark.parametrize("formula", ["as agreed", "5 dozen", "5 MWh 6", "mean(1, 2)", "2 ** 3"])
def test_words_that_are_not_listed_are_not_passed_over(formula):
    with pytest.raises(ValueError, match="cannot be worked out"):
        evaluate(formula)


def test_a_stage_is_that_of_the_clause_applied():
    seen = set()
    for each in map(ExplainedPosition.of, positions(trades.Trade)):
        titles = " ".join(step.title for step in each.steps)
        assert set(each.stages) == set(map(int, re.findall(r"stage (\d)", titles)))
        seen.add(each.stage)
    assert seen >= {"", "1", "2", "3", "4", "1+2", "1+3", "2+3"}


def test_a_name_that_reads_like_a_stage_is_not_one():
    bond = own("collateral_instrument", instrument="plant stage 3", kind="cash", amount=5)
    story = Story(
        rates(), clock("2025-04-01"), bond, award("one_year", 0), bid("I", "import", (1, 1))
    )
    explained = map(ExplainedPosition.of, story.ledger.books["ACME"].positions())
    stages = {" ".join(each.name.split()[:2]): each.stages for each in explained if each.stages}
    assert stages == {"import 2024-07-10T12:00:00-04:00": (1,), "TCC award": (1,)}
