"""The limits on a message, and fuzzing: any bytes give an event or a rejection, and no crash."""

import copy
import json
from decimal import Decimal
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gridcredit.errors import InputError
from gridcredit.events import RejectedEvent, limits, parse_event
from gridcredit.files.rulebook import load_rules
from gridcredit.ledger import LateEvent, Ledger
from tests.support.events import bid, encoded, scheduled

ROOT = Path(__file__).parents[2]
EXAMPLES = [
    json.loads(line)
    for path in sorted((ROOT / "schemas/examples").glob("*.jsonl"))
    for line in path.read_text("utf-8").splitlines()
]
EVENTS = [parse_event(encoded(each)) for each in EXAMPLES]
fuzz = settings(max_examples=400, deadline=None, derandomize=True, database=None)


def padded(size):
    message = encoded(scheduled("I", 1))
    return message + b" " * (size - len(message))


def nested(depth):
    return encoded(scheduled("I", 1))[:-1] + b', "x": ' + b"[" * depth + b"]" * depth + b"}"


def number(text):
    return encoded(scheduled("I", "here")).replace(b'"here"', text.encode())


@pytest.mark.parametrize(
    ("make", "most", "cause"),
    [
        (padded, limits.MESSAGE_BYTES, "the limit is 1048576"),
        (nested, 200, "recursion limit"),
        (lambda n: encoded(bid("I", "import", *[(1, 1)] * n)), limits.BLOCKS, "at most 1000"),
        (lambda n: encoded(scheduled("x" * n, 1)), limits.NAME_CHARACTERS, "at most 200"),
        (lambda n: number("9" * n), limits.WHOLE_DIGITS, "15 digits"),
        (lambda n: number("0." + "9" * n), limits.DECIMAL_PLACES, "30 decimal places"),
        (lambda n: number(f"1e{n - 1}"), limits.WHOLE_DIGITS, "15 digits"),
        (lambda n: number(f'"1e-{n}"'), limits.DECIMAL_PLACES, "30 decimal places"),
    ],
)
def test_each_limit_is_where_the_manual_says(make, most, cause):
    assert parse_event(make(most))
    with pytest.raises(RejectedEvent, match=cause):
        parse_event(make(most + 1))


@pytest.mark.slow
@pytest.mark.parametrize(
    "message",
    [
        number("1e999999999"),
        number("1e" + "9" * 30),
        number('"1e-999999999"'),
        number("9" * 500_000),
        number("0." + "9" * 500_000),
        number('"' + "9" * 500_000 + '"'),
        nested(400_000),
        encoded(bid("I", "import", *[(-1, "x")] * 20_000)),
        encoded(scheduled("I", 1) | {"type": "\u2603" * 100_000}),
    ],
    ids=range(9),
)
def test_far_past_a_limit_the_refusal_is_short(message):
    with pytest.raises(RejectedEvent) as refusal:
        parse_event(message)
    assert len(str(refusal.value)) < 400


def survives(message):
    """What is accepted must also be priced, among events of every other type, and stored."""
    try:
        event = parse_event(message)
    except RejectedEvent as error:
        assert str(error).isprintable()
        return
    assert parse_event(event.model_dump_json().encode()) == event
    ledger = Ledger(load_rules())
    for each in (*EVENTS, event.model_copy(update={"time": event.time.replace(day=1, year=2199)})):
        try:
            ledger.apply(each)
        except LateEvent:
            ledger.record(each)
    json.dumps({name: totals.to_json() for name, totals in ledger.totals().items()}).encode()


EDGES = ["0", "-1", "1e14", "1e-30", "9" * 15, "1970-01-01", "2199-12-31", "1970-01", "2199-12"]
EDGES += ["1970-01-01T00:00:00+23:00", "2199-12-31T23:00:00-23:00", "2024-02-29", "\ud800", "J", ""]
VALUES = st.sampled_from(EDGES) | st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=8),
    lambda inner: (
        st.lists(inner, max_size=4) | st.dictionaries(st.text(max_size=4), inner, max_size=3)
    ),
    max_leaves=4,
)


def places(value):
    keys = (
        value if isinstance(value, dict) else range(len(value)) if isinstance(value, list) else ()
    )
    for key in keys:
        yield value, key
        yield from places(value[key])


@fuzz
@given(st.sampled_from(EXAMPLES), st.data())
def test_fuzzed_fields(example, data):
    fields = copy.deepcopy(example)
    for _ in range(data.draw(st.integers(1, 2))):
        every = list(places(fields))
        holder, key = every[data.draw(st.integers(0, len(every) - 1))]
        holder[key] = data.draw(VALUES)
    survives(encoded(fields))


@pytest.mark.slow
@pytest.mark.parametrize(
    "example", {each["type"]: each for each in EXAMPLES}.values(), ids=lambda it: it["type"]
)
def test_every_field_at_every_edge(example):
    for index in range(min(len(list(places(example))), 30)):
        for edge in EDGES:
            fields = copy.deepcopy(example)
            holder, key = list(places(fields))[index]
            holder[key] = edge
            survives(encoded(fields))


def spliced(originals):
    @st.composite
    def strategy(draw):
        original = draw(st.sampled_from(originals))
        start = draw(st.integers(0, len(original)))
        return (
            original[:start]
            + draw(st.binary(max_size=4))
            + original[start + draw(st.integers(0, 4)) :]
        )

    return strategy()


@fuzz
@given(spliced([encoded(each) for each in EXAMPLES]))
def test_fuzzed_bytes(message):
    survives(message)


@fuzz
@given(
    st.decimals(-(10**15) + 1, 10**15 - 1, places=30),
    st.sampled_from(["f", "e", "E"]),
    st.booleans(),
)
def test_any_number_within_the_limits_is_read_exactly(value, form, quoted):
    text = format(value.copy_abs(), form)
    assert parse_event(number(f'"{text}"' if quoted else text)).mwh == Decimal(text)


@settings(fuzz, max_examples=150)
@given(
    spliced(
        [path.read_bytes() for path in sorted(ROOT.glob("services/*/tariff/parameters/*.toml"))]
    )
)
def test_fuzzed_rule_files(tmp_path_factory, text):
    path = tmp_path_factory.getbasetemp() / "rules.toml"
    path.write_bytes(text)
    try:
        assert load_rules([path]).fingerprint
    except InputError as error:
        assert "rules.toml" in str(error)
