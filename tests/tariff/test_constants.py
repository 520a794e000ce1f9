"""Every constant of the first shipped rule set fails some test if it is changed.

Each is nudged both ways by its last digit, and the tests of its table are run on the result.
"""

import copy
import inspect
import itertools
import tomllib
from dataclasses import replace
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from pathlib import Path

import pytest
from pydantic import ValidationError

from gridcredit import tariff
from gridcredit.files import rulebook
from tests.ledger import test_ledger
from tests.support.events import Story, rates
from tests.tariff import (
    test_bidding,
    test_billing,
    test_calls,
    test_charts,
    test_closes,
    test_demand,
    test_external,
    test_support,
    test_tcc_formulas,
    test_tcc_mark,
)

TESTS = {
    **dict.fromkeys(("ipd", "epd", "vsg", "vlg"), (test_charts, "test_every")),
    "holidays": (test_charts, "test_holidays"),
    "market_closes": (test_closes, ""),
    "rate_tables": (test_ledger, "stale_from"),
    "import_exemption": (test_external, "test_import_exemption"),
    "cts": (test_external, "cts"),
    **dict.fromkeys(("collateral_calls", "amounts_owed", "price_limit"), (test_calls, "")),
    "energy": (test_billing, ""),
    **{table: (test_billing, table) for table in ("wtsc", "true_up", "former_rmr")},
    **{table: (test_demand, table) for table in ("dadrp", "dsasp")},
    "tcc": (test_tcc_mark, "negative"),
    **dict.fromkeys(("tcc_one_year", "tcc_six_month", "tcc_one_month"), (test_tcc_formulas, "")),
    "tcc_mark_to_market": (test_tcc_mark, ""),
    **dict.fromkeys(("tcc_bidding", "icap_spot"), (test_bidding, "")),
    "unsecured": (test_support, "cap"),
    "instruments": (test_support, "instrument"),
}
"""For each table, a module and a part of the names of its tests there."""

NOT_CONSTANTS = ("section", "name", "weight")
"""Two labels, and the weight of a lone window, which cancels out."""
WORDS = (
    ("summer", "winter", "rest_of_year"),
    ("weekday", "weekend_holiday", "all"),
    ("monday", "thursday"),
)
SHIPPED = rulebook.load_rules()
FILES = [
    tomllib.loads(path.read_text("utf-8"), parse_float=Decimal)
    for path in (Path(tariff.__file__).parent / "parameters").glob("*.toml")
]
TABLES = {
    title: table
    for file in FILES
    for title, table in file.items()
    if isinstance(table, dict) and file["effective"] == SHIPPED.starts[0]
}


def constants(value, path=()):
    if not isinstance(value, dict | list):
        yield path, value
        return
    for key, inner in value.items() if isinstance(value, dict) else enumerate(value):
        if key not in NOT_CONSTANTS:
            yield from constants(inner, (*path, key))


def nudges(value):
    if isinstance(value, bool):
        return [not value]
    if isinstance(value, str):
        for words in WORDS:
            if value in words:
                return [words[words.index(value) - 1]]
        return [value[:-1] + chr(ord(value[-1]) ^ 1)]
    if isinstance(value, time):
        moment, second = datetime.combine(date(2024, 1, 1), value), timedelta(seconds=1)
        return [(moment - second).time(), (moment + second).time()]
    step = timedelta(days=1) if isinstance(value, date) else 1
    if isinstance(value, Decimal):
        step = Decimal(1).scaleb(value.as_tuple().exponent)
    return [value - step, value + step]


def runs(module, word):
    """Yield each test with each of its sets of parameters."""
    for name, test in vars(module).items():
        if name.startswith("test_") and word in name:
            axes = []
            for mark in getattr(test, "pytestmark", ()):
                names, values = mark.args
                one = isinstance(names, str)
                axes.append(
                    [{names: it} if one else dict(zip(names, it, strict=True)) for it in values]
                )
            for parts in itertools.product(*axes):
                yield test, {name: value for part in parts for name, value in part.items()}


def passes(tests):
    for place, (test, given) in enumerate(tests):
        fixture = {"story": Story(rates())} if "story" in inspect.signature(test).parameters else {}
        try:
            test(**given, **fixture)
        except AssertionError:
            tests.insert(0, tests.pop(place))  # It is likely to catch the next change too.
            return False
    return True


@pytest.mark.slow
@pytest.mark.parametrize("title", sorted(TABLES))
def test_a_change_to_any_constant_fails_a_test(title, monkeypatch):
    [shipped], tests = SHIPPED.rules, list(runs(*TESTS[title]))

    def is_noticed(table):
        try:
            rules = shipped.model_copy(update={title: type(getattr(shipped, title))(**table)})
        except ValidationError:
            return True  # The rules would not load at all.
        monkeypatch.setattr(rulebook, "rules_from_texts", lambda _: replace(SHIPPED, rules=[rules]))
        monkeypatch.setattr(test_charts, "RULES", rules)
        return not passes(tests)

    assert not is_noticed(TABLES[title])
    unnoticed = []
    for (*path, last), value in constants(TABLES[title]):
        for other in nudges(value):
            inner = table = copy.deepcopy(TABLES[title])
            for key in path:
                inner = inner[key]
            inner[last] = other
            if not is_noticed(table):
                unnoticed.append((*path, last, other))
    assert unnoticed == []
