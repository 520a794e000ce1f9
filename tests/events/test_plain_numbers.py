"""One pass over a message gives the same digits as the exact reading, or the same error."""

import json
import re
from decimal import Decimal
from random import Random

import pytest
from pydantic import ValidationError

from gridcredit.events import RejectedEvent, event_from, parse, parse_event
from gridcredit.events.transactions import DamSchedule
from tests.support.events import bid, encoded, examples, own, scheduled

QUOTED_NUMBER = re.compile(rb'"(-?(?:0|[1-9][0-9]*)(?:\.[0-9]+)?)"(?!\s*:)')
VALUE = re.compile(rb'(?<=[:,\[])\s*("[^"]*"(?!\s*:)|[0-9.]+(?=\s*[,\]}])|true|false)')
EDGES = [
    *("0.0", "-0.0", "0e0", "-0E-5", "0e99999", "0.0e-99999", "1e-400", "-1e-400", "1E-323"),
    *("1e400", "1e-30", "1e-31", "1e14", "1e15", "1.0", "2.5E+1", "NaN", "Infinity", "-Infinity"),
    *("0.1", "0.10000000000000001", "0.1000000000000000055511151231257827", "0.00001"),
    *("999999999999999.9", "99999999999999.9", "9.007199254740993", "9007199254740993.0"),
    *("1.0000000000000000000000000000001", "0." + "0" * 400 + "1", "1e" + "9" * 30),
]


def literal(random):
    if random.random() < 0.2:
        return random.choice(EDGES)
    digits = "".join(random.choices("0123456789", k=random.choice([2, 4, 14, 15, 16, 16, 17, 40])))
    point = random.randrange(1, min(len(digits), 17))
    exponent = random.choice(["", "", "", f"e{random.randint(-40, 20)}", "E+2", "e-330"])
    return f"{random.choice(['', '', '-'])}{int(digits[:point])}.{digits[point:]}{exponent}"


def outcome(read, message):
    try:
        event = read(message)
    except RejectedEvent as error:
        return str(error)
    return event, event.model_dump_json(), event.model_fields_set


def exactly(message):
    try:
        return event_from(json.loads(message, parse_float=Decimal, parse_constant=Decimal))
    except ArithmeticError:
        raise RejectedEvent("a number has far too many digits or too large an exponent") from None


def one_of_each_type():
    batch = own("bid_batch", batch="B", bids=[bid("I", "import", ("1.5", "2.25"))])
    lines = [*examples(), encoded(batch)]
    return list({json.loads(line)["type"]: line for line in lines}.values())


def test_any_literal_in_any_field_is_read_as_the_exact_path_reads_it():
    random, taken = Random(1), 0
    for line in one_of_each_type():
        for _ in range(80):
            given = QUOTED_NUMBER.sub(rb"\1", line) if random.random() < 0.5 else line
            start, end = random.choice(list(VALUE.finditer(given))).span()
            written = random.choice(["", " ", "\n\t"]) + literal(random)
            message = given[:start] + written.encode() + given[end:]
            expected = outcome(exactly, message)
            assert outcome(parse_event, message) == expected, message
            taken += not isinstance(expected, str)
    assert taken > 200


def test_every_digit_of_a_number_is_kept():
    random, line = Random(2), encoded(bid("I", "import", (1, "here")))
    for written in (*EDGES, *(literal(random) for _ in range(3000))):
        message = line.replace(b'"here"', written.encode())
        found = outcome(parse_event, message)
        assert found == outcome(exactly, message), written
        assert isinstance(found, str) or found[0].blocks[0].price == Decimal(written)


def test_every_type_is_read_in_one_pass_with_strings_or_plain_numbers(monkeypatch):
    monkeypatch.setattr(parse, "_read", parse._read_common)
    monkeypatch.setattr(parse, "_read_exactly", pytest.fail)
    uuid = encoded(scheduled("I", "1.5", id="550e8400-e29b-41d4-a716-44665544000012345678"))
    for line in (uuid, *one_of_each_type()):
        assert parse_event(QUOTED_NUMBER.sub(rb"\1", line)) == parse_event(line)


def test_what_was_read_before_does_not_decide_whether_a_zero_is_taken():
    line = encoded(scheduled("I", "here"))
    assert parse_event(line.replace(b'"here"', b"0e0")).mwh == 0
    with pytest.raises(RejectedEvent, match="mwh: must be a finite"):
        parse_event(line.replace(b'"here"', b"0e99999"))


def test_a_reader_that_cannot_check_the_digits_refuses_a_float():
    fields = scheduled("I", 1) | {"mwh": 0.1}
    with pytest.raises(ValidationError, match="must be a number"):
        DamSchedule.model_validate_json(encoded(fields))
    with pytest.raises(RejectedEvent, match="mwh: must be a number"):
        event_from(fields)
